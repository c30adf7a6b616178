//! Averages the sums of columns into a row of shades, four shades at a time.

use std::array;
use std::ops::Range;

use wide::{f32x4, i16x8, i32x4, u16x8};

use super::columns::UNIT;

/// Sums are read this many at a time, so there must be as many to spare after the last.
pub const LANES: usize = 8;

/// One read for each of four shades: where it starts, and 1 for each of its sums that counts.
struct Reads {
    starts: [usize; 4],
    counts: [i16x8; 4],
}

struct Four {
    reads: Vec<Reads>,
    /// One over the width of each span.
    shares: f32x4,
    totals: f32x4,
}

#[derive(Default)]
pub struct Across(Vec<Four>);

impl Across {
    pub fn new(spans: &[Range<usize>]) -> Self {
        let four = |spans: &[Range<usize>]| {
            let spans: [_; 4] = array::from_fn(|i| spans.get(i).cloned().unwrap_or(0..1));
            let widest = spans.iter().map(Range::len).max().unwrap_or(0);
            let reads = (0..widest).step_by(LANES).map(|skipped| {
                let rests =
                    spans.each_ref().map(|span| span.end.min(span.start + skipped)..span.end);
                let count = |rest: Range<usize>| array::from_fn(|lane| (lane < rest.len()).into());
                Reads {
                    starts: rests.each_ref().map(|rest| rest.start),
                    counts: rests.map(count).map(i16x8::new),
                }
            });
            let shares = f32x4::new(spans.each_ref().map(|span| 1.0 / span.len() as f32));
            Four { reads: reads.collect(), shares, totals: f32x4::ZERO }
        };
        Self(spans.chunks(4).map(four).collect())
    }

    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|four| four.totals = f32x4::ZERO);
    }

    #[inline(never)]
    pub fn add(&mut self, sums: &[u16]) {
        for Four { reads, totals, .. } in &mut self.0 {
            let mut parts = [i32x4::ZERO; 4];
            for Reads { starts, counts } in reads.iter() {
                for i in 0..4 {
                    let read = u16x8::new(*sums[starts[i]..].first_chunk().unwrap_or(&[0; LANES]));
                    // Halved, because the instruction that adds pairs takes signed numbers.
                    parts[i] += (read >> 1u32).cast_signed().dot(counts[i]);
                }
            }
            let [a, b, c, d] = i32x4::transpose(parts);
            *totals += (a + b + c + d).round_float();
        }
    }

    /// The averages, once so many `rows` have been added. `shades` is padded to whole fours.
    pub fn average(&self, rows: usize, shades: &mut [u8]) {
        let share_down = 2.0 / (f32::from(UNIT) * rows as f32);
        for (four, shades) in self.0.iter().zip(shades.as_chunks_mut().0) {
            let rounded = (four.totals * four.shares * share_down + 0.5).fast_trunc_int();
            *shades = rounded.to_array().map(|shade| shade as u8);
        }
    }
}
