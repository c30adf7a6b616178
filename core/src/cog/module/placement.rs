//! Where a picture lies in memory of eight pages. The larger controllers have no use for this.

use std::ops::Range;

use super::{ExtraRow, Module};

impl Module {
    /// The rows that the start line moves.
    pub fn lines(&self) -> usize {
        self.size.height - usize::from(self.extra_row.is_some())
    }

    /// The memory columns that the picture lies in.
    pub fn columns(&self) -> Range<usize> {
        let spare = self.controller.memory.width - self.size.width;
        let first = if self.mirror_x { spare - self.column_offset } else { self.column_offset };
        first..first + self.size.width
    }

    /// The memory line of the picture's first scrolling row, at start line 0.
    pub fn first_line(&self) -> usize {
        let spare = self.commons - self.lines();
        if self.mirror_y { spare - self.row_offset } else { self.row_offset }
    }

    /// The picture's row that page 8 shows. SHL does not move that row, so mirroring has to.
    pub fn extra_y(&self) -> Option<usize> {
        self.extra_row
            .map(|edge| if (edge == ExtraRow::Top) != self.mirror_y { 0 } else { self.lines() })
    }
}
