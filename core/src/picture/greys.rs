//! From any shade to the 16 of a grey panel. One that is among them stays as it is.

use std::array;

use super::dither::{VECTOR_LEN, bayer_rank};
use super::{Dither, Levels};

const STEP: u8 = Levels::Sixteen.step();
/// How far from a level its grey can come to lie in a pixel of five bits a colour.
const COARSE_ERROR: u8 = 3;

/// What is added to each dot before it is rounded down to a level, repeating across and down.
pub struct GreyPattern([[u8; VECTOR_LEN]; 8]);

impl GreyPattern {
    /// If the source `is_coarse`, a shade that is as near to a level as it can be counts as that.
    pub fn new(dither: Dither, is_coarse: bool) -> Self {
        let slack = if is_coarse { COARSE_ERROR } else { 0 };
        let added = |x, y| match dither {
            Dither::Threshold => STEP / 2,
            _ => ((2 * u16::from(bayer_rank(x, y)) + 1) * u16::from(STEP) / 128) as u8,
        };
        Self(array::from_fn(|y| array::from_fn(|x| added(x, y).clamp(slack, STEP - 1 - slack))))
    }

    /// Dithers row `y` in place.
    #[inline(never)]
    pub fn apply(&self, y: usize, dots: &mut [u8]) {
        let round = |(dot, added): (&mut u8, u8)| {
            let shade = dot.saturating_add(added);
            // Divides by 17, which vectors have no instruction for.
            let level = (shade - (shade >> 4)) & 0xf0;
            *dot = level | (level >> 4);
        };
        let (vectors, rest) = dots.as_chunks_mut::<VECTOR_LEN>();
        for vector in vectors {
            vector.iter_mut().zip(self.0[y % 8]).for_each(round);
        }
        rest.iter_mut().zip(self.0[y % 8]).for_each(round);
    }
}
