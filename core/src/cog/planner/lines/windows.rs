//! Covers the stale cells of memory with *windows*, for a controller that can write any rectangle
//! in one go. Each window has an overhead, so it can be cheaper to resend some unchanged cells.
//!
//! 1. Dynamic programming finds the cheapest split of the lines into horizontal *bands*. All
//!    windows of a band have the band's height, and lie side by side.
//! 2. If a band has several windows, each is split recursively in the same way, where that is
//!    cheaper.
//! 3. If the result still wastes much, the left and right halves of memory are covered
//!    separately, and the cheaper result is kept.

use std::ops::Range;

use super::{Block, MAX_LINES, Stale, range_mask, runs};

/// The costs of the steps of writing a window (a rectangle of the controller's memory), in bytes.
#[derive(Clone, Copy)]
pub struct Prices {
    /// The cost of the data of one cell, which is the smallest unit that can be written.
    pub cell: u32,
    /// The cost of setting either the column range or the row range of a window. A range is not
    /// set again if the previous window had the same one.
    pub range: u32,
    /// The cost of starting to write a window's data.
    pub write: u32,
}

impl Prices {
    /// Returns the cost in bytes of writing the rectangles `blocks` in the given order.
    fn total_cost(self, blocks: &[Block]) -> u32 {
        let block_cost = |(index, block): (usize, &Block)| {
            let previous = blocks[..index].last();
            let sets_lines = previous.is_none_or(|previous| previous.lines != block.lines);
            let sets_cells = previous.is_none_or(|previous| previous.cells != block.cells);
            let ranges = u32::from(sets_lines) + u32::from(sets_cells);
            ranges * self.range + self.write + self.data_cost(block)
        };
        blocks.iter().enumerate().map(block_cost).sum()
    }

    /// Returns the number of data bytes in `block`, without any addressing.
    fn data_cost(self, block: &Block) -> u32 {
        self.cell * (block.lines.len() * block.cells.len()) as u32
    }

    /// Returns the overhead in bytes of one more window that has the same rows as the previous one.
    fn window_overhead(self) -> u32 {
        self.range + self.write
    }
}

/// Fills `blocks`, which must be empty, with windows (rectangles of memory) that contain every cell
/// (smallest writable unit) that is marked in `stale`. `cells` is the number of cells in a line.
/// Returns the cost of writing the windows, in bytes.
pub fn cover(stale: &Stale, cells: usize, prices: Prices, blocks: &mut Vec<Block>) -> u32 {
    let whole_cost = cover_strips(stale, std::slice::from_ref(&(0..cells)), prices, blocks);
    let whole_count = blocks.len();

    // Bands are a poor fit for objects that stand side by side at different heights. Try the two
    // halves separately if the waste exceeds an eighth of the data plus two windows.
    let data_cost = prices.cell * stale.iter().map(|cells| cells.count_ones()).sum::<u32>();
    let acceptable_cost = data_cost + data_cost / 8 + 2 * (prices.range + prices.window_overhead());
    if whole_cost <= acceptable_cost {
        return whole_cost;
    }
    let halves_cost = cover_strips(stale, &[0..cells / 2, cells / 2..cells], prices, blocks);
    if halves_cost < whole_cost {
        blocks.drain(..whole_count);
        halves_cost
    } else {
        blocks.truncate(whole_count);
        whole_cost
    }
}

/// Appends to `blocks` rectangles that contain the `stale` (changed) cells, treating each of
/// `strips` separately. A strip is a range of cells (column addresses) over all lines. Returns the
/// cost in bytes of writing the appended rectangles.
fn cover_strips(
    stale: &Stale,
    strips: &[Range<usize>],
    prices: Prices,
    blocks: &mut Vec<Block>,
) -> u32 {
    let first_added = blocks.len();
    for cells in strips.iter().cloned() {
        cover_area(stale, &Block { lines: 0..MAX_LINES, cells }, prices, blocks);
    }
    // Windows with the same rows must follow each other, so that the row range is set only once.
    let added = &mut blocks[first_added..];
    added.sort_unstable_by_key(|block| (block.lines.start, block.lines.end, block.cells.start));
    prices.total_cost(added)
}

/// Consecutive lines of memory in which the same cells (smallest writable units) must be written.
#[derive(Clone, Default)]
struct LineGroup {
    lines: Range<usize>,
    /// The mask of the cells to write in each of the lines, including gaps of a single cell.
    cells: u128,
}

/// Appends to `blocks` rectangles that contain all the cells (smallest writable units) within
/// `area` that are marked in `stale`.
fn cover_area(stale: &Stale, area: &Block, prices: Prices, blocks: &mut Vec<Block>) {
    let mut buffer: [LineGroup; MAX_LINES] = std::array::from_fn(|_| LineGroup::default());
    let groups = merge_equal_lines(stale, area, &mut buffer);
    let band_starts = cheapest_bands(groups, prices);
    // Follow the bands from the bottom up. Each consists of `groups[first..end]`.
    let mut end = groups.len();
    while end > 0 {
        let first = usize::from(band_starts[end - 1]);
        let lines = groups[first].lines.start..groups[end - 1].lines.end;
        let cells = groups[first..end].iter().fold(0, |cells, group| cells | group.cells);
        // The widest gap, in cells, that costs no more to resend than another window does.
        let gap = (prices.window_overhead() / (prices.cell * lines.len() as u32)) as usize;
        let has_several_windows = runs(cells, gap).nth(1).is_some();
        for cells in runs(cells, gap) {
            let window = Block { lines: lines.clone(), cells };
            if has_several_windows {
                cover_window(stale, window, prices, blocks);
            } else {
                blocks.push(window);
            }
        }
        end = first;
    }
}

