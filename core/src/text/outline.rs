//! Rasterises a letter or an icon from its outline, at any size.
//!
//! The outline is first fitted to the grid of dots (hinted), so that all strokes come out equally
//! thick. Outlines are measured in font units, 2048 to the em, and y points up from the baseline.

use std::ops::Range;

use ab_glyph_rasterizer::{Rasterizer, point};

use super::packed::GLYPHS;

/// The height of capitals and digits, in font units (2048 to the em).
pub const CAP_HEIGHT: f32 = 1456.0;
/// The height of lower-case letters such as `x`, in font units (2048 to the em).
const X_HEIGHT: f32 = 1082.0;
/// The height of tall lower-case letters such as `h`, in font units (2048 to the em).
pub const ASCENDER: i16 = 1536;
/// The lowest point of letters such as `p`, in font units relative to the baseline.
pub const DESCENDER: i16 = -437;
/// The heights that letters stand on and reach up to, in font units. An edge at one of these is
/// always rounded to the nearest dot, so that letters line up with each other.
const GUIDES: [f32; 3] = [0.0, X_HEIGHT, CAP_HEIGHT];
/// The range of distances, in font units, within which two facing edges of an outline count as the
/// sides of one stroke.
const STROKE_WIDTHS: Range<f32> = 130.0..290.0;
/// The step, in font units, to which a stroke's width is rounded before it is scaled. This makes
/// strokes of nearly equal width come out equally thick.
const STROKE_QUANTUM: f32 = 25.0;
/// The length, in font units, that a segment of an outline has to exceed to count as an edge, which
/// is a horizontal or vertical side that is snapped to whole dots.
const MIN_EDGE_LENGTH: f32 = 40.0;
/// The sideways deviation, in font units, that a segment of an outline has to stay below to count
/// as an edge, which is a horizontal or vertical side that is snapped to whole dots.
const MAX_EDGE_SLANT: f32 = 4.0;
/// The size of a [`Curve`] in [`GLYPHS`], in bytes: three points of two little-endian `i16`s each.
const CURVE_LEN: usize = 12;

/// The index of the horizontal coordinate in a point or a scale.
const X: usize = 0;
/// The index of the vertical coordinate in a point or a scale.
const Y: usize = 1;

/// The outline of each character of the built-in outline font, sorted by character. The build
/// script generates it.
static LETTERS: &[(char, Outline)] = &include!(concat!(env!("OUT_DIR"), "/letters.rs"));

/// The metrics of a scalable letter or icon, and the location of its curves in [`GLYPHS`].
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    /// The byte offset of the first curve in [`GLYPHS`].
    pub(super) start: u32,
    /// The number of curves.
    pub(super) curves: u16,
    /// The distance from this character's origin to that of the next, in font units.
    pub advance: i16,
    /// The height of the highest point above the baseline, in font units.
    pub top: i16,
    /// The height of the lowest point in font units, which is negative below the baseline.
    pub bottom: i16,
}

/// A quadratic Bézier curve: its start, control and end points, each as `[x, y]`. The ink lies to
/// the right of the direction of travel.
type Curve = [[f32; 2]; 3];

/// Returns the outline of `c` in the built-in outline font, or `None` if the font lacks it.
pub fn letter(c: char) -> Option<Outline> {
    let index = LETTERS.binary_search_by_key(&c, |(key, _)| *key).ok()?;
    Some(LETTERS[index].1)
}

impl Outline {
    /// Decodes the outline's curves from [`GLYPHS`]. Their coordinates are in font units.
    fn read_curves(&self) -> Vec<Curve> {
        let bytes = &GLYPHS[self.start as usize..][..usize::from(self.curves) * CURVE_LEN];
        let decode_curve = |bytes: &[u8]| {
            let coordinate =
                |offset: usize| f32::from(i16::from_le_bytes([bytes[offset], bytes[offset + 1]]));
            [0, 4, 8].map(|offset| [coordinate(offset), coordinate(offset + 2)])
        };
        bytes.chunks(CURVE_LEN).map(decode_curve).collect()
    }

    /// Rasterises the outline, and calls `plot(x, y)` for each dot that is at least half covered.
    ///
    /// `x` counts to the right of the character's origin, and `y` up from the baseline. `scale` is
    /// the horizontal and vertical scale, in dots per font unit.
    pub fn draw(&self, scale: [f32; 2], mut plot: impl FnMut(isize, isize)) {
        let mut curves = self.read_curves();
        let fits = [X, Y].map(|axis| GridFit::new(&curves, axis, scale));
        for point in curves.iter_mut().flatten() {
            *point = [X, Y].map(|axis| fits[axis].to_dots(point[axis]));
        }
        let coordinates = |axis: usize| curves.iter().flatten().map(move |point| point[axis]);
        let [left, bottom] = [X, Y].map(|axis| coordinates(axis).fold(0.0, f32::min).floor());
        let [right, top] = [X, Y].map(|axis| coordinates(axis).fold(0.0, f32::max).ceil() + 1.0);
        let mut raster = Rasterizer::new((right - left) as usize, (top - bottom) as usize);
        for curve in &curves {
            let [start, control, end] = curve.map(|[x, y]| point(x - left, y - bottom));
            raster.draw_quad(start, control, end);
        }
        raster.for_each_pixel_2d(|x, y, coverage| {
            if coverage >= 0.5 {
                plot(x as isize + left as isize, y as isize + bottom as isize);
            }
        });
    }
}

