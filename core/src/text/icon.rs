//! The icons that stand for emoji. `build/icons.txt` lists them.

use super::glyph::Glyph;
use super::outline::{CAP_HEIGHT, Outline};
use super::packed::GLYPHS;

static ICONS: &[(char, Icon)] = &include!(concat!(env!("OUT_DIR"), "/icons.rs"));

/// From so many dots on, the outline is clearer than a drawing.
const MIN_OUTLINE_SIZE: usize = 14;

#[derive(Clone, Copy)]
pub struct Icon {
    pub outline: Outline,
    /// Where its drawings of 7 and of 9 dots are.
    drawings: Option<u32>,
}

impl Icon {
    /// Also for the signs that only large type draws as icons.
    pub fn in_large_type(c: char) -> Option<Self> {
        (c > '\u{2000}')
            .then(|| Some(ICONS[ICONS.binary_search_by_key(&c, |entry| entry.0).ok()?].1))?
    }

    pub fn of(c: char) -> Option<Self> {
        Self::in_large_type(c).filter(|icon| icon.drawings.is_some())
    }

    /// A square of at most `side` dots.
    pub fn glyph(self, side: usize) -> Glyph {
        let Some(start) = self.drawings.filter(|_| side < MIN_OUTLINE_SIZE) else {
            let (mut rows, scale) = (vec![0_u32; side], side as f32 / CAP_HEIGHT);
            let left =
                ((f32::from(self.outline.advance) - CAP_HEIGHT) / 2.0 * scale).round() as isize;
            self.outline.draw([scale; 2], |x, y| {
                if let (Some(row), 0..32) = (rows.get_mut(y as usize), x - left) {
                    *row |= 1 << (x - left);
                }
            });
            return Glyph::from_fn(side, side, |x, y| (rows[side - 1 - y] >> x) & 1 == 1);
        };
        let (drawn, at) = if side < 9 { (7, start as usize) } else { (9, start as usize + 16) };
        let mut bytes = [0; 16];
        bytes.copy_from_slice(&GLYPHS[at..at + 16]);
        let dots = u128::from_le_bytes(bytes);
        Glyph::from_fn(drawn, drawn, |x, y| (dots >> (y * drawn + x)) & 1 == 1).squeezed(side, side)
    }
}
