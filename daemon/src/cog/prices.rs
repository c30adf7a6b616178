//! Prices an update at eight start lines at once. Costs are counted in bytes.

use std::array;

use wide::u8x16;

/// The pages of one column, turned by 0 to 7 lines.
pub type Eight = [u8x16; 4];

pub fn turned(bits: u64) -> Eight {
    array::from_fn(|i| pages(bits.rotate_left(2 * i as u32), bits.rotate_left(2 * i as u32 + 1)))
}

fn pages(first: u64, second: u64) -> u8x16 {
    wide::bytemuck::cast([first, second])
}

/// What is `wanted` on some `lines`, against what memory holds.
pub struct Prices<'a> {
    pub wanted: &'a [Eight],
    pub lines: Eight,
    pub held: &'a [u64],
    pub new_run: u8,
}

impl Prices<'_> {
    /// The cost of the cheapest runs over all pages, with `wanted` turned `further` lines more, a
    /// whole number of pages. `None` as soon as none of the eight can come in under `bound`.
    #[inline(never)]
    pub fn costs(&self, further: u8, bound: u32) -> Option<[u32; 8]> {
        const STRETCH: usize = 32;
        let (one, new_run) = (u8x16::splat(1), u8x16::splat(self.new_run));
        // For each page: what its next stale byte would add, and its cost so far. That is at most
        // a run of all the columns, so a byte holds it.
        let (mut next, mut spent) = ([new_run; 4], [u8x16::ZERO; 4]);
        let mut totals = [0; 8];

        for (wanted, held) in self.wanted.chunks(STRETCH).zip(self.held.chunks(STRETCH)) {
            for (wanted, held) in wanted.iter().zip(held) {
                // Turning memory back instead only changes the order of the pages' costs.
                let held = held.rotate_right(further.into());
                for i in 0..4 {
                    let same = wanted[i].simd_eq(pages(held, held) & self.lines[i]);
                    let price = next[i].min(new_run) + one;
                    spent[i] += price & !same;
                    next[i] = price & same;
                }
            }
            // A page with anything to send also needs its page address.
            let costs = spent.map(|cost| (cost + cost.min(one)).to_array());
            for (total, pages) in totals.iter_mut().zip(costs.as_flattened().as_chunks::<8>().0) {
                *total = pages.iter().map(|cost| u32::from(*cost)).sum();
            }
            if totals.iter().all(|total| *total >= bound) {
                return None;
            }
        }
        Some(totals)
    }
}
