//! Scrolls a line of text that is too long for its area, like a marquee.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::layout::{Columns, MAX_LINE_HEIGHT};
use crate::picture::{BLACK, Picture, Rect};

const NANOS_PER_SECOND: u32 = 1_000_000_000;

/// The timing of a scrolling line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pace {
    /// The scrolling speed, in dots per second.
    pub speed: u32,
    /// How long the line stands still each time it is at its start. With `None`, it pauses only
    /// once, for half a second before it first moves.
    pub pause: Option<Duration>,
}

impl Default for Pace {
    fn default() -> Self {
        Self { speed: 30, pause: None }
    }
}

/// The 1-bit image of a horizontally scrolling line of text, up to 32 rows high. A taller line is
/// split into several strips.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Strip {
    /// The strip's first row, counted from the top of the area that it is drawn in.
    pub top: usize,
    /// The columns of the image in reading order, followed by a blank gap, after which they repeat.
    /// Bit `y` of a column is set if row `top + y` has ink.
    pub columns: Vec<u32>,
    /// True if the line starts at the right edge and scrolls to the right.
    pub is_right_to_left: bool,
    /// The shade in which set bits are drawn. The field has a default because the saved state that
    /// a daemon of release 0.2 leaves for its successor lacks it.
    #[serde(default)]
    pub ink: u8,
    /// The scrolling speed and pause. The field has a default because the saved state that a daemon
    /// of release 0.2 leaves for its successor lacks it.
    #[serde(default)]
    pub pace: Pace,
}

/// The position of a scrolling line of text (a [`Strip`]) at some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScrollPosition {
    /// The distance scrolled in dots, which is the index of the first visible one of the strip's
    /// `columns`.
    pub offset: usize,
    /// The time from when scrolling began until the strip next moves.
    pub next_step: Duration,
}

impl Strip {
    /// How long a line stands still before it first moves, if its [`Pace`] has no pause.
    const FIRST_PAUSE: Duration = Duration::from_millis(500);

    /// Splits a drawn line of text into scrolling images (strips) of 32 rows each, with black ink,
    /// leaving out those without ink.
    ///
    /// `gap` is the number of blank columns before the line repeats. `top` is the row of the line's
    /// bit 0; if it is negative, the rows above row 0 are dropped.
    pub(super) fn split_line(
        mut line: Columns,
        gap: usize,
        top: isize,
        is_right_to_left: bool,
        pace: Pace,
    ) -> Vec<Self> {
        if is_right_to_left {
            line.reverse();
        }
        line.resize(line.len() + gap, 0);
        let first_visible_row = (-top).max(0);
        let mut strips = Vec::new();
        for first_row in (first_visible_row..MAX_LINE_HEIGHT as isize).step_by(u32::BITS as usize) {
            let columns: Vec<_> = line.iter().map(|column| (column >> first_row) as u32).collect();
            if columns.iter().any(|column| *column != 0) {
                let top = (top + first_row) as usize;
                strips.push(Self { top, columns, is_right_to_left, ink: BLACK, pace });
            }
        }
        strips
    }

    /// Returns the scroll position when `elapsed` has passed since scrolling began.
    pub fn scroll_position(&self, elapsed: Duration) -> ScrollPosition {
        // Time is counted in steps. One step is the time that it takes to move by one dot.
        let step_nanos = u64::from(NANOS_PER_SECOND / self.pace.speed.max(1));
        let steps = elapsed.as_nanos() as u64 / step_nanos;
        let length = self.columns.len().max(1) as u64;
        let pause = self.pace.pause.unwrap_or(Self::FIRST_PAUSE);
        let pause_steps = pause.as_nanos() as u64 / step_nanos;
        let steps_since_pause_began =
            if self.pace.pause.is_some() { steps % (pause_steps + length) } else { steps };

        let offset = steps_since_pause_began.saturating_sub(pause_steps) % length;
        let remaining_pause = pause_steps.saturating_sub(steps_since_pause_began);
        let next_step = steps + 1 + remaining_pause;
        ScrollPosition {
            offset: offset as usize,
            next_step: Duration::from_nanos(next_step * step_nanos),
        }
    }

    /// Draws the strip into `area` of `canvas`, at its position when `elapsed` has passed since
    /// scrolling began. Only the ink is drawn; the background is left unchanged.
    pub fn draw(&self, canvas: &mut Picture, area: Rect, elapsed: Duration) {
        let offset = self.scroll_position(elapsed).offset;
        let columns = self.columns.iter().cycle().skip(offset);
        for (index, column) in columns.take(area.size.width).enumerate() {
            let x = if self.is_right_to_left { area.size.width - 1 - index } else { index };
            let rows = (0..u32::BITS).zip(self.top..area.size.height);
            for (_, y) in rows.filter(|(bit, _)| (column >> bit) & 1 == 1) {
                canvas.row_mut(area.y + y)[area.x + x] = self.ink;
            }
        }
    }
}
