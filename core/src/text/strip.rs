//! A line that is too long for the panel, and moves through it.

use serde::{Deserialize, Serialize};

use crate::picture::{BLACK, Picture, WHITE};

/// Its beginning stands still for so many steps first.
const PAUSE: u64 = 15;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Strip {
    pub(super) top: usize,
    /// Bit `y` of each is row `top + y`. They end in a gap, and then begin again.
    pub(super) columns: Vec<u32>,
    /// It begins at the right, so it moves to the right.
    pub(super) is_right_to_left: bool,
}

impl Strip {
    /// Draws it as it is after so many steps of a dot, onto white.
    pub fn draw(&self, canvas: &mut Picture, steps: u64) {
        let size = canvas.size();
        let moved = steps.saturating_sub(PAUSE) % self.columns.len().max(1) as u64;
        for (along, column) in
            self.columns.iter().cycle().skip(moved as usize).take(size.width).enumerate()
        {
            let x = if self.is_right_to_left { size.width - 1 - along } else { along };
            for (bit, y) in (0..u32::BITS).zip(self.top..size.height) {
                canvas.row_mut(y)[x] &= if column >> bit & 1 == 1 { BLACK } else { WHITE };
            }
        }
    }
}
