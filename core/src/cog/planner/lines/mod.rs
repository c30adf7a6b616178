//! The planner for memory of up to 128 lines, each of which is one common's: a row on a grey OLED, and a
//! column on an SH1107. A line is made of cells, which are the least that can be written.
//!
//! Costs are counted in bytes.

mod memory;
mod start_line;
pub mod windows;

use std::ops::Range;
use std::time::Duration;

pub use memory::{Lines, Shape};

use super::{Planner, Slices, UNSEEN};
use crate::cog::transport::Costs;
use crate::cog::update::Update;
use crate::picture::Picture;

pub const MAX_LINES: usize = 128;
/// The longest that the data of one slice of a repair takes.
const MAX_SLICE_TIME: Duration = Duration::from_millis(48);

/// For each line of memory, a bit for each cell that has to be written.
pub type Stale = [u128; MAX_LINES];

/// A rectangle of memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub lines: Range<usize>,
    pub cells: Range<usize>,
}

/// How a family's memory is reached.
pub trait Addressing {
    fn shape(&self) -> Shape;
    fn pack(&self, picture: &Picture, lines: &mut Lines);
    /// Fills `blocks`, which is empty, with some that hold all that is `stale`, and tells what they cost.
    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32;
    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update);
    fn set_start_line(&self, line: u8, update: &mut Update);
}

/// A way to the wanted picture.
#[derive(Default)]
struct Plan {
    start: usize,
    blocks: Vec<Block>,
    cost: u32,
}

pub struct LinePlanner<A> {
    addressing: A,
    shape: Shape,
    may_scroll: bool,
    wanted: Lines,
    /// What the controller's memory holds, in the lines that have a bit in `known`.
    shadow: Lines,
    known: u128,
    start: usize,
    /// The cell at which the next slice of a repair begins.
    next_slice: usize,
    /// The best so far, and the one that is being tried. They are kept for their room.
    best: Plan,
    other: Plan,
}

impl<A: Addressing> Planner for LinePlanner<A> {
    /// The start line keeps its value, so that a picture that was right does not move meanwhile. It is
    /// sent first, since a cut transfer may have spoilt it.
    fn everything(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        self.addressing.pack(picture, &mut self.wanted);
        (0..self.shape.memory_lines).for_each(|line| self.forget(line));
        self.next_slice = 0;
        self.plan_for_current_start(costs);
        self.addressing.set_start_line(self.start_line(), update);
        self.apply_best_plan(update);
    }

    fn changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        self.addressing.pack(picture, &mut self.wanted);
        self.plan_for_current_start(costs);
        if self.best.blocks.is_empty() {
            return;
        }
        if self.may_scroll {
            self.try_other_starts(costs);
        }
        let has_moved = self.best.start != self.start;
        self.apply_best_plan(update);
        // Last, since what comes into view may have been written out of sight.
        if has_moved {
            self.addressing.set_start_line(self.start_line(), update);
        }
    }

    fn start_line(&self) -> u8 {
        self.start as u8
    }

    fn assume_start_line(&mut self, line: u8) {
        self.start = usize::from(line) % self.shape.memory_lines;
    }

    fn in_slices(&mut self) -> Option<&mut dyn Slices> {
        Some(self)
    }
}

/// A slice is the same few cells of every line, which on an SH1107 are whole pages.
impl<A: Addressing> Slices for LinePlanner<A> {
    fn count(&self, costs: Costs) -> u32 {
        self.shape.cells.div_ceil(self.cells_per_slice(costs)) as u32
    }

    fn write_next(&mut self, costs: Costs, update: &mut Update) -> bool {
        let end = self.shape.cells.min(self.next_slice + self.cells_per_slice(costs));
        let (cells, mut stale) = (bits_of(&(self.next_slice..end)), [0; MAX_LINES]);
        self.next_slice = end % self.shape.cells;
        for shown_at in 0..self.shape.memory_lines {
            let line = self.shape.line_at(self.start, shown_at);
            if shown_at < self.shape.lines { stale[line] = cells } else { self.forget(line) }
        }
        self.best.blocks.clear();
        self.addressing.cover(&stale, costs, &mut self.best.blocks);
        self.addressing.set_start_line(self.start_line(), update);
        self.addressing.write(&self.best.blocks, &self.shadow, update);
        self.next_slice == 0
    }
}

