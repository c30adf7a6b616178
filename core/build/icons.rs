//! Packs the icons that `icons.txt` lists.

use std::collections::BTreeMap;

use material_icons::{ALL_ICONS, FONT, icon_to_char, icon_to_html_name};
use ttf_parser::Face;

use crate::Result;
use crate::outlines::{CAP_HEIGHT, Shape};

/// The room on each side of an icon.
const SIDE_BEARING: f32 = 110.0;

/// One of Google's Material Icons, under the Apache License 2.0, on their grid of 24.
fn part(face: &Face<'_>, words: &str) -> Result<Shape> {
    let (name, place) = words.split_once('@').unwrap_or((words, "0,0,24"));
    let place = place.split(',').map(str::parse).collect::<std::result::Result<Vec<f32>, _>>()?;
    let [x, y, side] = place[..].try_into()?;
    let icon = ALL_ICONS.iter().find(|icon| icon_to_html_name(icon) == name);
    let (mut shape, _) = icon.and_then(|icon| Shape::of(face, icon_to_char(*icon))).ok_or(name)?;
    let scale = side / f32::from(face.units_per_em());
    shape.points().for_each(|point| *point = [x + point[0] * scale, y + point[1] * scale]);
    Ok(shape)
}

/// As large as fits a square as high as a capital.
fn outline(face: &Face<'_>, parts: &str) -> Result<Shape> {
    let mut shape = Shape::default();
    for words in parts.split_whitespace() {
        shape.curves.extend(part(face, words)?.curves);
    }
    let [[left, right], [bottom, top]] = [shape.span(0), shape.span(1)];
    let scale = CAP_HEIGHT / (right - left).max(top - bottom);
    for [x, y] in shape.points() {
        *x = (*x - left) * scale + SIDE_BEARING;
        *y = (*y - (bottom + top) / 2.0) * scale + CAP_HEIGHT / 2.0;
    }
    Ok(shape)
}

/// The dots of the drawing that is so wide, row by row from the lowest bit.
fn drawing(rows: &str, side: usize) -> u128 {
    let dots = rows.split_whitespace().filter(|row| row.len() == side).flat_map(str::chars);
    dots.rev().fold(0, |bits, dot| (bits << 1) | u128::from(dot == '#'))
}

pub fn pack(glyphs: &mut Vec<u8>) -> Result<String> {
    let (face, mut index) = (Face::parse(FONT, 0)?, BTreeMap::new());
    for entry in include_str!("icons.txt").split("\n\n").skip(1) {
        let (heading, rows) = entry.split_once('\n').unwrap_or((entry, ""));
        let (characters, parts) = heading.split_once(' ').ok_or(heading)?;
        let shape = outline(&face, parts)?;
        let outline = shape.pack(shape.span(0)[1] + SIDE_BEARING, glyphs);
        let (seven, nine) = (drawing(rows, 7), drawing(rows, 9));
        let start = glyphs.len();
        glyphs.extend([seven, nine].into_iter().flat_map(u128::to_le_bytes));
        let drawings = (seven != 0).then_some(start);
        for c in characters.chars() {
            index.insert(
                c,
                format!("({c:?}, Icon {{ outline: {outline}, drawings: {drawings:?} }}),\n"),
            );
        }
    }
    Ok(index.into_values().collect())
}
