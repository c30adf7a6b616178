//! From shades of grey to black and white.
//!
//! There is no error diffusion: with it one changed pixel changes dots all over the glass, which
//! shimmers and costs bus time.

use std::array;

use wide::u8x16;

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
pub const VECTOR: usize = 16;

/// Neighbours that differ by this much are an edge, as in smoothed text.
const EDGE: u8 = 112;
/// So are neighbours of just two shades this far apart, as in coloured text.
const DRAWN_EDGE: u8 = 16;
/// The first of the four shades that the text console's "white" has at the various depths.
const CONSOLE_GREY: u8 = 169;

/// The darkest shade that is white at a dot, by an 8x8 Bayer matrix. Shades near the ends stay
/// solid, so off-white paper is not speckled.
fn bayer(x: usize, y: usize) -> u8 {
    let digit = |bit: usize| (((x ^ y) >> bit) & 1) << 1 | (y >> bit) & 1;
    33 + 3 * (digit(0) << 4 | digit(1) << 2 | digit(2)) as u8
}

pub struct Ditherer {
    adapts: bool,
    /// The shade at which each dot turns white, repeating across and down.
    cuts: [u8x16; 8],
}

impl Ditherer {
    pub fn new(how: Dither, threshold: u8) -> Self {
        let cut = |x, y| if how == Dither::Threshold { threshold } else { bayer(x, y) };
        let cuts = array::from_fn(|y| u8x16::new(array::from_fn(|x| cut(x, y))));
        Self { adapts: how == Dither::Auto, cuts }
    }

    /// Makes the `dots` of row `y` from its shades and those above and below it. Each row has a
    /// neighbour at the left, and is padded to whole vectors and one more neighbour.
    #[inline(never)]
    pub fn dither_row(&self, rows: [&[u8]; 3], y: usize, dots: &mut [u8]) {
        let ([above, here, below], cuts) = (rows, self.cuts[y % 8]);
        for (n, dots) in dots.chunks_mut(VECTOR).enumerate() {
            let part = n * VECTOR..n * VECTOR + VECTOR + 2;
            let parts = [&above[part.clone()], &here[part.clone()], &below[part]];
            let shifted = |row: usize, by: usize| {
                u8x16::new(*parts[row][by..].first_chunk().unwrap_or(&[0; VECTOR]))
            };
            let shades = shifted(1, 1);
            let mut white = at_least(shades, cuts);
            // Black and white stay so whatever lies around them.
            if self.adapts && white != shades {
                white = sharpen(array::from_fn(|i| shifted(i / 3, i % 3)), white);
            }
            match dots.first_chunk_mut() {
                Some(whole) => *whole = white.to_array(),
                None => dots.copy_from_slice(&white.as_array()[..dots.len()]),
            }
        }
    }
}

/// 255 where it holds, which is also white.
fn at_least(a: u8x16, b: u8x16) -> u8x16 {
    a.max(b).simd_eq(a)
}

/// At edges, a dot takes whichever of the extremes around it is nearer.
fn sharpen(around: [u8x16; 9], patterned: u8x16) -> u8x16 {
    let (splat, shade) = (u8x16::splat, around[4]);
    let (low, high) =
        around.iter().fold((shade, shade), |(low, high), next| (low.min(*next), high.max(*next)));
    let extreme = |shade: &u8x16| shade.simd_eq(low) | shade.simd_eq(high);
    let two_shades = around.iter().fold(splat(255), |all, shade| all & extreme(shade));
    let edge = at_least(high - low, two_shades.select(splat(DRAWN_EDGE), splat(EDGE)));
    let console = low.simd_eq(high) & at_least(splat(3), low - splat(CONSOLE_GREY));
    (edge | console).select(at_least(shade - low, high - shade), patterned)
}
