//! A line that is too long for its place, and moves through it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::layout::Columns;
use crate::picture::{BLACK, Picture, Rect};

/// How a line moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pace {
    /// Dots a second.
    pub speed: u32,
    /// How long its beginning stands still in each round. Without one it does so once, briefly.
    pub pause: Option<Duration>,
}

impl Default for Pace {
    fn default() -> Self {
        Self { speed: 30, pause: None }
    }
}

/// Up to 32 rows of a line. A higher one is several strips.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Strip {
    pub top: usize,
    /// Bit `y` of each is ink in row `top + y`. They end in a gap, and then begin again.
    pub columns: Vec<u32>,
    /// It begins at the right, so it moves to the right.
    pub is_right_to_left: bool,
    /// Release 0.2 handed a strip over without these two.
    #[serde(default)]
    pub ink: u8,
    #[serde(default)]
    pub pace: Pace,
}

impl Strip {
    const FIRST_PAUSE: Duration = Duration::from_millis(500);

    /// The strips of a line whose columns begin at row `top`.
    pub(super) fn of(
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
        let strip = |first_row: isize| {
            let columns: Vec<_> = line.iter().map(|column| (column >> first_row) as u32).collect();
            let (top, has_ink) =
                ((top + first_row) as usize, columns.iter().any(|column| *column != 0));
            has_ink.then_some(Self { top, columns, is_right_to_left, ink: BLACK, pace })
        };
        ((-top).max(0)..u128::BITS as isize).step_by(u32::BITS as usize).filter_map(strip).collect()
    }

    /// By how many dots it has moved after `time`, and the time of its next step.
    pub fn moved(&self, time: Duration) -> (usize, Duration) {
        let step = u64::from(1_000_000_000 / self.pace.speed.max(1));
        let (steps, length) = (time.as_nanos() as u64 / step, self.columns.len().max(1) as u64);
        let pause = self.pace.pause.unwrap_or(Self::FIRST_PAUSE).as_nanos() as u64 / step;
        let in_round = if self.pace.pause.is_some() { steps % (pause + length) } else { steps };
        let next = steps + 1 + pause.saturating_sub(in_round);
        ((in_round.saturating_sub(pause) % length) as usize, Duration::from_nanos(next * step))
    }

    /// Draws its ink into `area` as it is after `time`.
    pub fn draw(&self, canvas: &mut Picture, area: Rect, time: Duration) {
        let columns = self.columns.iter().cycle().skip(self.moved(time).0);
        for (along, column) in columns.take(area.size.width).enumerate() {
            let x = if self.is_right_to_left { area.size.width - 1 - along } else { along };
            let rows = (0..u32::BITS).zip(self.top..area.size.height);
            for (_, y) in rows.filter(|(bit, _)| (column >> bit) & 1 == 1) {
                canvas.row_mut(area.y + y)[area.x + x] = self.ink;
            }
        }
    }
}
