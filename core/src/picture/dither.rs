//! From shades of grey to black and white, or to a grey panel's levels.
//!
//! Each dot depends only on its own shade and the eight around it, so a small change in a live
//! source moves only the dots near it. Error diffusion is for still pictures.

use std::array;

use wide::u8x16;

use super::greys::GreyPattern;
use super::thin_lines::{self, PAPER_RANGE, restore_lines};
use super::{BLACK, Conversion, Levels, Picture, Size, WHITE};
use crate::words::Named;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dither {
    /// A sharp cut at edges and in drawn graphics, a pattern in smooth areas.
    #[default]
    Auto,
    /// A pattern everywhere.
    Ordered,
    /// A sharp cut everywhere.
    Threshold,
}

impl Named for Dither {
    const NAMES: &'static [(&'static str, Self)] =
        &[("auto", Self::Auto), ("ordered", Self::Ordered), ("threshold", Self::Threshold)];
}

/// So many dots are dithered at once.
pub const VECTOR_LEN: usize = 16;

/// Neighbours that differ by this much are an edge, as in smoothed text.
const EDGE_CONTRAST: u8 = 112;
/// So are neighbours of just two shades this far apart, as in coloured text. The steps of a picture in 16
/// greys are just too close.
const DRAWN_EDGE_CONTRAST: u8 = 18;
/// The first of the four shades that the text console's "white" has at the various depths.
const CONSOLE_GREY: u8 = 169;

#[derive(Clone, Copy)]
pub enum Shrinking {
    None,
    /// By about this factor.
    By(usize),
}

/// A dot's place from 0 to 63 in an 8x8 Bayer matrix.
pub fn bayer_rank(x: usize, y: usize) -> u8 {
    let digit = |bit: usize| ((((x ^ y) >> bit) & 1) << 1) | (y >> bit) & 1;
    ((digit(0) << 4) | (digit(1) << 2) | digit(2)) as u8
}

/// The darkest shade that is white at a dot. Shades near the ends stay solid, so off-white paper is
/// not speckled.
fn bayer_threshold(x: usize, y: usize) -> u8 {
    33 + 3 * bayer_rank(x, y)
}

pub struct Ditherer {
    adapts: bool,
    /// Flat areas of the console's "white" are taken for white.
    pub is_console: bool,
    /// How far from the paper a line has to be, after shrinking has thinned it.
    line_depth: Option<u8>,
    /// The shade at which each dot turns white, repeating across and down.
    cuts: [u8x16; 8],
    /// For a grey panel. So faint a pattern blurs no edge, and takes the place of all the above.
    greys: Option<GreyPattern>,
}

impl Ditherer {
    /// A source `is_coarse` if it has less than a byte for each colour.
    pub fn new(how: Conversion, scaled: Shrinking, is_coarse: bool) -> Self {
        let cut = |x, y| if how.dither == Dither::Threshold { how.threshold } else { bayer_threshold(x, y) };
        let cuts = array::from_fn(|y| u8x16::new(array::from_fn(|x| cut(x, y))));
        let line_depth = match scaled {
            Shrinking::None => None,
            Shrinking::By(factor) => Some(thin_lines::min_depth(factor)),
        };
        let greys =
            (how.levels == Levels::Sixteen).then(|| GreyPattern::new(how.dither, is_coarse));
        let adapts = how.dither == Dither::Auto && greys.is_none();
        Self { adapts, is_console: false, line_depth, cuts, greys }
    }

    /// Makes the `dots` of row `y` from its shades and those above and below it. Each row has a
    /// neighbour at the left, and is padded to whole vectors and one more neighbour.
    pub fn dither_row(&self, rows: [&[u8]; 3], y: usize, dots: &mut [u8]) {
        // The vectors stay as wide, but AVX needs fewer instructions for them.
        #[multiversion::multiversion(targets("x86_64+avx2"))]
        #[inline(never)]
        fn dither_row(how: &Ditherer, rows: [&[u8]; 3], cuts: u8x16, dots: &mut [u8]) {
            how.for_each_vector(rows, dots, |shades| at_least(shades, cuts));
        }
        if let Some(greys) = &self.greys {
            dots.copy_from_slice(&rows[1][1..=dots.len()]);
            return greys.apply(y, dots);
        }
        dither_row(self, rows, self.cuts[y % 8], dots);
    }

    /// Likewise, but what would be patterned keeps its shade, to be enlarged first.
    #[inline(never)]
    pub fn threshold_edges(&self, rows: [&[u8]; 3], shades: &mut [u8]) {
        self.for_each_vector(rows, shades, |shades| shades);
    }

    /// Patterns row `y` in place, without regard to edges.
    pub fn pattern(&self, y: usize, dots: &mut [u8]) {
        if let Some(greys) = &self.greys {
            return greys.apply(y, dots);
        }
        for (dot, cut) in dots.iter_mut().zip(self.cuts[y % 8].as_array().iter().cycle()) {
            *dot = if *dot >= *cut { WHITE } else { BLACK };
        }
    }

