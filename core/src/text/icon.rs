//! The built-in icons, which are drawn in place of emoji. `build/icons.txt` lists them.

use super::glyph::{Glyph, MAX_SIDE};
use super::outline::{CAP_HEIGHT, Outline};
use super::packed::GLYPHS;

/// The icon for each character that has one, sorted by character. The build script generates it.
static ICONS: &[(char, Icon)] = &include!(concat!(env!("OUT_DIR"), "/icons.rs"));

/// The smallest side, in dots, at which an icon is drawn from its outline. A smaller icon uses its
/// 7x7 or 9x9 bitmap, which is clearer at such sizes.
const MIN_OUTLINE_SIZE: usize = 14;
/// The number of bytes that each of an icon's small bitmaps takes in [`GLYPHS`].
const BITMAP_LEN: usize = size_of::<u128>();

/// A built-in icon: a scalable outline, and usually two bitmaps for small sizes.
#[derive(Clone, Copy)]
pub struct Icon {
    pub outline: Outline,
    /// The byte offset in [`GLYPHS`] of the icon's 7x7 bitmap, which its 9x9 bitmap follows. It is
    /// `None` for a symbol that the bitmap fonts already have.
    drawings: Option<u32>,
}

impl Icon {
    /// Returns the icon that the outline font draws for `c`, if any. Unlike [`Icon::for_char`],
    /// this includes the symbols that the bitmap fonts draw with their own glyphs.
    pub fn for_outline_font(c: char) -> Option<Self> {
        // No earlier character has an icon, so ordinary letters skip the search.
        if c <= '\u{2000}' {
            return None;
        }
        let index = ICONS.binary_search_by_key(&c, |(key, _)| *key).ok()?;
        Some(ICONS[index].1)
    }

    /// Returns the icon for `c` if `c` is drawn as an icon at every size, in bitmap fonts too.
    /// Returns `None` if `c` has no icon, or has one only in large text.
    pub fn for_char(c: char) -> Option<Self> {
        Self::for_outline_font(c).filter(|icon| icon.drawings.is_some())
    }

    /// Returns the icon as a square glyph that is at most `side` dots wide and high.
    pub fn glyph(self, side: usize) -> Glyph {
        match self.drawings {
            Some(offset) if side < MIN_OUTLINE_SIZE => bitmap_glyph(offset as usize, side),
            _ => self.outline_glyph(side),
        }
    }

    /// Rasterises the icon's outline into a square of `side` dots, without the blank space to its
    /// left and right.
    fn outline_glyph(self, side: usize) -> Glyph {
        let scale = side as f32 / CAP_HEIGHT;
        let left = ((f32::from(self.outline.advance) - CAP_HEIGHT) / 2.0 * scale).round() as isize;
        // The outline's y axis points up, so these rows run from bottom to top.
        let mut rows = vec![0_u32; side];
        self.outline.draw([scale; 2], |x, y| {
            let column = x - left;
            if let Some(row) = rows.get_mut(y as usize)
                && (0..MAX_SIDE as isize).contains(&column)
            {
                *row |= 1 << column;
            }
        });
        Glyph::from_fn(side, side, |x, y| (rows[side - 1 - y] >> x) & 1 == 1)
    }
}

/// Returns an icon's 9x9 bitmap if it fits into `side` dots, and otherwise its 7x7 bitmap, shrunk
/// if necessary. `offset` is the position of the two bitmaps in [`GLYPHS`].
fn bitmap_glyph(offset: usize, side: usize) -> Glyph {
    let (bitmap_side, start) = if side < 9 { (7, offset) } else { (9, offset + BITMAP_LEN) };
    let mut bytes = [0; BITMAP_LEN];
    bytes.copy_from_slice(&GLYPHS[start..start + BITMAP_LEN]);
    let dots = u128::from_le_bytes(bytes);
    let is_ink = |x: usize, y: usize| (dots >> (y * bitmap_side + x)) & 1 == 1;
    Glyph::from_fn(bitmap_side, bitmap_side, is_ink).squeezed(side, side)
}
