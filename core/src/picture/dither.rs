//! Dithers shades of grey to black and white, or to a grey panel's levels.
//!
//! With a `Ditherer`, each dot depends only on its own shade and the eight around it, so a small
//! change in a live source changes only the dots near it. Error diffusion (`diffuse`) lacks that
//! property, and is for still pictures.
//!
//! The SIMD code represents a condition as a mask, which is 255 in the lanes where it holds and 0
//! in the others. A mask is therefore also a row of white and black dots.

use std::array;

use wide::u8x16;

use super::greys::GreyPattern;
use super::thin_lines::{self, PAPER_RANGE, restore_lines};
use super::{BLACK, Conversion, Levels, Picture, Size, WHITE};
use crate::user_text::Named;

/// The method by which shades of grey are reduced to the levels that a panel can show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dither {
    /// Thresholds edges and drawn graphics to keep them sharp, and uses ordered dithering in smooth
    /// areas. On a grey panel this is the same as `Ordered`.
    #[default]
    Auto,
    /// Uses ordered dithering (an 8x8 Bayer pattern) everywhere.
    Ordered,
    /// Uses no pattern: compares each shade with a fixed threshold, or on a grey panel rounds it to
    /// the nearest level.
    Threshold,
}

impl Named for Dither {
    const NAMES: &'static [(&'static str, Self)] =
        &[("auto", Self::Auto), ("ordered", Self::Ordered), ("threshold", Self::Threshold)];
}

/// The number of dots in one SIMD vector, which are dithered at once.
pub const VECTOR_LEN: usize = 16;

/// The smallest difference in shade (0 to 255) within 3x3 dots that counts as an edge, as in
/// anti-aliased text. An edge is made black or white instead of being patterned.
const EDGE_CONTRAST: u8 = 112;
/// The smallest difference in shade (0 to 255) that counts as an edge, and so is not patterned,
/// where 3x3 dots have only two shades, as in coloured text. It is just above 17, so that the steps
/// of a picture in 16 greys are not edges.
const DRAWN_EDGE_CONTRAST: u8 = 18;
/// The darkest of the four consecutive shades that the Linux text console's "white" has, depending
/// on the framebuffer's colour depth.
const CONSOLE_GREY: u8 = 169;

/// Whether a source was shrunk by averaging before it is dithered, which makes thin lines faint.
#[derive(Clone, Copy)]
pub enum Shrinking {
    /// The source was not shrunk, or was shrunk without averaging.
    None,
    /// The source was shrunk by this factor, which is rounded up.
    By(usize),
}

/// Returns the entry, from 0 to 63, of the repeating 8x8 Bayer matrix at the dot (`x`, `y`).
pub fn bayer_rank(x: usize, y: usize) -> u8 {
    let digit = |bit: usize| ((((x ^ y) >> bit) & 1) << 1) | ((y >> bit) & 1);
    ((digit(0) << 4) | (digit(1) << 2) | digit(2)) as u8
}

/// Returns the darkest shade that ordered dithering makes white at the dot (`x`, `y`).
///
/// The thresholds run only from 33 to 222. Shades near black and white therefore stay solid, and
/// off-white paper is not speckled.
fn bayer_threshold(x: usize, y: usize) -> u8 {
    33 + 3 * bayer_rank(x, y)
}

/// The settings and precomputed patterns for dithering a picture row by row.
pub struct Ditherer {
    /// True if edges are thresholded instead of patterned, as `Dither::Auto` does in black and
    /// white.
    sharpens_edges: bool,
    /// True if the source shows the Linux text console, so that flat areas of the console's light
    /// grey are treated as white.
    pub is_console: bool,
    /// The smallest difference from the background, in shades, that a thin line needs after
    /// shrinking in order to be redrawn as a solid line. `None` if the source was not shrunk by
    /// averaging, so that no lines need restoring.
    min_line_depth: Option<u8>,
    /// The darkest shade that turns white at each dot of a 16x8 tile, which repeats across and
    /// down.
    thresholds: [u8x16; 8],
    /// The pattern for a grey panel, or `None` for a black and white one. This pattern is too faint
    /// to blur an edge, so it replaces thresholds, edge sharpening and line restoration.
    greys: Option<GreyPattern>,
}