    pub fn dither_all(&self, picture: &mut Picture) {
        let size = picture.size();
        let mut padded = Picture::filled(padded(size), BLACK);
        (0..size.height).for_each(|y| _ = store_row(&mut padded, y, picture.row(y)));
        for y in 0..size.height {
            self.dither_row(row_with_neighbours(&padded, y, size.height), y, picture.row_mut(y));
        }
    }

    #[inline(always)]
    fn for_each_vector(
        &self,
        [above, here, below]: [&[u8]; 3],
        dots: &mut [u8],
        flat: impl Fn(u8x16) -> u8x16,
    ) {
        for (n, dots) in dots.chunks_mut(VECTOR_LEN).enumerate() {
            let part = || n * VECTOR_LEN..n * VECTOR_LEN + VECTOR_LEN + 2;
            let shifted = |part: &[u8], by: usize| {
                u8x16::new(*part[by..].first_chunk().unwrap_or(&[0; VECTOR_LEN]))
            };
            let shades = shifted(&here[part()], 1);
            let mut white = flat(shades);
            // Black and white stay so whatever lies around them.
            if self.adapts && at_least(shades, u8x16::splat(128)) != shades {
                let parts = [&above[part()], &here[part()], &below[part()]];
                white = self.sharpen(array::from_fn(|i| shifted(parts[i / 3], i % 3)), white);
            }
            match dots.first_chunk_mut() {
                Some(whole) => *whole = white.to_array(),
                None => dots.copy_from_slice(&white.as_array()[..dots.len()]),
            }
        }
    }

    /// At edges, a dot takes whichever of the extremes around it is nearer.
    #[inline(always)]
    fn sharpen(&self, around: [u8x16; 9], patterned: u8x16) -> u8x16 {
        let (splat, shade) = (u8x16::splat, around[4]);
        let (low, high) = around
            .iter()
            .fold((shade, shade), |(low, high), next| (low.min(*next), high.max(*next)));
        let extreme = |shade: &u8x16| shade.simd_eq(low) | shade.simd_eq(high);
        let two_shades = around.iter().fold(splat(255), |all, shade| all & extreme(shade));
        let mut edge = at_least(high - low, two_shades.select(splat(DRAWN_EDGE_CONTRAST), splat(EDGE_CONTRAST)));
        if self.is_console {
            edge |= low.simd_eq(high) & at_least(splat(3), low - splat(CONSOLE_GREY));
        }
        let mut white = edge.select(at_least(shade - low, high - shade), patterned);
        if let Some(depth) = self.line_depth {
            if at_least(high, splat(WHITE - PAPER_RANGE)).any() {
                white = restore_lines(around, [high, low], depth, white);
            }
            if at_least(splat(PAPER_RANGE), low).any() {
                white = !restore_lines(around.map(|shade| !shade), [!low, !high], depth, !white);
            }
        }
        white
    }
}

/// The size that holds a picture's rows as `dither_row` takes them.
pub fn padded(size: Size) -> Size {
    Size::new(size.width.next_multiple_of(VECTOR_LEN) + 2, size.height)
}

/// Makes `row` row `y` of a padded picture, and tells whether that changed it.
pub fn store_row(padded: &mut Picture, y: usize, row: &[u8]) -> bool {
    let (left, rest) = padded.row_mut(y).split_at_mut(1);
    let (kept, right) = rest.split_at_mut(row.len());
    let changed = kept != row;
    kept.copy_from_slice(row);
    (left[0], right[0]) = (row[0], row[row.len() - 1]);
    changed
}

/// Row `y` of so many `rows`, between those above and below it.
pub fn row_with_neighbours(padded: &Picture, y: usize, rows: usize) -> [&[u8]; 3] {
    [y.saturating_sub(1), y, (y + 1).min(rows - 1)].map(|y| padded.row(y))
}

/// Floyd and Steinberg's error diffusion, to and fro so that it leaves no slant.
pub fn diffuse(picture: &mut Picture, levels: Levels) {
    let width = picture.size().width;
    // In sixteenths, with a neighbour at each end.
    let (mut owed, mut below) = (vec![0i32; width + 2], vec![0i32; width + 2]);
    for y in 0..picture.size().height {
        for along in 0..width {
            let (x, ahead, behind) = match y % 2 {
                0 => (along + 1, along + 2, along),
                _ => (width - along, width - along - 1, width - along + 1),
            };
            let dot = &mut picture.row_mut(y)[x - 1];
            let wanted = i32::from(*dot) + owed[x] / 16;
            *dot = levels.nearest(wanted);
            let error = wanted - i32::from(*dot);
            owed[ahead] += 7 * error;
            below[behind] += 3 * error;
            below[x] += 5 * error;
            below[ahead] += error;
        }
        std::mem::swap(&mut owed, &mut below);
        below.fill(0);
    }
}

/// 255 where it holds, which is also white.
pub(super) fn at_least(a: u8x16, b: u8x16) -> u8x16 {
    a.max(b).simd_eq(a)
}
