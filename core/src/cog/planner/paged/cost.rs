//! Computes the cost of an update at eight consecutive start lines at once, with SIMD.
//!
//! Costs are in bytes. A byte of memory is *stale* if it differs from what the new picture needs.
//! Each stale byte costs 1, plus the cheaper of two ways to reach it from the previous stale byte
//! of its page: resending the unchanged bytes in between, or starting a new run. One pass from
//! left to right therefore finds the cheapest split of a page into runs. That pass is made for 8
//! pages at 8 start lines together, in 64 byte lanes.
//!
//! `core/benches/vectorised` checks that the two functions marked `#[inline(never)]` stay
//! vectorised.

use std::array;

use wide::u8x16;

/// A byte for each of a memory column's 8 pages, at each of 8 rotations (vertical scrolls by 0 to 7
/// lines). Read as one array of 64 bytes, element `8 * n + page` belongs to `page` of a column that
/// is rotated by `n` lines.
pub type Rotations = [u8x16; 4];

/// Returns the memory column `bits`, which has a bit for each line, rotated towards higher lines by
/// each of 0 to 7 lines.
pub fn rotations(bits: u64) -> Rotations {
    array::from_fn(|i| pack(bits.rotate_left(2 * i as u32), bits.rotate_left(2 * i as u32 + 1)))
}

/// Packs two memory columns into one vector, with a lane for each of their bytes (pages).
fn pack(first: u64, second: u64) -> u8x16 {
    wide::bytemuck::cast([first, second])
}

/// Compares a new picture with the controller's memory, to count the bytes that the update would
/// take at each start line (scroll position).
pub struct CostCounter<'a> {
    /// The columns that memory must hold at the current start line. Bits that are not on the glass
    /// are zero.
    pub wanted: &'a [u64],
    /// The mask of the memory lines that are on the glass, rotated by each of 0 to 7 lines.
    pub visible: Rotations,
    /// The columns that memory holds now.
    pub held: &'a [u64],
    /// The cost in bytes of skipping to another column of a page, to start a new run of data.
    pub new_run: u8,
}

/// The running count of the bytes to send, during a scan of the columns from left to right. It has
/// a lane for each of the 8 memory pages at each of 8 start lines (scroll positions).
struct Tally {
    /// The number of unchanged bytes since the last changed one. At `new_run` or more, the next
    /// changed byte is reached by setting the column address, and not by resending the gap.
    gap: Rotations,
    /// The bytes that the page costs so far. This is at most one write across all the columns, so
    /// it fits a byte.
    spent: Rotations,
}

impl Tally {
    /// Returns the cost so far in bytes at each of the eight start lines, summed over the pages.
    fn totals(&self) -> [u32; 8] {
        const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        // A page with anything to send costs one more byte, for its page address.
        let costs = self.spent.map(|cost| cost + cost.min(u8x16::splat(1)));
        wide::bytemuck::cast::<_, [u64; 8]>(costs).map(|pages| {
            // Add neighbouring bytes into four 16-bit sums. The multiplication then adds those
            // four up in the top 16 bits of the product.
            let pairs = (pages & EVEN_BYTES) + ((pages >> 8) & EVEN_BYTES);
            (pairs.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u32
        })
    }
}

impl CostCounter<'_> {
    /// Returns the bytes of the cheapest update with the start line moved by `offset + n` lines,
    /// for each `n` from 0 to 7. `offset` must be a multiple of 8.
    ///
    /// Stops early and returns `None` once none of the eight can cost less than `bound`.
    #[inline(never)]
    pub fn costs(&self, offset: u8, bound: u32) -> Option<[u32; 8]> {
        /// The number of columns between two checks against `bound`.
        const CHUNK: usize = 32;
        let mut tally = self.new_tally();
        for (wanted, held) in self.wanted.chunks(CHUNK).zip(self.held.chunks(CHUNK)) {
            for (wanted, held) in wanted.iter().zip(held) {
                self.add_column(&mut tally, *wanted, *held, offset);
            }
            if tally.totals().iter().all(|total| *total >= bound) {
                return None;
            }
        }
        Some(tally.totals())
    }

    /// Returns a quick lower bound for all eight results of [`Self::costs`] at `offset`.
    ///
    /// Only a sample of the columns is compared, and the others are assumed to be unchanged. Where
    /// everything differs the bound is exact, because one run bridges the skipped columns anyway.
    #[inline(never)]
    pub fn lower_bound(&self, offset: u8) -> u32 {
        let mut tally = self.new_tally();
        let mut x = 0;
        while let (Some(wanted), Some(held)) = (self.wanted.get(x), self.held.get(x)) {
            self.add_column(&mut tally, *wanted, *held, offset);
            // Never skip the first two or the last two columns. Two are compared at each end
            // because one of them may match by chance.
            let max_skip = if x == 0 { 0 } else { self.wanted.len().saturating_sub(x + 3) };
            let skipped = max_skip.min(usize::from(self.new_run.saturating_sub(1)) / 2);
            tally.gap = tally.gap.map(|gap| gap + u8x16::splat(skipped as u8));
            x += skipped + 1;
        }
        tally.totals().into_iter().min().unwrap_or(0)
    }

    /// Returns the count before the first column: nothing is spent, and the first changed byte of
    /// each page has to pay for setting the column address.
    fn new_tally(&self) -> Tally {
        Tally { gap: [u8x16::splat(self.new_run); 4], spent: [u8x16::ZERO; 4] }
    }

    /// Adds to `tally` the cost of changing one memory column from `held` to `wanted`, with the
    /// start line moved by each of `offset` to `offset + 7` lines.
    #[inline(always)]
    fn add_column(&self, tally: &mut Tally, wanted: u64, held: u64, offset: u8) {
        // Rotating memory backwards, instead of the picture forwards, only changes the order of
        // the pages' costs, since `offset` is a whole number of pages.
        let held = held.rotate_right(offset.into());
        for (i, wanted) in rotations(wanted).into_iter().enumerate() {
            // A lane of `same` is all ones if its byte is unchanged, and zero if it is stale.
            let same = wanted.simd_eq(pack(held, held) & self.visible[i]);
            let added = tally.gap[i].min(u8x16::splat(self.new_run)) + u8x16::splat(1);
            // A stale byte pays for itself and the gap, and ends the gap. Any other extends it.
            tally.spent[i] += added & !same;
            tally.gap[i] = added & same;
        }
    }
}
