//! Reads the built-in bitmap fonts from the packed form that the build script generates.

use super::glyph::{Glyph, PACKED_BUFFER_LEN};

/// The bitmaps and outlines of all built-in fonts and icons. They take about 3 MB of the
/// executable, but are only paged into memory when they are read.
pub static GLYPHS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/glyphs.bin"));

/// All built-in bitmap fonts: first the single-width X11 fonts from small to large, then Unifont's
/// single-width glyphs, and last the two double-width fonts.
pub static FONTS: [Packed; 15] = include!(concat!(env!("OUT_DIR"), "/fonts.rs"));
/// The number of single-width fonts at the start of [`FONTS`].
pub const NARROW_FONT_COUNT: usize = 13;

/// The metrics of one bitmap font, and the index that locates its glyphs in [`GLYPHS`].
#[derive(Debug)]
pub struct Packed {
    /// The width of every glyph, in dots.
    pub width: usize,
    /// The height of every glyph, in dots.
    pub height: usize,
    /// The row that letters stand on, counted from 0 at the top.
    pub baseline: usize,
    /// The byte offset of the font's first glyph in [`GLYPHS`].
    start: usize,
    /// The ranges of consecutive characters that the font has, in ascending order. Each entry is
    /// `[first code point, last code point, index of the range's first glyph]`.
    runs: &'static [[u16; 3]],
}

impl Packed {
    /// Returns the index of the glyph for `c` within this font, or `None` if the font lacks it.
    fn glyph_index(&self, c: char) -> Option<usize> {
        let code = u16::try_from(c).ok()?;
        let run_index = self.runs.partition_point(|[_, last_code, _]| *last_code < code);
        let [first_code, _, first_glyph] = *self.runs.get(run_index)?;
        let offset_in_run = code.checked_sub(first_code)?;
        Some(usize::from(first_glyph) + usize::from(offset_in_run))
    }

    /// Returns true if this font has a glyph for `c`.
    pub fn has(&self, c: char) -> bool {
        self.glyph_index(c).is_some()
    }

    /// Unpacks the glyph for `c`. Returns `None` if this font lacks it.
    pub fn glyph(&self, c: char) -> Option<Glyph> {
        let glyph_len = (self.width * self.height).div_ceil(8);
        let offset = self.start + self.glyph_index(c)? * glyph_len;
        let mut bytes = [0; PACKED_BUFFER_LEN];
        bytes[..glyph_len].copy_from_slice(&GLYPHS[offset..offset + glyph_len]);
        Some(Glyph::from_bits(self.width, self.height, &bytes))
    }
}
