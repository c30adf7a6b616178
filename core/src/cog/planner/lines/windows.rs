//! Covers the stale cells of memory with rectangles, for a controller that writes any one at once.
//!
//! The lines are divided into bands in the cheapest way, each with its windows side by side. Then each
//! of those windows is divided likewise, if that pays. If much is still wasted, the left and the
//! right half are tried apart.

use std::ops::Range;

use super::{Block, MAX_LINES, Stale, bits_of, runs};

/// In bytes.
#[derive(Clone, Copy)]
pub struct Prices {
    pub cell: u32,
    /// For setting a window's columns, or its rows. Neither is set again if the last window had the same.
    pub range: u32,
    /// For beginning to write.
    pub write: u32,
}

impl Prices {
    fn of(self, blocks: &[Block]) -> u32 {
        let price = |(at, block): (usize, &Block)| {
            let last = blocks[..at].last();
            let ranges = u32::from(last.is_none_or(|last| last.lines != block.lines))
                + u32::from(last.is_none_or(|last| last.cells != block.cells));
            ranges * self.range + self.write + self.data_cost(block)
        };
        blocks.iter().enumerate().map(price).sum()
    }

    fn data_cost(self, block: &Block) -> u32 {
        self.cell * (block.lines.len() * block.cells.len()) as u32
    }

    /// For one more window in a band.
    fn beside(self) -> u32 {
        self.range + self.write
    }
}

/// Adds the windows to `blocks`, which is empty, and tells what they cost.
pub fn cover(stale: &Stale, cells: usize, prices: Prices, blocks: &mut Vec<Block>) -> u32 {
    let cover_apart = |strips: &[Range<usize>], blocks: &mut Vec<Block>| {
        let before = blocks.len();
        for cells in strips.iter().cloned() {
            divide(stale, &Block { lines: 0..MAX_LINES, cells }, prices, blocks);
        }
        // Those with the same rows have to follow each other.
        let added = &mut blocks[before..];
        added.sort_unstable_by_key(|block| (block.lines.start, block.lines.end, block.cells.start));
        prices.of(added)
    };
    let (whole, count) = (cover_apart(std::slice::from_ref(&(0..cells)), blocks), blocks.len());
    // Bands suit things badly that stand side by side at different heights.
    let least = prices.cell * stale.iter().map(|cells| cells.count_ones()).sum::<u32>();
    if whole > least + least / 8 + 2 * (prices.range + prices.beside()) {
        let in_halves = cover_apart(&[0..cells / 2, cells / 2..cells], blocks);
        blocks.drain(if in_halves < whole { 0..count } else { count..blocks.len() });
        return in_halves.min(whole);
    }
    whole
}

/// Lines that follow each other, and the cells that are stale in any of them.
#[derive(Clone, Default)]
struct Band {
    lines: Range<usize>,
    cells: u128,
}

fn divide(stale: &Stale, area: &Block, prices: Prices, blocks: &mut Vec<Block>) {
    let mut room: [Band; MAX_LINES] = std::array::from_fn(|_| Band::default());
    let alike = merge_equal_lines(stale, area, &mut room);
    let (firsts, mut end) = (cheapest_bands(alike, prices), alike.len());
    while end > 0 {
        let first = usize::from(firsts[end - 1]);
        let lines = alike[first].lines.start..alike[end - 1].lines.end;
        let cells = alike[first..end].iter().fold(0, |cells, band| cells | band.cells);
        let gap = prices.beside() / (prices.cell * lines.len() as u32);
        let has_several = runs(cells, gap as usize).nth(1).is_some();
        for cells in runs(cells, gap as usize) {
            let (window, before) = (Block { lines: lines.clone(), cells }, blocks.len());
            if has_several {
                divide(stale, &window, prices, blocks);
            }
            if !has_several
                || prices.of(&blocks[before..]) >= prices.beside() + prices.data_cost(&window)
            {
                blocks.truncate(before);
                blocks.push(window);
            }
        }
        end = first;
    }
}

/// The lines of `area` that have stale cells, with equal neighbours joined.
fn merge_equal_lines<'a>(stale: &Stale, area: &Block, room: &'a mut [Band]) -> &'a [Band] {
    let (within, mut count) = (bits_of(&area.cells), 0);
    for line in area.lines.clone() {
        let cells = stale[line] & within;
        // A gap of one cell is hardly ever worth a window, and dithering is full of them.
        let cells = cells | (cells << 1) & (cells >> 1);
        match room[..count].last_mut() {
            _ if cells == 0 => {}
            Some(last) if (last.lines.end, last.cells) == (line, cells) => last.lines.end += 1,
            _ => (room[count], count) = (Band { lines: line..line + 1, cells }, count + 1),
        }
    }
    &room[..count]
}

/// For each of `alike`: with which of them its band begins, if all up to it are covered in the cheapest way.
fn cheapest_bands(alike: &[Band], prices: Prices) -> [u8; MAX_LINES] {
    // `least[n]` is the cost of the first `n`.
    let (mut least, mut firsts) = ([0; MAX_LINES + 1], [0; MAX_LINES]);
    let mut outline = Outline::default();
    for (last, bottom) in alike.iter().enumerate() {
        let (mut cells, mut cheapest) = (0, u32::MAX);
        for (first, top) in alike[..=last].iter().enumerate().rev() {
            cells |= top.cells;
            outline.follow(cells);
            let column = prices.cell * (bottom.lines.end - top.lines.start) as u32;
            let without_windows = least[first] + outline.stale * column;
            if without_windows >= cheapest {
                // Nor can a higher band be cheaper.
                break;
            }
            let gaps = outline.gaps[..outline.gap_count].iter();
            let gaps: u32 = gaps.map(|gap| prices.beside().min(u32::from(*gap) * column)).sum();
            let cost = without_windows + prices.range + prices.beside() + gaps;
            if cost < cheapest {
                (cheapest, firsts[last]) = (cost, first as u8);
            }
        }
        least[last + 1] = cheapest;
    }
    firsts
}

/// How many cells of a band are stale, and the widths of the gaps between them.
struct Outline {
    cells: u128,
    stale: u32,
    gaps: [u8; 64],
    gap_count: usize,
}

impl Default for Outline {
    fn default() -> Self {
        Self { cells: 0, stale: 0, gaps: [0; 64], gap_count: 0 }
    }
}

impl Outline {
    fn follow(&mut self, cells: u128) {
        if self.cells == cells {
            return;
        }
        (self.cells, self.stale, self.gap_count) = (cells, 0, 0);
        let mut last_end = None;
        for run in runs(cells, 0) {
            self.stale += run.len() as u32;
            if let Some(end) = last_end.replace(run.end) {
                self.gaps[self.gap_count] = (run.start - end) as u8;
                self.gap_count += 1;
            }
        }
    }
}
