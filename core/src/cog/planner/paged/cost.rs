//! Works out the cost of an update at eight start lines at once. Costs are counted in bytes.

use std::array;

use wide::u8x16;

/// The pages of one column, turned by 0 to 7 lines.
pub type Rotations = [u8x16; 4];

pub fn rotations(bits: u64) -> Rotations {
    array::from_fn(|i| pages(bits.rotate_left(2 * i as u32), bits.rotate_left(2 * i as u32 + 1)))
}

fn pages(first: u64, second: u64) -> u8x16 {
    wide::bytemuck::cast([first, second])
}

/// What is `wanted` on some `lines`, against what memory holds.
pub struct CostCounter<'a> {
    pub wanted: &'a [u64],
    pub lines: Rotations,
    pub held: &'a [u64],
    pub new_run: u8,
}

/// For each page: what its next stale byte would add, and its cost so far. That is at most a run of
/// all the columns, so a byte holds it.
struct Tally {
    next: Rotations,
    spent: Rotations,
}

impl Tally {
    fn totals(&self) -> [u32; 8] {
        const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        // A page with anything to send also needs its page address.
        let costs = self.spent.map(|cost| cost + cost.min(u8x16::splat(1)));
        wide::bytemuck::cast::<_, [u64; 8]>(costs).map(|pages| {
            // Adds the bytes in pairs, and then the four pairs in the top of a product.
            let pairs = (pages & EVEN_BYTES) + ((pages >> 8) & EVEN_BYTES);
            (pairs.wrapping_mul(0x0001_0001_0001_0001) >> 48) as u32
        })
    }
}

impl CostCounter<'_> {
    /// The cost of the cheapest runs over all pages, with `wanted` turned `further` lines more, a
    /// whole number of pages. `None` as soon as none of the eight can come in under `bound`.
    #[inline(never)]
    pub fn costs(&self, further: u8, bound: u32) -> Option<[u32; 8]> {
        const STRETCH: usize = 32;
        let mut tally = self.tally();
        for (wanted, held) in self.wanted.chunks(STRETCH).zip(self.held.chunks(STRETCH)) {
            for (wanted, held) in wanted.iter().zip(held) {
                self.add(&mut tally, *wanted, *held, further);
            }
            if tally.totals().iter().all(|total| *total >= bound) {
                return None;
            }
        }
        Some(tally.totals())
    }

    /// None of those costs is less than this, which takes only a few columns for stale. Where
    /// everything differs it is exact, since a run bridges the rest.
    #[inline(never)]
    pub fn lower_bound(&self, further: u8) -> u32 {
        let (mut tally, mut x) = (self.tally(), 0);
        while let (Some(wanted), Some(held)) = (self.wanted.get(x), self.held.get(x)) {
            self.add(&mut tally, *wanted, *held, further);
            // Two at each end, of which one may be right by chance.
            let most = if x == 0 { 0 } else { self.wanted.len().saturating_sub(x + 3) };
            let skipped = most.min(usize::from(self.new_run.saturating_sub(1)) / 2);
            tally.next = tally.next.map(|gap| gap + u8x16::splat(skipped as u8));
            x += skipped + 1;
        }
        tally.totals().into_iter().min().unwrap_or(0)
    }

    fn tally(&self) -> Tally {
        Tally { next: [u8x16::splat(self.new_run); 4], spent: [u8x16::ZERO; 4] }
    }

    #[inline(always)]
    fn add(&self, tally: &mut Tally, wanted: u64, held: u64, further: u8) {
        // Turning memory back instead only changes the order of the pages' costs.
        let held = held.rotate_right(further.into());
        for (i, wanted) in rotations(wanted).into_iter().enumerate() {
            let same = wanted.simd_eq(pages(held, held) & self.lines[i]);
            let added = tally.next[i].min(u8x16::splat(self.new_run)) + u8x16::splat(1);
            tally.spent[i] += added & !same;
            tally.next[i] = added & same;
        }
    }
}
