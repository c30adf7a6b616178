//! The built-in fonts, as the build script packs them.

use super::glyph::Glyph;

/// Every glyph of every font: some 3 MB, which stay on the disk until they are read.
pub static GLYPHS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/glyphs.bin"));

/// The narrow ones from small to large, then Unifont's narrow glyphs, then the two wide ones.
pub static FONTS: [Packed; 15] = include!(concat!(env!("OUT_DIR"), "/fonts.rs"));
pub const NARROW_FONT_COUNT: usize = 13;

#[derive(Debug)]
pub struct Packed {
    pub width: usize,
    pub height: usize,
    /// The row that letters stand on.
    pub baseline: usize,
    start: usize,
    /// The first and last of each run of characters, and the glyphs before it.
    runs: &'static [[u16; 3]],
}

impl Packed {
    fn index(&self, c: char) -> Option<usize> {
        let code = u16::try_from(c).ok()?;
        let [first, _, before] = *self.runs.get(self.runs.partition_point(|run| run[1] < code))?;
        Some(usize::from(before) + usize::from(code.checked_sub(first)?))
    }

    pub fn has(&self, c: char) -> bool {
        self.index(c).is_some()
    }

    pub fn glyph(&self, c: char) -> Option<Glyph> {
        let length = (self.width * self.height).div_ceil(8);
        let (at, mut bytes) = (self.start + self.index(c)? * length, [0; 36]);
        bytes[..length].copy_from_slice(&GLYPHS[at..at + length]);
        Some(Glyph::from_bits(self.width, self.height, &bytes))
    }
}
