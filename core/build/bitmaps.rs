//! Packs the bitmap fonts from the `embedded-graphics-unicodefonts` and `unifont` crates.

use std::fmt::Write;

use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::MonoFont;
use embedded_graphics::prelude::{OriginDimensions, Point};
use embedded_graphics_unicodefonts as fixed;
use unicode_normalization::char::is_public_assigned;

/// The single-width X11 "misc-fixed" fonts, which are in the public domain. The constants of `Font`
/// in `src/text/font.rs` are indexes that depend on this order.
const NARROW_FONTS: [MonoFont<'_>; 12] = [
    fixed::MONO_4X6,
    fixed::MONO_5X7,
    fixed::MONO_5X8,
    fixed::MONO_6X10,
    fixed::MONO_6X12,
    fixed::MONO_6X13,
    fixed::MONO_7X13,
    fixed::MONO_7X14,
    fixed::MONO_8X13,
    fixed::MONO_9X15,
    fixed::MONO_9X18,
    fixed::MONO_10X20,
];

/// The height of GNU Unifont's glyphs, in dots.
const UNIFONT_HEIGHT: usize = 16;
/// The row that GNU Unifont's letters stand on, counted from 0 at the top.
const UNIFONT_BASELINE: u32 = 13;

/// The generated Rust source for two arrays, each without its enclosing brackets.
pub struct FontTables {
    /// The elements of `FONTS`: a `Packed` expression for each font.
    pub fonts: String,
    /// The elements of `Font::NAMES`: the name and index of each single-width font.
    pub names: String,
}

/// The size of a font's glyphs in dots, and its position in `FONTS`. It sorts by width and then
/// height.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FontSize {
    width: u32,
    height: u32,
    index: usize,
}

/// The state that accumulates while bitmap fonts are packed one after another.
struct Packer<'a> {
    /// The contents of `glyphs.bin`, to which each font's bitmaps are appended.
    glyphs: &'a mut Vec<u8>,
    /// The Rust source of the `Packed` expression for each font added so far.
    font_entries: String,
    /// The size of each font added so far.
    sizes: Vec<FontSize>,
}

impl Packer<'_> {
    /// Appends a font's bitmaps to `self.glyphs`, and its index entry to `self.font_entries`.
    /// `width` and `height` are in dots, and `baseline` is the row that letters stand on, from 0 at
    /// the top. Only printable characters up to U+FFFF are included.
    ///
    /// `glyph_dots` returns a character's dots row by row (true for ink), or `None` if the font
    /// lacks the character.
    fn add_font(
        &mut self,
        width: u32,
        height: u32,
        baseline: u32,
        glyph_dots: impl Fn(char) -> Option<Vec<bool>>,
    ) {
        let start = self.glyphs.len();
        self.sizes.push(FontSize { width, height, index: self.sizes.len() });
        // Each run of consecutive characters is `[first code, last code, index of first glyph]`.
        let mut runs: Vec<[u32; 3]> = Vec::new();
        let mut glyph_count = 0;
        for c in (' '..='\u{ffff}').filter(|c| is_public_assigned(*c) && !c.is_control()) {
            let Some(dots) = glyph_dots(c) else { continue };
            let code = u32::from(c);
            match runs.last_mut() {
                Some([_, last_code, _]) if *last_code + 1 == code => *last_code = code,
                _ => runs.push([code, code, glyph_count]),
            }
            self.glyphs.extend(dots.chunks(8).map(pack_byte));
            glyph_count += 1;
        }
        let _ = writeln!(
            self.font_entries,
            "Packed {{ width: {width}, height: {height}, baseline: {baseline}, start: {start}, \
             runs: &{runs:?} }},"
        );
    }

    /// Appends an X11 misc-fixed font, in which the `redrawn` module replaces easily misread
    /// glyphs. Any other character that fails `is_wanted` is left out without being looked up,
    /// since each lookup searches through the font.
    fn add_fixed(&mut self, font: &MonoFont<'_>, is_wanted: impl Fn(char) -> bool) {
        let size = font.character_size;
        // The font maps every character that it lacks to the glyph for U+FFFD.
        let replacement_index = font.glyph_mapping.index(char::MAX);
        let glyphs_per_row = font.image.size().width / size.width;
        self.add_font(size.width, size.height, font.baseline, |c| {
            if let Some(dots) = crate::redrawn::glyph(font, c) {
                return Some(dots);
            }
            if !is_wanted(c) {
                return None;
            }
            let index = font.glyph_mapping.index(c);
            if index == replacement_index && c != char::REPLACEMENT_CHARACTER {
                return None;
            }
            let left = (index as u32 % glyphs_per_row) * size.width;
            let top = (index as u32 / glyphs_per_row) * size.height;
            let is_ink = |dot: u32| {
                let x = left + dot % size.width;
                let y = top + dot / size.width;
                font.image.pixel(Point::new(x as i32, y as i32)).is_some_and(|pixel| pixel.is_on())
            };
            Some((0..size.width * size.height).map(is_ink).collect())
        });
    }

    /// Appends, as one font, the glyphs of GNU Unifont that are `width` (8 or 16) dots wide.
    /// Unifont is under the SIL Open Font License 1.1.
    fn add_unifont(&mut self, width: usize) {
        self.add_font(width as u32, UNIFONT_HEIGHT as u32, UNIFONT_BASELINE, |c| {
            let glyph = unifont::get_glyph(c).filter(|glyph| glyph.get_width() == width)?;
            let is_ink = |dot: usize| glyph.get_pixel(dot % width, dot / width);
            Some((0..UNIFONT_HEIGHT * width).map(is_ink).collect())
        });
    }
}

/// Packs up to eight dots into a byte, with the first dot in the lowest bit.
fn pack_byte(dots: &[bool]) -> u8 {
    dots.iter().rev().fold(0, |byte, dot| (byte << 1) | u8::from(*dot))
}

/// Returns true if `c` is in the ranges of double-width Chinese, Japanese and Korean characters.
fn is_cjk(c: char) -> bool {
    ('\u{2e80}'..'\u{fb00}').contains(&c) || ('\u{ff01}'..='\u{ff60}').contains(&c)
}

/// Appends the bitmaps of all bitmap fonts to `glyphs`, and returns the Rust source of the tables
/// that index them.
pub fn pack(glyphs: &mut Vec<u8>) -> FontTables {
    let mut packer = Packer { glyphs, font_entries: String::new(), sizes: Vec::new() };
    for font in &NARROW_FONTS {
        packer.add_fixed(font, |c| !is_cjk(c));
    }
    packer.add_unifont(8);

    // Only the single-width fonts get names, so list them before adding the double-width fonts.
    packer.sizes.sort();
    let name_entry = |FontSize { width, height, index }: &FontSize| {
        format!("(\"{width}x{height}\", Self({index})),\n")
    };
    let names = packer.sizes.iter().map(name_entry).collect();

    packer.add_fixed(&fixed::MONO_12X13_JA, is_cjk);
    packer.add_unifont(16);
    FontTables { fonts: packer.font_entries, names }
}
