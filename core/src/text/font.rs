//! Looks up glyphs in the built-in bitmap fonts.
//!
//! A glyph that a font lacks is composed from a letter and accents, borrowed from a smaller font,
//! or shrunk from a larger one. Every font can therefore show every character that any font has.

use unicode_normalization::char::{compose, decompose_canonical};

use super::cells::Cell;
use super::glyph::{Glyph, Mark};
use super::icon::Icon;
use super::packed::{FONTS, NARROW_FONT_COUNT, Packed};
use crate::picture::Size;
use crate::user_text::Named;

/// The number of extra rows of dots that a glyph has above its character cell, for stacked accents.
pub const HEADROOM: usize = 2;
/// The height of GNU Unifont's glyphs, in dots. No other built-in font has this height.
const UNIFONT_HEIGHT: usize = 16;

/// A built-in monospaced bitmap font, which users name by its cell size, such as `6x10`. The field
/// is an index into `FONTS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Font(usize);

impl Named for Font {
    /// The selectable fonts, sorted by width and then by height.
    const NAMES: &'static [(&'static str, Self)] =
        &include!(concat!(env!("OUT_DIR"), "/font_names.rs"));
}

/// Returns true if any built-in bitmap font or icon can show `c`.
pub fn has_glyph(c: char) -> bool {
    FONTS.iter().any(|font| font.has(c)) || Icon::for_char(c).is_some()
}

/// Returns true if `c` has a double-width glyph or an icon, but no single-width glyph.
pub fn has_only_double_width_glyph(c: char) -> bool {
    !FONTS[..NARROW_FONT_COUNT].iter().any(|font| font.has(c)) && has_glyph(c)
}

