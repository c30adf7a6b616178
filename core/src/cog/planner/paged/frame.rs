//! A picture in the shape of memory.

use std::array;

use crate::cog::module::Module;
use crate::picture::{Picture, WHITE};

/// The most that a controller with this kind of memory has.
pub const MAX_COLUMNS: usize = 132;

pub type Columns = [u64; MAX_COLUMNS];

/// Bit `n` of a column is line `n` at start line 0, and 1 is dark.
pub struct Frame {
    pub columns: Columns,
    pub extra: Columns,
}

impl Default for Frame {
    fn default() -> Self {
        Self { columns: [0; MAX_COLUMNS], extra: [0; MAX_COLUMNS] }
    }
}

impl Frame {
    /// `picture` is black and white, and of the module's size.
    #[inline(never)]
    pub fn from_picture(module: &Module, picture: &Picture) -> Self {
        let visible = module.columns();
        let top = usize::from(module.extra_y() == Some(0));
        let mut pages = [[0u8; MAX_COLUMNS]; 8];
        for (page, bytes) in pages.iter_mut().enumerate() {
            let bytes = &mut bytes[visible.clone()];
            let rows: [&[u8]; 8] = array::from_fn(|bit| {
                let y = (page * 8 + bit)
                    .checked_sub(module.first_line())
                    .filter(|y| *y < module.lines());
                &y.map_or(&[WHITE; MAX_COLUMNS][..], |y| picture.row(top + y))[..bytes.len()]
            });
            for (x, byte) in bytes.iter_mut().enumerate() {
                *byte = (0..8).fold(0, |byte, bit| byte | !rows[bit][x] & (1 << bit));
            }
        }
        let mut frame = Self::default();
        for (x, column) in frame.columns.iter_mut().enumerate() {
            *column = u64::from_le_bytes(array::from_fn(|page| pages[page][x]));
        }
        if let Some(y) = module.extra_y() {
            for (column, pixel) in frame.extra[visible].iter_mut().zip(picture.row(y)) {
                *column = u64::from(!pixel & 1);
            }
        }
        frame
    }

    /// What memory has to hold for this to be seen at the start line `start`.
    pub fn at(&self, start: u8) -> Columns {
        self.columns.map(|column| column.rotate_left(start.into()))
    }
}
