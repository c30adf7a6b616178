//! Packs the bitmap fonts of two crates.

use std::fmt::Write;

use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::MonoFont;
use embedded_graphics::prelude::{OriginDimensions, Point};
use embedded_graphics_unicodefonts as fixed;
use unicode_normalization::char::is_public_assigned;

/// The X11 "misc-fixed" fonts, which are in the public domain.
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

struct Packer<'a> {
    glyphs: &'a mut Vec<u8>,
    index: String,
    /// Each font's width, height and place in the index.
    sizes: Vec<(u32, u32, usize)>,
}

impl Packer<'_> {
    /// `dots` gives a glyph row by row.
    fn add(
        &mut self,
        [width, height, baseline]: [u32; 3],
        dots: impl Fn(char) -> Option<Vec<bool>>,
    ) {
        let start = self.glyphs.len();
        self.sizes.push((width, height, self.sizes.len()));
        // The first and last of each run of characters, and the glyphs before it.
        let mut runs: Vec<[u32; 3]> = Vec::new();
        let assigned = (' '..='\u{ffff}').filter(|c| is_public_assigned(*c) && !c.is_control());
        for (count, (c, dots)) in (0..).zip(assigned.filter_map(|c| Some((u32::from(c), dots(c)?))))
        {
            match runs.last_mut() {
                Some([_, last, _]) if *last + 1 == c => *last = c,
                _ => runs.push([c, c, count]),
            }
            let byte =
                |bits: &[bool]| bits.iter().rev().fold(0, |byte, bit| (byte << 1) | u8::from(*bit));
            self.glyphs.extend(dots.chunks(8).map(byte));
        }
        let _ = writeln!(
            self.index,
            "Packed {{ width: {width}, height: {height}, baseline: {baseline}, start: {start}, \
             runs: &{runs:?} }},"
        );
    }

    /// Only the `wanted` characters are looked up, since each takes a search through the font.
    fn add_fixed(&mut self, font: &MonoFont<'_>, wanted: impl Fn(char) -> bool) {
        let (size, stand_in) = (font.character_size, font.glyph_mapping.index(char::MAX));
        let in_a_row = font.image.size().width / size.width;
        self.add([size.width, size.height, font.baseline], |c| {
            if let Some(dots) = crate::redrawn::glyph(font, c) {
                return Some(dots);
            }
            let index = wanted(c).then(|| font.glyph_mapping.index(c))?;
            let index =
                (index != stand_in || c == char::REPLACEMENT_CHARACTER).then_some(index as u32)?;
            let (left, top) = (index % in_a_row * size.width, index / in_a_row * size.height);
            let at = |n| Point::new((left + n % size.width) as i32, (top + n / size.width) as i32);
            let is_on = |n| font.image.pixel(at(n)).is_some_and(|dot| dot.is_on());
            Some((0..size.width * size.height).map(is_on).collect())
        });
    }

    /// GNU Unifont, under the SIL Open Font License 1.1.
    fn add_unifont(&mut self, width: usize) {
        self.add([width as u32, 16, 13], |c| {
            let glyph = unifont::get_glyph(c).filter(|glyph| glyph.get_width() == width)?;
            Some((0..16 * width).map(|n| glyph.get_pixel(n % width, n / width)).collect())
        });
    }
}

/// Adds them to `glyphs`, and gives the entries of their index and of their names.
pub fn pack(glyphs: &mut Vec<u8>) -> (String, String) {
    let mut packer = Packer { glyphs, index: String::new(), sizes: Vec::new() };
    let is_asian =
        |c| ('\u{2e80}'..'\u{fb00}').contains(&c) || ('\u{ff01}'..='\u{ff60}').contains(&c);
    for font in &NARROW_FONTS {
        packer.add_fixed(font, |c| !is_asian(c));
    }
    packer.add_unifont(8);
    packer.sizes.sort();
    let name = |(width, height, index): &(u32, u32, usize)| {
        format!("(\"{width}x{height}\", Self({index})),\n")
    };
    let names: String = packer.sizes.iter().map(name).collect();
    packer.add_fixed(&fixed::MONO_12X13_JA, is_asian);
    packer.add_unifont(16);
    (packer.index, names)
}
