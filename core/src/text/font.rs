//! A size of type. Whatever its own font lacks is put together, borrowed or squeezed in, so that
//! every size shows every character that any font has.

use unicode_normalization::char::{compose, decompose_canonical};

use super::cells::Cell;
use super::glyph::{Glyph, Mark};
use super::icon::Icon;
use super::packed::{FONTS, NARROW_FONT_COUNT, Packed};
use crate::picture::Size;
use crate::words::Named;

/// A glyph has so many rows above its cell, for accents upon accents.
pub const HEADROOM: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Font(usize);

impl Named for Font {
    const NAMES: &'static [(&'static str, Self)] =
        &include!(concat!(env!("OUT_DIR"), "/font_names.rs"));
}

/// Whether any font has `c`.
pub fn exists(c: char) -> bool {
    FONTS.iter().any(|font| font.has(c)) || Icon::of(c).is_some()
}

/// Whether `c` exists only two cells wide.
pub fn has_only_double_width_glyph(c: char) -> bool {
    !FONTS[..NARROW_FONT_COUNT].iter().any(|font| font.has(c)) && exists(c)
}

/// Whether a combining mark can be shown.
pub fn can_draw_mark(c: char) -> bool {
    Mark::of(c).is_some() || FONTS[Font::F10X20.0].has(c)
}

impl Font {
    pub const F4X6: Self = Self(0);
    pub const F5X7: Self = Self(1);
    pub const F5X8: Self = Self(2);
    pub const F6X10: Self = Self(3);
    pub const F6X13: Self = Self(5);
    pub const F7X13: Self = Self(6);
    pub const F7X14: Self = Self(7);
    pub const F10X20: Self = Self(11);
    pub const F8X16: Self = Self(12);

    /// The highest that is no higher than `dots`, unless that is for large type.
    pub fn of_height(dots: usize) -> Option<Self> {
        let fonts =
            Self::NAMES.iter().map(|(_, font)| *font).filter(|font| font.packed().height <= dots);
        // Of equally high ones the narrowest, which the names have first.
        fonts
            .rev()
            .max_by_key(|font| font.packed().height)
            .filter(|_| dots <= Self::F10X20.packed().height)
    }

    fn packed(self) -> &'static Packed {
        &FONTS[self.0]
    }

    pub fn cell(self) -> Size {
        Size::new(self.packed().width, self.packed().height)
    }

    /// How many cells fit across and down; always one.
    pub fn room(self, size: Size) -> Size {
        Size::new(
            (size.width / self.packed().width).max(1),
            (size.height / self.packed().height).max(1),
        )
    }

    /// The fonts that fit `span` cells as they are, the best first.
    fn fallback_fonts(self, span: usize) -> impl Iterator<Item = &'static Packed> {
        let Size { width, height } = self.cell();
        let smaller = FONTS
            .iter()
            .rev()
            .filter(move |font| font.width <= span * width && font.height <= height);
        [self.packed()].into_iter().filter(move |_| span == 1).chain(smaller)
    }

    /// Whether `cell` may reach into the headroom.
    pub fn is_tall(self, cell: &Cell) -> bool {
        let is_above = |mark: &char| matches!(Mark::of(*mark), Some(Mark::Above(_)));
        self.decompose(cell).1.iter().any(is_above)
    }

    /// A letter that this size has, and the marks to put on it.
    fn decompose(self, cell: &Cell) -> (char, Vec<char>) {
        let is_own = |c: char| {
            self.fallback_fonts(1).any(|font| font.width == self.packed().width && font.has(c))
        };
        let (mut parts, mut marks) = (Vec::new(), Vec::new());
        if cell.span == 1 && !is_own(cell.base) {
            decompose_canonical(cell.base, |part| parts.push(part));
        }
        let mut base = cell.base;
        if let [first, rest @ ..] = &parts[..]
            && is_own(*first)
            && rest.iter().all(|mark| Mark::of(*mark).is_some())
        {
            base = *first;
            for mark in rest {
                match compose(base, *mark).filter(|both| is_own(*both)) {
                    Some(both) => base = both,
                    None => marks.push(*mark),
                }
            }
        }
        marks.extend(cell.marks());
        (base, marks)
    }

    /// With `HEADROOM` rows above the cell.
    pub fn glyph(self, cell: &Cell) -> Glyph {
        let (span, Size { width, height }) = (usize::from(cell.span), self.cell());
        if let Some(glyph) =
            self.packed().glyph(cell.base).filter(|_| span == 1 && cell.marks().next().is_none())
        {
            return glyph.placed(width, height + HEADROOM, HEADROOM);
        } else if let Some(icon) = Icon::of(cell.base) {
            let glyph =
                icon.glyph((span * width - 1).min((height - height / 6).max(7)).min(height));
            return glyph.placed(
                span * width,
                height + HEADROOM,
                HEADROOM + (height - glyph.height) / 2,
            );
        }
        let (base, marks) = self.decompose(cell);
        // An accent takes the place of the dot.
        let base = if base == 'i' && self.is_tall(cell) { 'ı' } else { base };
        let glyph = self.borrow(base, span).or_else(|| self.squeeze(base, span));
        let glyph = glyph.unwrap_or_else(|| Glyph::hollow_box(span * width, height));
        let mut glyph = glyph.placed(span * width, height + HEADROOM, HEADROOM);
        for mark in marks {
            match Mark::of(mark) {
                Some(mark) => glyph.add(mark),
                None => self.borrow(mark, 1).iter().for_each(|own| {
                    glyph.overlay(&own.placed(span * width, height + HEADROOM, HEADROOM));
                }),
            }
        }
        glyph
    }

    fn borrow(self, c: char, span: usize) -> Option<Glyph> {
        let own = self.packed();
        // Unifont's letters are of another cut, so they come last.
        let (font, glyph) = (self
            .fallback_fonts(span)
            .filter(|font| font.height != 16 || span > 1 || own.height == 16))
        .chain(self.fallback_fonts(span))
        .find_map(|font| Some((font, font.glyph(c)?)))?;
        let down = own.baseline.saturating_sub(font.baseline).min(own.height - font.height);
        Some(glyph.placed(span * own.width, own.height, down))
    }

    fn squeeze(self, c: char, span: usize) -> Option<Glyph> {
        let Size { width, height } = self.cell();
        let glyph = FONTS.iter().find_map(|font| font.glyph(c))?;
        // A column and a row stay free, unless that leaves too few.
        let glyph = glyph.squeezed(span * width - 1, height - usize::from(height > 10));
        Some(glyph.placed(span * width, height, (height - glyph.height).div_ceil(2)))
    }
}
