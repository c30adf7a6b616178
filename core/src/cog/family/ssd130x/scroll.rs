//! Decodes the hardware scrolling of an SSD130x, which only other programs' drivers use.

use crate::cog::decoder::emulated::ScrollSnapshot;
use crate::cog::decoder::glass::Memory;

/// The number of the chip's refresh frames between two steps of a hardware scroll, for each of the
/// eight interval codes.
const INTERVALS: [u32; 8] = [5, 64, 128, 256, 3, 4, 25, 2];

/// The horizontal direction in which a scroll moves the picture.
#[derive(Clone, Copy, Default)]
enum Sideways {
    /// The picture does not move horizontally.
    #[default]
    Still,
    Left,
    Right,
}

/// The settings and progress of a controller's hardware scroll.
#[derive(Clone, Copy, Default)]
pub struct Scroll {
    /// Whether the scroll has been started (`0x2F`) and not stopped (`0x2E`).
    pub is_running: bool,
    /// The time between steps, as an index into `INTERVALS`.
    interval_code: u8,
    sideways: Sideways,
    /// The first and last page that move horizontally.
    pages: [usize; 2],
    /// The first and last column that move horizontally.
    columns: [usize; 2],
    /// The number of rows by which each step moves the picture up.
    rows_per_step: usize,
    /// The number of rows by which the picture has moved up so far, modulo the moving rows.
    rows_scrolled: usize,
    /// The number of rows at the top that do not move vertically.
    fixed_rows: usize,
    /// The number of rows that move vertically, as set by `0xA3`. A value of 0 means all rows.
    moving_rows: usize,
}

impl Scroll {
    /// Executes a complete scroll instruction, given as its opcode and operands. `memory` is
    /// `memory_width` columns wide, and changes only for a single step (`0x2C` and `0x2D`).
    pub fn execute(&mut self, instruction: &[u8], memory: &mut Memory, memory_width: usize) {
        match *instruction {
            [0x2e] => {
                self.is_running = false;
                self.rows_scrolled = 0;
            }
            [0x2f] => self.is_running = true,
            [0xa3, fixed, moving] => {
                self.fixed_rows = usize::from(fixed & 0x3f);
                self.moving_rows = usize::from(moving & 0x7f);
            }
            // An SSD1305's horizontal scroll has no operands for vertical movement or for columns.
            [opcode @ (0x26 | 0x27), step, first, interval, last] => {
                self.execute(&[opcode, step, first, interval, last, 0], memory, memory_width);
            }
            // On the later chips, the instruction ends with a range of columns.
            [opcode, enable, first_page, interval, last_page, rows, ref rest @ ..] => {
                let is_diagonal = matches!(opcode, 0x29 | 0x2a);
                let has_enable_bit = is_diagonal && !rest.is_empty();
                self.sideways = if has_enable_bit && (enable & 1) == 0 {
                    Sideways::Still
                } else if matches!(opcode, 0x26 | 0x29 | 0x2c) {
                    Sideways::Right
                } else {
                    Sideways::Left
                };
                self.interval_code = interval & 7;
                self.pages = [first_page, last_page].map(|page| usize::from(page & 7));
                self.rows_per_step = if is_diagonal { usize::from(rows & 0x3f) } else { 0 };
                let columns = match *rest {
                    // With six operands, the first column is in the place of `rows`.
                    [last] if last > rows => [rows, last],
                    [first, last] if last > first => [first, last],
                    _ => [0, u8::MAX],
                };
                self.columns = columns.map(usize::from);
                if matches!(opcode, 0x2c | 0x2d) {
                    self.step(memory, memory_width);
                }
            }
            _ => {}
        }
    }

    /// Returns the number of the chip's refresh frames between two steps, or `None` if the scroll
    /// is not running.
    pub fn interval(&self) -> Option<u32> {
        self.is_running.then_some(INTERVALS[usize::from(self.interval_code)])
    }

    /// Advances the scroll by one step. Horizontal movement rotates `memory` itself, which is why a
    /// driver has to rewrite memory after scrolling.
    pub fn step(&mut self, memory: &mut Memory, memory_width: usize) {
        self.rows_scrolled = (self.rows_scrolled + self.rows_per_step) % self.area_height();
        let [first, last] = self.columns.map(|column| column.min(memory_width - 1));
        let [first_page, last_page] = self.pages;
        for page in memory.iter_mut().take(last_page + 1).skip(first_page) {
            match self.sideways {
                Sideways::Still => {}
                Sideways::Left => page[first..=last].rotate_left(1),
                Sideways::Right => page[first..=last].rotate_right(1),
            }
        }
    }

    /// Returns all of this state as plain numbers, so that the emulator can detect a change.
    pub fn snapshot(&self) -> ScrollSnapshot {
        [
            self.is_running.into(),
            self.interval_code.into(),
            self.sideways as usize,
            self.pages[0],
            self.pages[1],
            self.columns[0],
            self.columns[1],
            self.rows_per_step,
            self.rows_scrolled,
            self.fixed_rows,
            self.moving_rows,
        ]
    }

    /// Returns the number of rows that move vertically.
    fn area_height(&self) -> usize {
        if self.moving_rows == 0 { 64 } else { self.moving_rows }
    }

    /// Returns the row that vertical scrolling has moved into the place of `row`.
    pub fn row_shown_at(&self, row: usize) -> usize {
        match row.checked_sub(self.fixed_rows) {
            Some(in_area) if in_area < self.area_height() => {
                self.fixed_rows + (in_area + self.rows_scrolled) % self.area_height()
            }
            _ => row,
        }
    }
}