/// A place where an outline runs perpendicular to an axis: a straight side, or the tip of a curve.
#[derive(Clone, Copy)]
struct Edge {
    /// The coordinate on that axis, in font units.
    position: f32,
    /// 1.0 if the ink lies towards higher coordinates, and -1.0 if towards lower ones.
    ink_direction: f32,
}

/// Returns the edges (straight sides and tips of curves) of `curves` that are perpendicular to
/// `axis` ([`X`] or [`Y`]), sorted by position.
fn find_edges(curves: &[Curve], axis: usize) -> Vec<Edge> {
    let other_axis = 1 - axis;
    let segments =
        curves.iter().flat_map(|[start, control, end]| [[start, control], [control, end]]);
    let mut edges = Vec::new();
    for [from, to] in segments {
        let slant = to[axis] - from[axis];
        let length = to[other_axis] - from[other_axis];
        if length.abs() > MIN_EDGE_LENGTH && slant.abs() < MAX_EDGE_SLANT {
            // Ink lies to the right of the direction of travel.
            let ink_direction = if (length > 0.0) == (axis == X) { 1.0 } else { -1.0 };
            edges.push(Edge { position: from[axis], ink_direction });
        }
    }
    edges.sort_unstable_by_key(|edge| edge.position as i32);
    edges
}

/// Returns the position of `edge` in whole dots, chosen so that similar strokes are equally thick.
///
/// `edges` are all the edges on `axis`, and `scales` is the horizontal and vertical scale in dots
/// per font unit.
fn snap_edge(edge: Edge, edges: &[Edge], axis: usize, scales: [f32; 2]) -> f32 {
    let Edge { position, ink_direction } = edge;
    let scale = scales[axis];
    let is_guide = |position: f32| axis == Y && GUIDES.contains(&position);
    if is_guide(position) {
        return (position * scale).round();
    }
    let stroke_width = edges
        .iter()
        .filter(|other| other.ink_direction != ink_direction)
        .map(|other| (other.position - position) * ink_direction)
        .filter(|distance| STROKE_WIDTHS.contains(distance))
        .reduce(f32::min);
    let Some(stroke_width) = stroke_width else {
        return (position * scale).round();
    };

    // In narrowed text, horizontal strokes are thinned as much as vertical ones, by up to 15%.
    let stroke_scale = scales[X].max(0.85 * scale);
    let rounded_width = (stroke_width / STROKE_QUANTUM).round() * STROKE_QUANTUM;
    let stroke_dots = (rounded_width * stroke_scale).round().max(1.0);
    let opposite = position + stroke_width * ink_direction;
    if is_guide(opposite) {
        return (opposite * scale).round() - stroke_dots * ink_direction;
    }
    // Keep the middle of the stroke as close as possible to its exact position.
    let low_side = ((position + opposite) / 2.0 * scale - stroke_dots / 2.0).round();
    if ink_direction > 0.0 { low_side } else { low_side + stroke_dots }
}

/// The position of an outline's horizontal or vertical edge before and after it is fitted to the
/// grid of dots.
struct Anchor {
    /// The original position, in font units.
    units: f32,
    /// The fitted position, in whole dots.
    dots: f32,
}

/// A mapping from font units to dots along one axis that puts an outline's edges on whole dots.
struct GridFit {
    /// The fitted edges, in ascending order.
    anchors: Vec<Anchor>,
    /// The scale that applies outside the outermost edges, in dots per font unit.
    scale: f32,
}

impl GridFit {
    /// Fits the edges of `curves` along `axis` ([`X`] or [`Y`]). `scales` is the horizontal and
    /// vertical scale, in dots per font unit.
    fn new(curves: &[Curve], axis: usize, scales: [f32; 2]) -> Self {
        let edges = find_edges(curves, axis);
        let mut anchors: Vec<Anchor> = Vec::new();
        for edge in &edges {
            // Rounding must not move an edge past the one before it.
            let min_dots = anchors.last().map_or(f32::MIN, |previous| previous.dots);
            let dots = snap_edge(*edge, &edges, axis, scales).max(min_dots);
            anchors.push(Anchor { units: edge.position, dots });
        }
        Self { anchors, scale: scales[axis] }
    }

    /// Converts a coordinate from font units to dots, interpolating between the nearest edges.
    fn to_dots(&self, units: f32) -> f32 {
        let split = self.anchors.partition_point(|anchor| anchor.units <= units);
        let (below, above) = self.anchors.split_at(split);
        match (below.last(), above.first()) {
            (Some(low), Some(high)) => {
                let fraction = (units - low.units) / (high.units - low.units);
                low.dots + fraction * (high.dots - low.dots)
            }
            (Some(nearest), None) | (None, Some(nearest)) => {
                nearest.dots + (units - nearest.units) * self.scale
            }
            (None, None) => units * self.scale,
        }
    }
}