/// Appends to `blocks` either the rectangle `window` itself, or smaller ones that contain its
/// `stale` (changed) cells if those take fewer bytes to write.
fn cover_window(stale: &Stale, window: Block, prices: Prices, blocks: &mut Vec<Block>) {
    let first_added = blocks.len();
    cover_area(stale, &window, prices, blocks);
    let split_cost = prices.total_cost(&blocks[first_added..]);
    if split_cost >= prices.window_overhead() + prices.data_cost(&window) {
        blocks.truncate(first_added);
        blocks.push(window);
    }
}

/// Returns the lines of `area` that have `stale` (changed) cells, from the top down, with adjacent
/// lines that have the same stale cells merged into one group. A gap of one cell counts as stale.
/// The result is stored in `buffer`.
fn merge_equal_lines<'a>(
    stale: &Stale,
    area: &Block,
    buffer: &'a mut [LineGroup],
) -> &'a [LineGroup] {
    let area_cells = range_mask(&area.cells);
    let mut count = 0;
    for line in area.lines.clone() {
        let cells = stale[line] & area_cells;
        // Fill in gaps of one cell. They are hardly ever worth a window, and dithering is full of
        // them.
        let cells = cells | ((cells << 1) & (cells >> 1));
        if cells == 0 {
            continue;
        }
        if let Some(last) = buffer[..count].last_mut()
            && last.lines.end == line
            && last.cells == cells
        {
            last.lines.end += 1;
        } else {
            buffer[count] = LineGroup { lines: line..line + 1, cells };
            count += 1;
        }
    }
    &buffer[..count]
}

/// Finds the split of `groups` into bands that takes the fewest bytes, by dynamic programming. A
/// band is a range of lines that is written as rectangles of its full height, side by side.
///
/// Element `n` of the result is the index of the group at which the last band starts, in the
/// cheapest split of `groups[..=n]`. The whole split is found by following these from the end.
fn cheapest_bands(groups: &[LineGroup], prices: Prices) -> [u8; MAX_LINES] {
    // `prefix_costs[n]` is the cost of the cheapest split of the first `n` groups.
    let mut prefix_costs = [0; MAX_LINES + 1];
    let mut band_starts = [0; MAX_LINES];
    let mut outline = Outline::default();
    for (last, bottom) in groups.iter().enumerate() {
        // Grow the band that ends with `bottom` upwards, one group at a time.
        let mut cells = 0;
        let mut cheapest = u32::MAX;
        for (first, top) in groups[..=last].iter().enumerate().rev() {
            cells |= top.cells;
            outline.set_cells(cells);
            // The cost of one cell in every line of the band.
            let column_cost = prices.cell * (bottom.lines.end - top.lines.start) as u32;
            let without_overhead = prefix_costs[first] + outline.stale_count * column_cost;
            if without_overhead >= cheapest {
                // A taller band cannot be cheaper either.
                break;
            }
            // Each gap is either resent or skipped by starting another window.
            let gap_cost = |gap: &u8| prices.window_overhead().min(u32::from(*gap) * column_cost);
            let gaps_cost: u32 = outline.gaps[..outline.gap_count].iter().map(gap_cost).sum();
            let cost = without_overhead + prices.range + prices.window_overhead() + gaps_cost;
            if cost < cheapest {
                cheapest = cost;
                band_starts[last] = first as u8;
            }
        }
        prefix_costs[last + 1] = cheapest;
    }
    band_starts
}

/// A cached summary of the stale cells (column addresses to write) in a range of lines: how many
/// there are, and the gaps between them.
struct Outline {
    /// The mask of stale cells that the other fields describe.
    cells: u128,
    /// The number of set bits in `cells`.
    stale_count: u32,
    /// The width in cells of each gap between two runs of stale cells.
    gaps: [u8; 64],
    /// The number of elements of `gaps` that are in use.
    gap_count: usize,
}

impl Default for Outline {
    fn default() -> Self {
        Self { cells: 0, stale_count: 0, gaps: [0; 64], gap_count: 0 }
    }
}

impl Outline {
    /// Recomputes the summary for the mask `cells`, unless it already describes that mask.
    fn set_cells(&mut self, cells: u128) {
        if self.cells == cells {
            return;
        }
        self.cells = cells;
        self.stale_count = 0;
        self.gap_count = 0;
        let mut previous_end = None;
        for run in runs(cells, 0) {
            self.stale_count += run.len() as u32;
            if let Some(end) = previous_end {
                self.gaps[self.gap_count] = (run.start - end) as u8;
                self.gap_count += 1;
            }
            previous_end = Some(run.end);
        }
    }
}
