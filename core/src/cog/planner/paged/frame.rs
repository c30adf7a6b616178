//! Converts a picture to the layout of paged memory, with one `u64` for each column.

use std::array;

use crate::cog::module::Module;
use crate::picture::{Picture, WHITE};

/// The width of the widest paged memory, in columns.
pub const MAX_COLUMNS: usize = 132;

/// A bit for each dot of paged memory. Bit `n` of a column is line `n`, so byte `n` is page `n`.
pub type Columns = [u64; MAX_COLUMNS];

/// A picture, or the contents of memory, in the layout of paged memory. A set bit is a dark dot.
pub struct Frame {
    /// The 64 lines that the start line scrolls.
    pub columns: Columns,
    /// The 65th row that some LCDs have, which does not scroll, in bit 0 of each column.
    pub extra: Columns,
}

impl Default for Frame {
    fn default() -> Self {
        Self { columns: [0; MAX_COLUMNS], extra: [0; MAX_COLUMNS] }
    }
}

impl Frame {
    /// Returns what memory must hold to show `picture` at start line 0. The picture must be black
    /// and white, and have the module's size.
    // `core/benches/vectorised` checks that this function stays vectorised.
    #[inline(never)]
    pub fn from_picture(module: &Module, picture: &Picture) -> Self {
        let visible = module.columns();
        // The picture's first row that scrolls: row 1 if the 65th row is at the top.
        let top = usize::from(module.extra_row_y() == Some(0));
        // First pack each eight rows into the bytes of a page.
        let mut pages = [[0u8; MAX_COLUMNS]; 8];
        for (page, bytes) in pages.iter_mut().enumerate() {
            let bytes = &mut bytes[visible.clone()];
            // Lines of memory that are outside the picture are white.
            let rows: [&[u8]; 8] = array::from_fn(|bit| {
                let y = (page * 8 + bit)
                    .checked_sub(module.first_line())
                    .filter(|y| *y < module.scrolling_rows());
                &y.map_or(&[WHITE; MAX_COLUMNS][..], |y| picture.row(top + y))[..bytes.len()]
            });
            for (x, byte) in bytes.iter_mut().enumerate() {
                // A pixel is 0x00 or 0xff, so any bit of its complement is set if it is dark.
                *byte = (0..8).fold(0, |byte, bit| byte | (!rows[bit][x] & (1 << bit)));
            }
        }
        // Then gather the eight pages of each column into a `u64`.
        let mut frame = Self::default();
        for (x, column) in frame.columns.iter_mut().enumerate() {
            *column = u64::from_le_bytes(array::from_fn(|page| pages[page][x]));
        }
        if let Some(y) = module.extra_row_y() {
            for (column, pixel) in frame.extra[visible].iter_mut().zip(picture.row(y)) {
                *column = u64::from(!pixel & 1);
            }
        }
        frame
    }

    /// Returns the columns that memory must hold to show this frame when line `start` of memory is
    /// displayed at the top.
    pub fn columns_at(&self, start: u8) -> Columns {
        self.columns.map(|column| column.rotate_left(start.into()))
    }
}
