//! Ordered dithering to the 16 levels of a grey panel. A shade that already is one of the levels
//! stays unchanged.

use std::array;

use super::dither::{VECTOR_LEN, bayer_rank};
use super::{Dither, Levels};

/// The difference in shade between two adjacent levels of a grey panel, which is 17.
const STEP: u8 = Levels::Sixteen.step();
/// The greatest error, in shades, that one of a panel's 16 greys gets from being stored with five
/// bits per colour.
const COARSE_ERROR: u8 = 3;

/// A 16x8 tile of dither offsets, which repeats across and down. Each dot's offset is added to its
/// shade before that is rounded down to one of the 16 levels.
pub struct GreyPattern([[u8; VECTOR_LEN]; 8]);

impl GreyPattern {
    /// Creates the offsets for `dither`. `is_coarse` is true if the source has fewer than 8 bits
    /// for some colour. A shade within `COARSE_ERROR` of a level then becomes exactly that level,
    /// since the source may not be able to get any nearer to it.
    pub fn new(dither: Dither, is_coarse: bool) -> Self {
        let tolerance = if is_coarse { COARSE_ERROR } else { 0 };
        let offset = |x, y| {
            let offset = match dither {
                Dither::Threshold => STEP / 2,
                // This spreads the 64 ranks evenly over one step.
                Dither::Auto | Dither::Ordered => {
                    ((2 * u16::from(bayer_rank(x, y)) + 1) * u16::from(STEP) / 128) as u8
                }
            };
            offset.clamp(tolerance, STEP - 1 - tolerance)
        };
        Self(array::from_fn(|y| array::from_fn(|x| offset(x, y))))
    }

    /// Dithers the shades in `dots`, which are row `y`, to the 16 levels in place.
    #[inline(never)]
    pub fn apply(&self, y: usize, dots: &mut [u8]) {
        let round = |(dot, offset): (&mut u8, u8)| {
            let shade = dot.saturating_add(offset);
            // This leaves `shade / 17` in the high nibble. SIMD has no instruction for division.
            let level = (shade - (shade >> 4)) & 0xf0;
            *dot = level | (level >> 4);
        };
        // The loops have this shape so that the compiler vectorises them.
        let (vectors, rest) = dots.as_chunks_mut::<VECTOR_LEN>();
        for vector in vectors {
            vector.iter_mut().zip(self.0[y % 8]).for_each(round);
        }
        rest.iter_mut().zip(self.0[y % 8]).for_each(round);
    }
}
