//! Where the picture lies in the memory of a controller that the paged planner drives.
//!
//! The families with larger memories work out their own placement.

use std::ops::Range;

use super::{ExtraRow, Module};

impl Module {
    /// Returns the number of the glass's rows that hardware scrolling by the start line moves: all
    /// but the 65th row, if there is one.
    pub fn scrolling_rows(&self) -> usize {
        if self.extra_row.is_some() { self.size.height - 1 } else { self.size.height }
    }

    /// Returns the columns of memory that hold the picture, allowing for mirroring.
    pub fn columns(&self) -> Range<usize> {
        let spare = self.controller.memory.width - self.size.width;
        let first = if self.mirror_x { spare - self.column_offset } else { self.column_offset };
        first..first + self.size.width
    }

    /// Returns the line of memory that holds the picture's top row, not counting a 65th row, when
    /// the picture is not scrolled (start line 0).
    pub fn first_line(&self) -> usize {
        let spare = self.commons - self.scrolling_rows();
        if self.mirror_y { spare - self.row_offset } else { self.row_offset }
    }

    /// Returns the row of the picture that goes into memory page 8, which holds an LCD's extra
    /// (65th) row, or `None` if the glass has no such row.
    ///
    /// Reversing the scan direction (SHL) does not move the extra row, so with `mirror_y` it shows
    /// the picture's opposite edge.
    pub fn extra_row_y(&self) -> Option<usize> {
        let is_at_top = self.extra_row? == ExtraRow::Top;
        Some(if is_at_top == self.mirror_y { self.scrolling_rows() } else { 0 })
    }
}
