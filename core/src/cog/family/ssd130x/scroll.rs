//! The scrolling that an SSD130x does by itself.

use crate::cog::decoder::emulated::ScrollSnapshot;
use crate::cog::decoder::glass::Memory;

/// The frames between two steps, by their code.
const INTERVALS: [u32; 8] = [5, 64, 128, 256, 3, 4, 25, 2];

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Scroll {
    pub is_running: bool,
    interval: u8,
    /// Whether it goes to the right, if it goes sideways at all.
    sideways: Option<bool>,
    /// The first and last that go sideways.
    pages: [usize; 2],
    columns: [usize; 2],
    /// The rows that it goes up in a step, and has gone up so far.
    up: usize,
    risen: usize,
    /// The rows above those that go up, and how many do; 0 is all.
    fixed_rows: usize,
    moving_rows: usize,
}

impl Scroll {
    /// Takes a whole instruction. Those of the later chips end in a range of columns.
    pub fn execute(&mut self, instruction: &[u8], memory: &mut Memory, columns: usize) {
        match *instruction {
            [0x2e] => (self.is_running, self.risen) = (false, 0),
            [0x2f] => self.is_running = true,
            [0xa3, fixed, moving] => {
                (self.fixed_rows, self.moving_rows) =
                    (usize::from(fixed & 0x3f), usize::from(moving & 0x7f));
            }
            // An SSD1305's has neither rows to go up nor columns.
            [code @ (0x26 | 0x27), by, first, interval, last] => {
                self.execute(&[code, by, first, interval, last, 0], memory, columns);
            }
            [code, is_sideways, first, interval, last, up, ref rest @ ..] => {
                let is_diagonal = matches!(code, 0x29 | 0x2a);
                let can_stand = is_diagonal && !rest.is_empty();
                self.sideways = (!can_stand || is_sideways & 1 == 1)
                    .then_some(matches!(code, 0x26 | 0x29 | 0x2c));
                (self.interval, self.pages) =
                    (interval & 7, [first, last].map(|page| usize::from(page & 7)));
                self.up = if is_diagonal { usize::from(up & 0x3f) } else { 0 };
                self.columns = match *rest {
                    [last] if last > up => [up, last],
                    [first, last] if last > first => [first, last],
                    _ => [0, u8::MAX],
                }
                .map(usize::from);
                if matches!(code, 0x2c | 0x2d) {
                    self.step(memory, columns);
                }
            }
            _ => {}
        }
    }

    pub fn interval(&self) -> Option<u32> {
        self.is_running.then_some(INTERVALS[usize::from(self.interval)])
    }

    /// Going sideways moves memory itself, which is why that has to be written again afterwards.
    pub fn step(&mut self, memory: &mut Memory, columns: usize) {
        self.risen = (self.risen + self.up) % self.rows();
        let ([first, last], Some(to_the_right)) =
            (self.columns.map(|column| column.min(columns - 1)), self.sideways)
        else {
            return;
        };
        for page in memory.iter_mut().take(self.pages[1] + 1).skip(self.pages[0]) {
            if to_the_right {
                page[first..=last].rotate_right(1);
            } else {
                page[first..=last].rotate_left(1);
            }
        }
    }

    /// Returns all of this state as plain numbers, so that the emulator can detect a change.
    pub fn snapshot(&self) -> ScrollSnapshot {
        let Self {
            is_running,
            interval,
            sideways,
            pages,
            columns,
            up,
            risen,
            fixed_rows,
            moving_rows,
        } = *self;
        [
            is_running.into(),
            interval.into(),
            sideways.map_or(2, usize::from),
            pages[0],
            pages[1],
            columns[0],
            columns[1],
            up,
            risen,
            fixed_rows,
            moving_rows,
        ]
    }

    fn rows(&self) -> usize {
        if self.moving_rows == 0 { 64 } else { self.moving_rows }
    }

    /// The row that is seen in the place of `row`.
    pub fn row(&self, row: usize) -> usize {
        match row.checked_sub(self.fixed_rows).filter(|within| *within < self.rows()) {
            Some(within) => self.fixed_rows + (within + self.risen) % self.rows(),
            None => row,
        }
    }
}
