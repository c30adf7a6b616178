//! Averages the sums of columns into a row of shades, four shades at a time.

use std::array;
use std::ops::Range;

use wide::bytemuck::cast;
use wide::{f32x4, i16x8, i32x4, i32x8, u8x16, u16x8};

use super::columns::UNITS_PER_SHADE;

/// Sums are read this many at a time, so there must be as many to spare after the last.
pub const LANES: usize = 8;

/// One read for each of four shades: where it starts, and 1 for each of its sums that counts.
struct Reads {
    starts: [u32; 4],
    counts: [i16x8; 4],
}

impl Reads {
    #[inline(always)]
    fn sums(&self, sums: &[u16]) -> f32x4 {
        let [a, b, c, d] = i32x4::transpose(array::from_fn(|i| {
            let start = self.starts[i] as usize;
            let part = &sums[start..start + LANES];
            let read = u16x8::new(array::from_fn(|lane| part[lane]));
            // Halved, because the instruction that adds pairs takes signed numbers.
            (read >> 1u32).cast_signed().dot(self.counts[i])
        }));
        (a + b + c + d).round_float()
    }
}

/// For each four shades of the row: one over the width of each span, the first reads, and what has
/// been added up. Few sources have spans so wide that they need `more` reads.
#[derive(Default)]
pub struct RowAverager {
    shares: Vec<f32x4>,
    first: Vec<Reads>,
    totals: Vec<f32x4>,
    more: Vec<(usize, Reads)>,
}

impl RowAverager {
    pub fn new(spans: &[Range<usize>]) -> Self {
        let mut averager = Self::default();
        for (four, spans) in spans.chunks(4).enumerate() {
            let spans: [_; 4] = array::from_fn(|i| spans.get(i).cloned().unwrap_or(0..1));
            let reads = |skipped: usize| {
                let rests =
                    spans.each_ref().map(|span| span.end.min(span.start + skipped)..span.end);
                let count = |rest: Range<usize>| array::from_fn(|lane| (lane < rest.len()).into());
                Reads {
                    starts: rests.each_ref().map(|rest| rest.start as u32),
                    counts: rests.map(count).map(i16x8::new),
                }
            };
            let widest = spans.iter().map(Range::len).max().unwrap_or(0);
            averager.first.push(reads(0));
            averager
                .more
                .extend((LANES..widest).step_by(LANES).map(|skipped| (four, reads(skipped))));
            averager.shares.push(f32x4::new(spans.each_ref().map(|span| 1.0 / span.len() as f32)));
        }
        let padded = averager.shares.len().next_multiple_of(4);
        averager.totals.resize(padded, f32x4::ZERO);
        averager.shares.resize(padded, f32x4::ZERO);
        averager
    }

    pub fn clear(&mut self) {
        self.totals.fill(f32x4::ZERO);
    }

    #[inline(never)]
    pub fn add(&mut self, sums: &[u16]) {
        for (totals, reads) in self.totals.iter_mut().zip(&self.first) {
            *totals += reads.sums(sums);
        }
        for (four, reads) in &self.more {
            self.totals[*four] += reads.sums(sums);
        }
    }

    /// The averages, once so many `rows` have been added. `shades` is padded to whole sixteens.
    pub fn average(&self, rows: usize, shades: &mut [u8]) {
        let share_down = 2.0 / (f32::from(UNITS_PER_SHADE) * rows as f32);
        let fours = self.totals.as_chunks::<4>().0.iter().zip(self.shares.as_chunks::<4>().0);
        for ((totals, shares), shades) in fours.zip(shades.as_chunks_mut().0) {
            let rounded: [i32x4; 4] =
                array::from_fn(|i| (totals[i] * shares[i] * share_down + 0.5).fast_trunc_int());
            let [low, high] = cast::<_, [i32x8; 2]>(rounded).map(i16x8::from_i32x8_saturate);
            *shades = u8x16::narrow_i16x8(low, high).to_array();
        }
    }
}