impl Ditherer {
    /// Creates a ditherer for the `dither`, `threshold` and `levels` of `conversion`. `is_coarse`
    /// is true if the source has fewer than 8 bits for some colour.
    pub fn new(conversion: Conversion, shrinking: Shrinking, is_coarse: bool) -> Self {
        let threshold = |x, y| match conversion.dither {
            Dither::Threshold => conversion.threshold,
            Dither::Auto | Dither::Ordered => bayer_threshold(x, y),
        };
        let thresholds = array::from_fn(|y| u8x16::new(array::from_fn(|x| threshold(x, y))));
        let min_line_depth = match shrinking {
            Shrinking::None => None,
            Shrinking::By(factor) => Some(thin_lines::min_depth(factor)),
        };
        let greys = match conversion.levels {
            Levels::Two => None,
            Levels::Sixteen => Some(GreyPattern::new(conversion.dither, is_coarse)),
        };
        let sharpens_edges = conversion.dither == Dither::Auto && greys.is_none();
        Self { sharpens_edges, is_console: false, min_line_depth, thresholds, greys }
    }

    /// Dithers row `y` into `dots`. `rows` holds the shades of the row above, the row itself and
    /// the row below, each padded as [`padded`] describes.
    pub fn dither_row(&self, rows: [&[u8]; 3], y: usize, dots: &mut [u8]) {
        // The vectors are no wider with AVX2, but it needs fewer instructions for them.
        #[multiversion::multiversion(targets("x86_64+avx2"))]
        #[inline(never)]
        fn dither_row(ditherer: &Ditherer, rows: [&[u8]; 3], thresholds: u8x16, dots: &mut [u8]) {
            ditherer.for_each_vector(rows, dots, |shades| at_least(shades, thresholds));
        }
        if let Some(greys) = &self.greys {
            dots.copy_from_slice(&rows[1][1..=dots.len()]);
            greys.apply(y, dots);
        } else {
            dither_row(self, rows, self.thresholds[y % 8], dots);
        }
    }

    /// Copies the middle one of three padded `rows` to `shades`, making edges black or white if
    /// this ditherer sharpens them. Smooth areas keep their shades, so that the row can be enlarged
    /// before `apply_pattern` dithers them.
    #[inline(never)]
    pub fn threshold_edges(&self, rows: [&[u8]; 3], shades: &mut [u8]) {
        self.for_each_vector(rows, shades, |shades| shades);
    }

    /// Dithers the shades in `dots`, which are row `y`, in place and by the repeating pattern
    /// alone, without sharpening edges.
    pub fn apply_pattern(&self, y: usize, dots: &mut [u8]) {
        if let Some(greys) = &self.greys {
            greys.apply(y, dots);
            return;
        }
        let thresholds = self.thresholds[y % 8].as_array().iter().cycle();
        for (dot, threshold) in dots.iter_mut().zip(thresholds) {
            *dot = if *dot >= *threshold { WHITE } else { BLACK };
        }
    }

    /// Dithers a whole picture in place. Allocates a padded copy of it.
    pub fn dither_all(&self, picture: &mut Picture) {
        let size = picture.size();
        let mut padded = Picture::filled(padded(size), BLACK);
        for y in 0..size.height {
            store_row(&mut padded, y, picture.row(y));
        }
        for y in 0..size.height {
            self.dither_row(row_with_neighbours(&padded, y, size.height), y, picture.row_mut(y));
        }
    }

    /// Fills `dots` from the middle one of three padded rows, 16 dots at a time. `map_smooth` maps
    /// shades to dots, and its result is overridden at edges if this ditherer sharpens them.
    #[inline(always)]
    fn for_each_vector(
        &self,
        [above, here, below]: [&[u8]; 3],
        dots: &mut [u8],
        map_smooth: impl Fn(u8x16) -> u8x16,
    ) {
        for (n, dots) in dots.chunks_mut(VECTOR_LEN).enumerate() {
            // The window holds this vector's shades and one neighbour at each end.
            let window = || n * VECTOR_LEN..n * VECTOR_LEN + VECTOR_LEN + 2;
            let load = |window: &[u8], offset: usize| {
                u8x16::new(*window[offset..].first_chunk().unwrap_or(&[0; VECTOR_LEN]))
            };
            let shades = load(&here[window()], 1);
            let mut result = map_smooth(shades);
            // Black and white stay unchanged whatever lies around them, so skip a vector that has
            // no greys. Only such a vector is equal to its own thresholded form.
            if self.sharpens_edges && at_least(shades, u8x16::splat(128)) != shades {
                let windows = [&above[window()], &here[window()], &below[window()]];
                result = self.sharpen(array::from_fn(|i| load(windows[i / 3], i % 3)), result);
            }
            match dots.first_chunk_mut() {
                Some(whole) => *whole = result.to_array(),
                None => dots.copy_from_slice(&result.as_array()[..dots.len()]),
            }
        }
    }

