//! Packs the icons that `icons.txt` lists. Their outlines come from Google's Material Icons, which
//! are under the Apache License 2.0.

use std::collections::BTreeMap;

use material_icons::{ALL_ICONS, FONT, icon_to_char, icon_to_html_name};
use ttf_parser::Face;

use crate::Result;
use crate::outlines::{CAP_HEIGHT, Shape};

/// The blank space to the left and to the right of an icon, in font units (2048 to the em).
const SIDE_BEARING: f32 = 110.0;

/// Loads one Material Icon and places it on their 24x24 design grid.
///
/// `spec` is `NAME@X,Y,SIDE`, which gives the icon's bottom left corner and its size in grid units,
/// or just `NAME` to fill the grid. Fails if `spec` is malformed or the name is unknown.
fn load_part(face: &Face<'_>, spec: &str) -> Result<Shape> {
    let (name, placement) = spec.split_once('@').unwrap_or((spec, "0,0,24"));
    let numbers: Vec<f32> =
        placement.split(',').map(str::parse).collect::<std::result::Result<_, _>>()?;
    let [left, bottom, side] = numbers[..].try_into()?;
    let icon = ALL_ICONS.iter().find(|icon| icon_to_html_name(icon) == name).ok_or(name)?;
    let (mut shape, _advance) = Shape::from_font(face, icon_to_char(*icon)).ok_or(name)?;
    let scale = side / f32::from(face.units_per_em());
    for [x, y] in shape.points_mut() {
        *x = left + *x * scale;
        *y = bottom + *y * scale;
    }
    Ok(shape)
}

/// Combines the Material Icons in `specs`, which are separated by spaces and each written `NAME` or
/// `NAME@X,Y,SIDE`, into one outline. The outline is scaled to just fit a square as high as a
/// capital letter.
fn build_outline(face: &Face<'_>, specs: &str) -> Result<Shape> {
    let mut shape = Shape::default();
    for spec in specs.split_whitespace() {
        shape.curves.extend(load_part(face, spec)?.curves);
    }
    let [left, right] = shape.x_bounds();
    let [bottom, top] = shape.y_bounds();
    let scale = CAP_HEIGHT / (right - left).max(top - bottom);
    for [x, y] in shape.points_mut() {
        *x = (*x - left) * scale + SIDE_BEARING;
        *y = (*y - (bottom + top) / 2.0) * scale + CAP_HEIGHT / 2.0;
    }
    Ok(shape)
}

/// Parses the bitmap that is `side` (7 or 9) dots wide from an entry's ASCII art, in which `#` is
/// ink. Returns its dots row by row from the lowest bit, or 0 if there is no such bitmap.
fn parse_bitmap(art: &str, side: usize) -> u128 {
    let dots = art.split_whitespace().filter(|row| row.len() == side).flat_map(str::chars);
    dots.rev().fold(0, |bits, dot| (bits << 1) | u128::from(dot == '#'))
}

/// Appends each icon's outline and bitmaps to `glyphs`. Returns the Rust source for the elements of
/// the `ICONS` table, sorted by character.
pub fn pack(glyphs: &mut Vec<u8>) -> Result<String> {
    let face = Face::parse(FONT, 0)?;
    let mut table = BTreeMap::new();
    // The first paragraph of the file describes its format.
    for entry in include_str!("icons.txt").split("\n\n").skip(1) {
        let (heading, art) = entry.split_once('\n').unwrap_or((entry, ""));
        let (characters, specs) = heading.split_once(' ').ok_or(heading)?;
        let shape = build_outline(&face, specs)?;
        let [_, right] = shape.x_bounds();
        let outline = shape.pack(right + SIDE_BEARING, glyphs);

        let bitmap_7x7 = parse_bitmap(art, 7);
        let bitmap_9x9 = parse_bitmap(art, 9);
        let drawings = (bitmap_7x7 != 0).then_some(glyphs.len());
        glyphs.extend(bitmap_7x7.to_le_bytes());
        glyphs.extend(bitmap_9x9.to_le_bytes());
        for c in characters.chars() {
            let source =
                format!("({c:?}, Icon {{ outline: {outline}, drawings: {drawings:?} }}),\n");
            table.insert(c, source);
        }
    }
    Ok(table.into_values().collect())
}
