//! Packs the outlines of large type, as quadratic curves.

use std::fmt::Write;

use ttf_parser::{Face, OutlineBuilder};

use crate::Result;

/// The heights of Roboto's capitals and small letters, of 2048 to the em.
pub const CAP_HEIGHT: f32 = 1456.0;
const X_HEIGHT: f32 = 1082.0;
/// Round letters reach so far over those lines, which in one bit would be a stray row.
const OVERSHOOT: f32 = 30.0;

pub type Point = [f32; 2];

/// Each curve is its start, its control point and its end.
#[derive(Default)]
pub struct Shape {
    pub curves: Vec<[Point; 3]>,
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
    /// With its advance.
    pub fn of(face: &Face<'_>, c: char) -> Option<(Self, f32)> {
        let (id, mut shape) = (face.glyph_index(c)?, Self::default());
        face.outline_glyph(id, &mut shape);
        Some((shape, face.glyph_hor_advance(id)?.into()))
    }

    pub fn points(&mut self) -> impl Iterator<Item = &mut Point> {
        self.curves.iter_mut().flatten()
    }

    /// The least and the most along an axis.
    pub fn span(&self, axis: usize) -> [f32; 2] {
        let values = || self.curves.iter().flatten().map(|point| point[axis]);
        [f32::min, f32::max].map(|pick| values().reduce(pick).unwrap_or(0.0))
    }

    /// Adds it to `glyphs`, and gives its entry for an index.
    pub fn pack(&self, advance: f32, glyphs: &mut Vec<u8>) -> String {
        let (start, count) = (glyphs.len(), self.curves.len());
        let numbers = self.curves.iter().flatten().flatten();
        glyphs.extend(numbers.flat_map(|number| (number.round() as i16).to_le_bytes()));
        let [bottom, top] = self.span(1).map(f32::round);
        format!(
            "Outline {{ start: {start}, curves: {count}, advance: {advance:.0}, top: {top}, bottom: {bottom} }}"
        )
    }
}

/// Roboto Medium, under the Apache License 2.0.
pub fn pack_letters(glyphs: &mut Vec<u8>) -> Result<String> {
    let face = Face::parse(damascene_fonts_roboto::ROBOTO_MEDIUM, 0)?;
    let mut index = String::new();
    let wanted = [
        ' '..='~',
        '\u{a0}'..='\u{21b}',
        '\u{384}'..='\u{4e9}',
        '\u{1ea0}'..='\u{1ef9}',
        '\u{2010}'..='\u{2265}',
    ];
    for c in wanted.into_iter().flatten() {
        let Some((mut shape, advance)) = Shape::of(&face, c) else { continue };
        for [_, y] in shape.points() {
            let passed = [(0.0, -*y), (X_HEIGHT, *y - X_HEIGHT), (CAP_HEIGHT, *y - CAP_HEIGHT)];
            if let Some((line, _)) = passed.iter().find(|(_, by)| (0.0..OVERSHOOT).contains(by)) {
                *y = *line;
            }
        }
        writeln!(index, "({c:?}, {}),", shape.pack(advance, glyphs))?;
    }
    Ok(index)
}
