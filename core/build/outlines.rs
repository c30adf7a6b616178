//! Packs the outlines of the scalable font that is used for large text, as quadratic Bézier curves.

use std::fmt::Write;

use ttf_parser::{Face, OutlineBuilder};

use crate::Result;

/// The height of Roboto's capitals, in font units (2048 to the em).
pub const CAP_HEIGHT: f32 = 1456.0;
/// The height of Roboto's lower-case letters such as `x`, in font units (2048 to the em).
const X_HEIGHT: f32 = 1082.0;
/// The limit, in font units, below which a round letter's overshoot past the baseline, the x-height
/// or the cap height is removed. In a 1-bit image, the overshoot would be a stray row.
const OVERSHOOT: f32 = 30.0;

/// A point of an outline as `[x, y]`, with y pointing up.
pub type Point = [f32; 2];

/// The outline of a letter or an icon, as a list of quadratic Bézier curves.
#[derive(Default)]
pub struct Shape {
    /// The curves, each given as its start point, its control point and its end point.
    pub curves: Vec<[Point; 3]>,
    /// The point at which the next curve starts, while the outline is being read from a font.
    pen: Point,
}

impl OutlineBuilder for Shape {
    fn move_to(&mut self, x: f32, y: f32) {
        self.pen = [x, y];
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.quad_to(self.pen[0], self.pen[1], x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.curves.push([self.pen, [x1, y1], [x, y]]);
        self.pen = [x, y];
    }

    fn curve_to(&mut self, _: f32, _: f32, _: f32, _: f32, _: f32, _: f32) {
        unreachable!("TrueType has no cubic curves");
    }

    fn close(&mut self) {}
}

impl Shape {
    /// Returns the outline of `c` in `face` and its advance width, both in font units. Returns
    /// `None` if the font lacks `c`.
    pub fn from_font(face: &Face<'_>, c: char) -> Option<(Self, f32)> {
        let id = face.glyph_index(c)?;
        let mut shape = Self::default();
        face.outline_glyph(id, &mut shape);
        Some((shape, face.glyph_hor_advance(id)?.into()))
    }

    /// Returns every point of every curve, including the control points, for modification.
    pub fn points_mut(&mut self) -> impl Iterator<Item = &mut Point> {
        self.curves.iter_mut().flatten()
    }

    /// Returns the minimum and maximum x coordinate of all points, or zeros for an empty shape.
    pub fn x_bounds(&self) -> [f32; 2] {
        self.bounds(0)
    }

    /// Returns the minimum and maximum y coordinate of all points, or zeros for an empty shape.
    pub fn y_bounds(&self) -> [f32; 2] {
        self.bounds(1)
    }

    /// Returns the minimum and maximum coordinate of all points along `axis` (0 for x, 1 for y), or
    /// zeros for an empty shape.
    fn bounds(&self, axis: usize) -> [f32; 2] {
        let values = || self.curves.iter().flatten().map(|point| point[axis]);
        let min = values().reduce(f32::min).unwrap_or(0.0);
        let max = values().reduce(f32::max).unwrap_or(0.0);
        [min, max]
    }

    /// Appends the curves to `glyphs` as little-endian `i16` coordinates. Returns the Rust source
    /// of the `Outline` that refers to them. `advance` is the advance width in font units.
    pub fn pack(&self, advance: f32, glyphs: &mut Vec<u8>) -> String {
        let start = glyphs.len();
        let count = self.curves.len();
        for coordinate in self.curves.iter().flatten().flatten() {
            glyphs.extend((coordinate.round() as i16).to_le_bytes());
        }
        let [bottom, top] = self.y_bounds().map(f32::round);
        format!(
            "Outline {{ start: {start}, curves: {count}, advance: {advance:.0}, \
             top: {top}, bottom: {bottom} }}"
        )
    }
}

/// Returns the height `y` (in font units), moved onto the baseline, the x-height or the cap height
/// if it lies less than [`OVERSHOOT`] beyond that line.
fn remove_overshoot(y: f32) -> f32 {
    let is_overshoot = |distance: f32| (0.0..OVERSHOOT).contains(&distance);
    if is_overshoot(-y) {
        0.0
    } else if is_overshoot(y - X_HEIGHT) {
        X_HEIGHT
    } else if is_overshoot(y - CAP_HEIGHT) {
        CAP_HEIGHT
    } else {
        y
    }
}

/// Appends the outlines of Roboto Medium, which is under the Apache License 2.0, to `glyphs`.
/// Returns the Rust source for the elements of the `LETTERS` table, sorted by character.
pub fn pack_letters(glyphs: &mut Vec<u8>) -> Result<String> {
    let face = Face::parse(damascene_fonts_roboto::ROBOTO_MEDIUM, 0)?;
    let mut table = String::new();
    let wanted = [
        ' '..='~',               // ASCII
        '\u{a0}'..='\u{21b}',    // Latin-1 and Latin Extended
        '\u{384}'..='\u{4e9}',   // Greek and Cyrillic
        '\u{1ea0}'..='\u{1ef9}', // Vietnamese
        '\u{2010}'..='\u{2265}', // punctuation, currencies and mathematical symbols
    ];
    for c in wanted.into_iter().flatten() {
        let Some((mut shape, advance)) = Shape::from_font(&face, c) else { continue };
        for [_, y] in shape.points_mut() {
            *y = remove_overshoot(*y);
        }
        let outline = shape.pack(advance, glyphs);
        writeln!(table, "({c:?}, {outline}),")?;
    }
    Ok(table)
}
