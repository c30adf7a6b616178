//! Draws a letter or an icon from its outline, at any size. Strokes are fitted to whole dots first,
//! so that all of them come out equally thick.

use std::ops::Range;

use ab_glyph_rasterizer::{Rasterizer, point};

use super::packed::GLYPHS;

/// Heights in an outline's units: of capitals and digits, of `h`, and of the tail of `p`.
pub const CAP_HEIGHT: f32 = 1456.0;
pub const ASCENDER: i16 = 1536;
pub const DESCENDER: i16 = -437;
/// The lines that letters stand on and reach up to.
const GUIDES: [f32; 3] = [0.0, 1082.0, CAP_HEIGHT];
/// How thick a stroke can be.
const STROKE_WIDTHS: Range<f32> = 130.0..290.0;

/// Strokes are rounded to a multiple of this first, so that those which differ by a hair come out alike.
const STROKE_QUANTUM: f32 = 25.0;

static LETTERS: &[(char, Outline)] = &include!(concat!(env!("OUT_DIR"), "/letters.rs"));

#[derive(Clone, Copy, Debug)]
pub struct Outline {
    pub(super) start: u32,
    pub(super) curves: u16,
    pub advance: i16,
    pub top: i16,
    pub bottom: i16,
}

/// Its start, its control point and its end. Ink lies to its right.
type Curve = [[f32; 2]; 3];

pub fn letter(c: char) -> Option<Outline> {
    Some(LETTERS[LETTERS.binary_search_by_key(&c, |entry| entry.0).ok()?].1)
}

impl Outline {
    fn curves(&self) -> Vec<Curve> {
        let bytes = &GLYPHS[self.start as usize..][..usize::from(self.curves) * 12];
        let curve = |bytes: &[u8]| {
            let number = |at: usize| f32::from(i16::from_le_bytes([bytes[at], bytes[at + 1]]));
            [0, 4, 8].map(|at| [number(at), number(at + 2)])
        };
        bytes.chunks(12).map(curve).collect()
    }

    /// Calls `ink` with each dot: how far it is to the right of the pen, and above the baseline.
    /// `scale` is the dots of a unit, across and up.
    pub fn draw(&self, scale: [f32; 2], mut ink: impl FnMut(isize, isize)) {
        let mut curves = self.curves();
        let fits = [0, 1].map(|axis| GridFit::of(&curves, axis, scale));
        for point in curves.iter_mut().flatten() {
            *point = [0, 1].map(|axis| fits[axis].place(point[axis]));
        }
        let along = |axis: usize| curves.iter().flatten().map(move |point| point[axis]);
        let [left, bottom] = [0, 1].map(|axis| along(axis).fold(0.0, f32::min).floor());
        let [right, top] = [0, 1].map(|axis| along(axis).fold(0.0, f32::max).ceil() + 1.0);
        let mut raster = Rasterizer::new((right - left) as usize, (top - bottom) as usize);
        for curve in &curves {
            let [start, control, end] = curve.map(|[x, y]| point(x - left, y - bottom));
            raster.draw_quad(start, control, end);
        }
        raster.for_each_pixel_2d(|x, y, covered| {
            if covered >= 0.5 {
                ink(x as isize + left as isize, y as isize + bottom as isize);
            }
        });
    }
}

/// Where the straight edges and the tips of a shape go along one axis.
struct GridFit {
    /// In units and in whole dots, in rising order.
    edges: Vec<(f32, f32)>,
    scale: f32,
}

impl GridFit {
    fn of(curves: &[Curve], axis: usize, scales: [f32; 2]) -> Self {
        // Each with the way to its ink: 1 or -1.
        let mut found: Vec<(f32, f32)> = Vec::new();
        for [from, to] in curves.iter().flat_map(|[a, b, c]| [[a, b], [b, c]]) {
            let (across, along) = (to[axis] - from[axis], to[1 - axis] - from[1 - axis]);
            if along.abs() > 40.0 && across.abs() < 4.0 {
                found.push((from[axis], if (along > 0.0) == (axis == 0) { 1.0 } else { -1.0 }));
            }
        }
        found.sort_unstable_by_key(|(at, _)| *at as i32);
        let (scale, is_guide) = (scales[axis], |at: f32| axis == 1 && GUIDES.contains(&at));
        let place = |(at, way): (f32, f32)| {
            let opposite = found.iter().filter(|other| other.1 != way);
            let gaps = opposite
                .map(|other| (other.0 - at) * way)
                .filter(|gap| STROKE_WIDTHS.contains(gap));
            let Some(gap) = gaps.reduce(f32::min).filter(|_| !is_guide(at)) else {
                return (at * scale).round();
            };
            // Narrowed type has its level strokes thinned as much as its upright ones.
            let dots =
                ((gap / STROKE_QUANTUM).round() * STROKE_QUANTUM * scales[0].max(0.85 * scale))
                    .round()
                    .max(1.0);
            match at + gap * way {
                other if is_guide(other) => (other * scale).round() - dots * way,
                other => {
                    ((at + other) / 2.0 * scale - dots / 2.0).round() + dots * (1.0 - way) / 2.0
                }
            }
        };
        let mut edges: Vec<(f32, f32)> = Vec::new();
        for edge in &found {
            let before = edges.last().map_or(f32::MIN, |last| last.1);
            edges.push((edge.0, place(*edge).max(before)));
        }
        Self { edges, scale }
    }

    fn place(&self, at: f32) -> f32 {
        let (below, above) = self.edges.split_at(self.edges.partition_point(|edge| edge.0 <= at));
        match (below.last(), above.first()) {
            (Some(low), Some(high)) => low.1 + (at - low.0) / (high.0 - low.0) * (high.1 - low.1),
            (Some(edge), None) | (None, Some(edge)) => edge.1 + (at - edge.0) * self.scale,
            (None, None) => at * self.scale,
        }
    }
}
