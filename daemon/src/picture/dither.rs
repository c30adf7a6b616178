//! From shades of grey to black and white.
//!
//! There is no error diffusion: with it one changed pixel changes dots all over the glass, which
//! shimmers and costs bus time.

use std::array;

use super::{BLACK, WHITE};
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

/// Rows are dithered in blocks of this many dots, one vector each.
pub const BLOCK: usize = 16;

/// Neighbours that differ by this much are an edge, as in smoothed text.
const EDGE: u8 = 112;
/// So are neighbours of just two shades this far apart, as in coloured text.
const DRAWN_EDGE: u8 = 16;
/// The text console's "white", as the various depths render it.
const CONSOLE_GREY: std::ops::RangeInclusive<u8> = 169..=172;

/// An 8x8 Bayer matrix. Shades near the ends stay solid, so off-white paper is not speckled.
const PATTERN: [[u8; BLOCK]; 8] = {
    let mut pattern = [[0; BLOCK]; 8];
    let mut cell = 0;
    while cell < 8 * BLOCK {
        let (x, y) = (cell % BLOCK, cell / BLOCK);
        let (mut rank, mut bit) = (0, 0);
        while bit < 3 {
            rank = (rank << 2) | ((((x ^ y) >> bit) & 1) << 1) | ((y >> bit) & 1);
            bit += 1;
        }
        pattern[y][x] = 33 + 3 * rank as u8;
        cell += 1;
    }
    pattern
};

/// One block of a row with the rows above and below it, and a neighbour at each end.
pub type Neighbourhood<'a> = [&'a [u8; BLOCK + 2]; 3];

impl Dither {
    /// The dots of one block of row `y`.
    #[inline(never)]
    pub(super) fn block(self, rows: Neighbourhood<'_>, y: usize, threshold: u8) -> [u8; BLOCK] {
        let pattern = PATTERN[y % 8];
        let cuts = match self {
            Self::Threshold => [threshold; BLOCK],
            Self::Ordered => pattern,
            Self::Auto => adaptive_cuts(rows, pattern),
        };
        array::from_fn(|x| if rows[1][x + 1] >= cuts[x] { WHITE } else { BLACK })
    }
}

#[inline(always)]
fn adaptive_cuts(rows: Neighbourhood<'_>, pattern: [u8; BLOCK]) -> [u8; BLOCK] {
    let mut cuts = pattern;
    for (x, cut) in cuts.iter_mut().enumerate() {
        let around: [u8; 9] = array::from_fn(|i| rows[i / 3][x + i % 3]);
        let low = around.into_iter().fold(WHITE, u8::min);
        let high = around.into_iter().fold(BLACK, u8::max);
        // No short circuits: they would keep the loop from being vectorised.
        let two_shades = around.into_iter().fold(true, |all, v| all & ((v == low) | (v == high)));
        let spread = high - low;
        let edge = (spread >= EDGE) | (two_shades & (spread >= DRAWN_EDGE));
        let console = (spread == 0) & CONSOLE_GREY.contains(&low);
        *cut = if edge | console { high - spread / 2 } else { *cut };
    }
    cuts
}