impl<A: Addressing> LinePlanner<A> {
    pub fn new(addressing: A, may_scroll: bool) -> Self {
        let shape = addressing.shape();
        Self {
            addressing,
            shape,
            may_scroll,
            wanted: Lines::new(shape),
            shadow: Lines::new(Shape { lines: shape.memory_lines, ..shape }),
            known: 0,
            start: 0,
            next_slice: 0,
            best: Plan::default(),
            other: Plan::default(),
        }
    }

    fn cells_per_slice(&self, costs: Costs) -> usize {
        let of_every_line = costs.byte_time * (self.shape.lines * self.shape.cell_bytes) as u32;
        (MAX_SLICE_TIME.div_duration_f64(of_every_line) as usize).clamp(1, self.shape.cells)
    }

    fn forget(&mut self, line: usize) {
        self.known &= !(1 << line);
        // Nor should it look like a line that is wanted.
        self.shadow.bytes_mut(line).fill(0xa5);
    }

    fn stale_at(&self, start: usize) -> Stale {
        let mut stale = [0; MAX_LINES];
        for wanted in 0..self.shape.lines {
            let line = self.shape.line_at(start, wanted);
            stale[line] = match (self.known >> line) & 1 {
                1 => self.shape.differences(self.wanted.line(wanted), self.shadow.line(line)),
                _ => self.shape.all_cells(),
            };
        }
        stale
    }

    fn plan_for_current_start(&mut self, costs: Costs) {
        let stale = self.stale_at(self.start);
        self.best.blocks.clear();
        self.best.start = self.start;
        self.best.cost = self.addressing.cover(&stale, costs, &mut self.best.blocks);
    }

    fn try_other_starts(&mut self, costs: Costs) {
        let moving = 2 + 2 * costs.transfer;
        // Where the picture would be seen in the wrong place meanwhile, a move has to save half.
        let is_slow = costs.byte_time * self.best.cost > UNSEEN;
        let mut to_beat = if is_slow { self.best.cost / 2 } else { self.best.cost };
        // No block can run over the end of memory, so away from there a picture costs less.
        let unwrapped = (self.start + self.shape.lines > self.shape.memory_lines).then_some(0);
        let likely = start_line::best_candidates(&self.wanted, &self.shadow, self.start);
        for start in likely.into_iter().chain([unwrapped]).flatten() {
            let stale = self.stale_at(start);
            let cells: u32 = stale.iter().map(|cells| cells.count_ones()).sum();
            if cells * self.shape.cell_bytes as u32 + moving >= to_beat {
                continue;
            }
            let other = &mut self.other;
            other.blocks.clear();
            other.start = start;
            other.cost = self.addressing.cover(&stale, costs, &mut other.blocks) + moving;
            if other.cost < to_beat {
                to_beat = other.cost;
                std::mem::swap(&mut self.best, other);
            }
        }
    }

    fn apply_best_plan(&mut self, update: &mut Update) {
        self.start = self.best.start;
        for wanted in 0..self.shape.lines {
            let line = self.shape.line_at(self.start, wanted);
            self.shadow.bytes_mut(line).copy_from_slice(self.wanted.bytes(wanted));
            self.known |= 1 << line;
        }
        self.addressing.write(&self.best.blocks, &self.shadow, update);
    }
}

/// The runs of set bits, joined across gaps of up to `gap`.
pub fn runs(mut bits: u128, gap: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    std::iter::from_fn(move || {
        let start = Some(bits.trailing_zeros() as usize).filter(|_| bits != 0)?;
        loop {
            // Adding its lowest bit carries through the lowest run, and so clears it.
            let carried = bits.wrapping_add(bits & bits.wrapping_neg());
            let end = carried.trailing_zeros() as usize;
            bits &= carried;
            if bits == 0 || bits.trailing_zeros() as usize - end > gap {
                return Some(start..end);
            }
        }
    })
}

/// A bit for each of `cells`, which is not empty.
pub fn bits_of(cells: &Range<usize>) -> u128 {
    u128::MAX >> (u128::BITS as usize - cells.len()) << cells.start
}