    /// Returns the 16 `patterned` (already dithered) dots with edges sharpened, and with thin lines
    /// that shrinking has made faint redrawn solid.
    ///
    /// `around` holds the 3x3 neighbourhood of each dot, row by row. A dot at an edge turns white
    /// if its shade is at least as near to the lightest of those nine as to the darkest, and
    /// otherwise black.
    #[inline(always)]
    fn sharpen(&self, around: [u8x16; 9], patterned: u8x16) -> u8x16 {
        let splat = u8x16::splat;
        let shade = around[4];
        let (low, high) = around
            .iter()
            .fold((shade, shade), |(low, high), next| (low.min(*next), high.max(*next)));
        let is_extreme = |shade: &u8x16| shade.simd_eq(low) | shade.simd_eq(high);
        let has_two_shades = around.iter().fold(splat(255), |all, shade| all & is_extreme(shade));
        let min_contrast = has_two_shades.select(splat(DRAWN_EDGE_CONTRAST), splat(EDGE_CONTRAST));
        let mut is_edge = at_least(high - low, min_contrast);
        if self.is_console {
            // Treating a flat area as an edge makes it white, because both distances below are 0.
            is_edge |= low.simd_eq(high) & at_least(splat(3), low - splat(CONSOLE_GREY));
        }
        let mut dots = is_edge.select(at_least(shade - low, high - shade), patterned);
        if let Some(depth) = self.min_line_depth {
            if at_least(high, splat(WHITE - PAPER_RANGE)).any() {
                dots = restore_lines(around, [high, low], depth, dots);
            }
            // Light lines on a dark background are found by inverting everything.
            if at_least(splat(PAPER_RANGE), low).any() {
                dots = !restore_lines(around.map(|shade| !shade), [!low, !high], depth, !dots);
            }
        }
        dots
    }
}

/// Returns the size of a picture of `size` once its rows are padded for `Ditherer::dither_row`. A
/// padded row is rounded up to whole vectors, and has one extra neighbouring pixel at each end.
pub fn padded(size: Size) -> Size {
    Size::new(size.width.next_multiple_of(VECTOR_LEN) + 2, size.height)
}

/// Copies `row` into row `y` of a padded picture, and repeats its first and last pixel into the
/// padding. Returns true if `row` differs from what was stored there before.
pub fn store_row(padded: &mut Picture, y: usize, row: &[u8]) -> bool {
    let (left, rest) = padded.row_mut(y).split_at_mut(1);
    let (stored, right) = rest.split_at_mut(row.len());
    let changed = stored != row;
    stored.copy_from_slice(row);
    left[0] = row[0];
    right[0] = row[row.len() - 1];
    changed
}

/// Returns rows `y - 1`, `y` and `y + 1` of a padded picture of which `height` rows are in use. At
/// the top and bottom, row `y` stands in for the missing neighbour.
pub fn row_with_neighbours(padded: &Picture, y: usize, height: usize) -> [&[u8]; 3] {
    [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|y| padded.row(y))
}

/// Dithers `picture` to `levels` in place, by Floyd-Steinberg error diffusion. Rows are scanned in
/// alternating directions, so that the pattern has no slant.
pub fn diffuse(picture: &mut Picture, levels: Levels) {
    let width = picture.size().width;
    // The errors carried to this row and the next, in sixteenths of a shade. Both buffers have a
    // spare element at each end, so `x` below is the dot's column plus 1.
    let mut errors = vec![0i32; width + 2];
    let mut errors_below = vec![0i32; width + 2];
    for y in 0..picture.size().height {
        for step in 0..width {
            let (x, ahead, behind) = match y % 2 {
                0 => (step + 1, step + 2, step),
                _ => (width - step, width - step - 1, width - step + 1),
            };
            let dot = &mut picture.row_mut(y)[x - 1];
            let wanted = i32::from(*dot) + errors[x] / 16;
            *dot = levels.nearest(wanted);
            let error = wanted - i32::from(*dot);
            errors[ahead] += 7 * error;
            errors_below[behind] += 3 * error;
            errors_below[x] += 5 * error;
            errors_below[ahead] += error;
        }
        std::mem::swap(&mut errors, &mut errors_below);
        errors_below.fill(0);
    }
}

/// Returns a mask that is 255 (which is also white) in each lane where `a >= b`, and 0 elsewhere.
pub(super) fn at_least(a: u8x16, b: u8x16) -> u8x16 {
    a.max(b).simd_eq(a)
}