/// Returns true if the combining mark `c` can be drawn on a letter, either as a built-in accent
/// ([`Mark`]) or with a glyph from a font.
pub fn can_draw_mark(c: char) -> bool {
    Mark::for_char(c).is_some() || Font::F10X20.packed().has(c)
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

    /// Returns the tallest font that is at most `dots` high, and the narrowest of those if there
    /// are several. Returns `None` if no font is that small, or if `dots` is above 20, where the
    /// outline font is used instead.
    pub fn for_height(dots: usize) -> Option<Self> {
        if dots > Self::F10X20.packed().height {
            return None;
        }
        // `NAMES` lists narrower fonts first, and `max_by_key` returns the last of equal maxima.
        Self::NAMES
            .iter()
            .map(|(_, font)| *font)
            .filter(|font| font.packed().height <= dots)
            .rev()
            .max_by_key(|font| font.packed().height)
    }

    /// Returns the font's metrics and glyph index.
    fn packed(self) -> &'static Packed {
        &FONTS[self.0]
    }

    /// Returns the size of a single-width character cell, in dots.
    pub fn cell_size(self) -> Size {
        Size::new(self.packed().width, self.packed().height)
    }

    /// Returns the number of columns (as the width) and rows (as the height) of character cells
    /// that fit into `size` dots. Both are at least 1.
    pub fn grid_size(self, size: Size) -> Size {
        let cell = self.cell_size();
        Size::new((size.width / cell.width).max(1), (size.height / cell.height).max(1))
    }

    /// Returns the fonts whose glyphs fit unscaled into `span` (1 or 2) character cells of this
    /// font, in order of preference: the reverse of their order in `FONTS`. If `span` is 1, this
    /// font itself comes first.
    fn fallback_fonts(self, span: usize) -> impl Iterator<Item = &'static Packed> {
        let Size { width, height } = self.cell_size();
        let this_font = (span == 1).then_some(self.packed());
        let fitting_fonts = FONTS
            .iter()
            .rev()
            .filter(move |font| font.width <= span * width && font.height <= height);
        this_font.into_iter().chain(fitting_fonts)
    }

    /// Returns true if the character `cell` is drawn with an added accent above it, which may reach
    /// into the [`HEADROOM`] rows above the font's normal height.
    pub fn needs_headroom(self, cell: &Cell) -> bool {
        let (_base, marks) = self.decompose(cell);
        marks.iter().any(|mark| matches!(Mark::for_char(*mark), Some(Mark::Above(_))))
    }

    /// Splits `cell` into a base character and the combining marks to draw on it.
    ///
    /// An accented letter is only split if no font of this width, and at most this height, has it.
    /// The base then keeps those accents for which such a font has a precomposed letter.
    fn decompose(self, cell: &Cell) -> (char, Vec<char>) {
        let width = self.packed().width;
        let is_available =
            |c: char| self.fallback_fonts(1).any(|font| font.width == width && font.has(c));
        let mut parts = Vec::new();
        if cell.span == 1 && !is_available(cell.base) {
            decompose_canonical(cell.base, |part| parts.push(part));
        }
        let mut base = cell.base;
        let mut marks = Vec::new();
        if let [letter, accents @ ..] = &parts[..]
            && is_available(*letter)
            && accents.iter().all(|accent| Mark::for_char(*accent).is_some())
        {
            base = *letter;
            for accent in accents {
                match compose(base, *accent) {
                    Some(composed) if is_available(composed) => base = composed,
                    _ => marks.push(*accent),
                }
            }
        }
        marks.extend(cell.marks());
        (base, marks)
    }

    /// Returns the bitmap for `cell`, which is `cell.span` cells wide and has [`HEADROOM`] extra
    /// rows on top. A character that no font has is drawn as a hollow box.
    pub fn glyph(self, cell: &Cell) -> Glyph {
        let span = usize::from(cell.span);
        let width = span * self.cell_size().width;
        let height = self.cell_size().height;
        if span == 1
            && !cell.has_marks()
            && let Some(glyph) = self.packed().glyph(cell.base)
        {
            return glyph.placed(width, height + HEADROOM, HEADROOM);
        }
        if let Some(icon) = Icon::for_char(cell.base) {
            let preferred_side = (height - height / 6).max(7);
            let glyph = icon.glyph(preferred_side.min(width - 1).min(height));
            let top = HEADROOM + (height - glyph.height) / 2;
            return glyph.placed(width, height + HEADROOM, top);
        }

        let (base, marks) = self.decompose(cell);
        // An accent above an `i` replaces its dot.
        let base = if base == 'i' && self.needs_headroom(cell) { 'ı' } else { base };
        let mut glyph = self
            .unscaled_glyph(base, span)
            .or_else(|| self.squeezed_glyph(base, span))
            .unwrap_or_else(|| Glyph::hollow_box(width, height))
            .placed(width, height + HEADROOM, HEADROOM);
        for c in marks {
            if let Some(mark) = Mark::for_char(c) {
                glyph.add_mark(mark);
            } else if let Some(mark_glyph) = self.unscaled_glyph(c, 1) {
                glyph.overlay(&mark_glyph.placed(width, height + HEADROOM, HEADROOM));
            }
        }
        glyph
    }

    /// Returns the glyph for `c`, unscaled and aligned with this font's baseline as far as
    /// possible, or `None` if no font that fits into `span` (1 or 2) character cells has it. The
    /// fonts are tried in the order of `fallback_fonts`, but for one cell, Unifont comes last
    /// unless it is this font.
    fn unscaled_glyph(self, c: char, span: usize) -> Option<Glyph> {
        let target = self.packed();
        // Unifont's letters are in a different style from the other fonts, so try them last.
        let preferred_fonts = self.fallback_fonts(span).filter(|font| {
            font.height != UNIFONT_HEIGHT || span > 1 || target.height == UNIFONT_HEIGHT
        });
        let (source, glyph) = preferred_fonts
            .chain(self.fallback_fonts(span))
            .find_map(|font| Some((font, font.glyph(c)?)))?;
        let baseline_offset = target.baseline.saturating_sub(source.baseline);
        let top = baseline_offset.min(target.height - source.height);
        Some(glyph.placed(span * target.width, target.height, top))
    }

    /// Returns the glyph for `c` from the first font that has it, shrunk to fit `span` (1 or 2)
    /// character cells of this font. Returns `None` if no font has it.
    fn squeezed_glyph(self, c: char, span: usize) -> Option<Glyph> {
        let Size { width, height } = self.cell_size();
        let glyph = FONTS.iter().find_map(|font| font.glyph(c))?;
        // Leave one column blank, and also one row unless that would leave too few.
        let max_height = if height > 10 { height - 1 } else { height };
        let glyph = glyph.squeezed(span * width - 1, max_height);
        Some(glyph.placed(span * width, height, (height - glyph.height).div_ceil(2)))
    }
}
