//! The horizontal step of shrinking: averages column sums (see `columns`) into a row of shades.
//!
//! Each output shade is the average of a span of source columns. The shades are computed in groups
//! of four, one in each lane of a SIMD vector.

use std::array;
use std::ops::Range;

use wide::bytemuck::cast;
use wide::{f32x4, i16x8, i32x4, i32x8, u8x16, u16x8};

use super::columns::UNITS_PER_SHADE;

/// The number of column sums (each the lightness of a source column over a few rows) that one SIMD
/// load reads. A buffer of sums needs this many spare elements after the last column.
pub const LANES: usize = 8;

/// The positions and masks of four SIMD loads from the per-column sums of lightness. Each load
/// serves one of four adjacent output pixels, and covers its span: the source columns that it
/// averages.
struct Loads {
    /// The index of the first column that each load reads.
    starts: [u32; 4],
    /// For each load, 1 in the lanes that belong to the shade's span and 0 in the other lanes.
    masks: [i16x8; 4],
}

impl Loads {
    /// Returns the loads that cover up to `LANES` columns of each span (the source columns of one
    /// output pixel), leaving out the span's first `skipped` columns.
    fn new(spans: &[Range<usize>; 4], skipped: usize) -> Self {
        let rests = spans.each_ref().map(|span| span.end.min(span.start + skipped)..span.end);
        let mask = |rest: Range<usize>| array::from_fn(|lane| i16::from(lane < rest.len()));
        Self {
            starts: rests.each_ref().map(|rest| rest.start as u32),
            masks: rests.map(mask).map(i16x8::new),
        }
    }

    /// Returns, for each of the four loads, half the total of the column `sums` that it covers.
    #[inline(always)]
    fn half_totals(&self, sums: &[u16]) -> f32x4 {
        let [a, b, c, d] = i32x4::transpose(array::from_fn(|i| {
            let start = self.starts[i] as usize;
            let part = &sums[start..start + LANES];
            let loaded = u16x8::new(array::from_fn(|lane| part[lane]));
            // The sums are halved because the instruction that adds pairs takes signed numbers.
            (loaded >> 1u32).cast_signed().dot(self.masks[i])
        }));
        (a + b + c + d).round_float()
    }
}

/// An accumulator that averages several source rows into one narrower row of shades.
///
/// For each output row, call `clear`, then `add` for each band (a few consecutive source rows),
/// then `average`.
#[derive(Default)]
pub struct RowAverager {
    /// For each group of four output pixels, 1 divided by the number of source columns that each
    /// pixel averages.
    inverse_widths: Vec<f32x4>,
    /// For each group of four output pixels, the SIMD loads that cover the first `LANES` source
    /// columns of each pixel.
    first_loads: Vec<Loads>,
    /// For each group of four output pixels, half of each pixel's total lightness (in 32nds of a
    /// shade) that has been added since `clear`.
    totals: Vec<f32x4>,
    /// The further SIMD loads for output pixels that average more than `LANES` source columns, each
    /// with the index of its group of four pixels. Few sources are wide enough to need any.
    extra_loads: Vec<(usize, Loads)>,
}

impl RowAverager {
    /// Creates an averager whose output shade `i` is the average of the source columns `spans[i]`.
    pub fn new(spans: &[Range<usize>]) -> Self {
        let mut averager = Self::default();
        for (group, spans) in spans.chunks(4).enumerate() {
            // An incomplete last group is padded with dummy spans.
            let spans: [_; 4] = array::from_fn(|i| spans.get(i).cloned().unwrap_or(0..1));
            let widest = spans.iter().map(Range::len).max().unwrap_or(0);
            averager.first_loads.push(Loads::new(&spans, 0));
            for skipped in (LANES..widest).step_by(LANES) {
                averager.extra_loads.push((group, Loads::new(&spans, skipped)));
            }
            let inverse_widths = spans.each_ref().map(|span| 1.0 / span.len() as f32);
            averager.inverse_widths.push(f32x4::new(inverse_widths));
        }
        // `average` takes four groups at a time.
        let padded_len = averager.inverse_widths.len().next_multiple_of(4);
        averager.totals.resize(padded_len, f32x4::ZERO);
        averager.inverse_widths.resize(padded_len, f32x4::ZERO);
        averager
    }

    /// Resets the totals, to start a new output row.
    pub fn clear(&mut self) {
        self.totals.fill(f32x4::ZERO);
    }

    /// Adds `sums`, the lightness of each source column summed over a few rows, to the totals of
    /// the current output row. `sums` must have `LANES` spare elements after the last column.
    #[inline(never)]
    pub fn add(&mut self, sums: &[u16]) {
        for (totals, loads) in self.totals.iter_mut().zip(&self.first_loads) {
            *totals += loads.half_totals(sums);
        }
        for (group, loads) in &self.extra_loads {
            self.totals[*group] += loads.half_totals(sums);
        }
    }

    /// Writes the rounded averages to `shades`, whose length must be padded to a multiple of 16.
    /// `rows` is the number of source rows that were added since `clear`.
    pub fn average(&self, rows: usize, shades: &mut [u8]) {
        // The factor of 2 undoes the halving in `half_totals`.
        let scale = 2.0 / (f32::from(UNITS_PER_SHADE) * rows as f32);
        let blocks =
            self.totals.as_chunks::<4>().0.iter().zip(self.inverse_widths.as_chunks::<4>().0);
        for ((totals, inverse_widths), shades) in blocks.zip(shades.as_chunks_mut().0) {
            let rounded: [i32x4; 4] =
                array::from_fn(|i| (totals[i] * inverse_widths[i] * scale + 0.5).fast_trunc_int());
            let [low, high] = cast::<_, [i32x8; 2]>(rounded).map(i16x8::from_i32x8_saturate);
            *shades = u8x16::narrow_i16x8(low, high).to_array();
        }
    }
}
