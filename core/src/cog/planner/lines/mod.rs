//! The planner for memory of up to 128 lines: the grey SSD132x OLEDs and the SH1107.
//!
//! A *line* is the memory that one common shows, which is a row on a grey OLED and a column on an
//! SH1107. A line consists of *cells*, the smallest units that can be written. A cell is *stale*
//! if it may differ from what the new picture needs.
//!
//! For each frame, the planner finds the stale cells at the current start line, and has the
//! family's [`Addressing`] cover them with rectangular blocks. It does the same for a few other
//! promising start lines (see `start_line`), and sends the cheapest plan. Costs are in bytes.

mod memory;
mod start_line;
pub mod windows;

use std::ops::Range;
use std::time::Duration;

pub use memory::{Lines, Shape};

use super::{MAX_INVISIBLE_REWRITE, Planner, RepairProgress, Slices};
use crate::cog::transport::Costs;
use crate::cog::update::Update;
use crate::picture::Picture;

/// The largest number of memory lines that this planner supports.
pub const MAX_LINES: usize = 128;
/// The most bus time for the data of one slice, which is one part of a periodic resend of memory.
/// Memory is split into enough slices to stay within it, so that no frame waits long. A slice takes
/// longer only if even its minimum, one or two bytes of every visible line, does not fit.
const MAX_SLICE_TIME: Duration = Duration::from_millis(48);
/// The byte that fills the copy of a line whose contents are unknown, so that the line does not
/// resemble a line of a picture when start lines are compared.
const UNKNOWN_FILL: u8 = 0xa5;

/// The cells (smallest writable units) that must be written because they may differ from the new
/// picture: a mask for each line of memory, in which bit `n` is cell `n`.
pub type Stale = [u128; MAX_LINES];

/// A rectangle of memory, given as a range of lines (rows, or columns on an SH1107) and a range of
/// cells (smallest writable units) within each of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub lines: Range<usize>,
    pub cells: Range<usize>,
}

/// The part of a [`LinePlanner`] that depends on the controller family: how its memory is laid
/// out, addressed and written.
pub trait Addressing {
    /// Returns the dimensions of the memory and of its visible part.
    fn shape(&self) -> Shape;

    /// Converts `picture` to the controller's format, and stores it in `lines`.
    fn pack(&self, picture: &Picture, lines: &mut Lines);

    /// Fills `blocks`, which must be empty, with rectangles of memory that together contain every
    /// cell (smallest writable unit) that is marked in `stale`. Returns the cost of writing them,
    /// in bytes.
    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32;

    /// Appends to `update` the instructions and data that write `blocks`, with the contents that
    /// they have in `memory`.
    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update);

    /// Appends to `update` the instruction that makes the controller show memory from `line` on.
    fn set_start_line(&self, line: u8, update: &mut Update);
}

/// A candidate update: a start line (scroll position), and the rectangles of memory to write to
/// show the picture at it.
#[derive(Default)]
struct Plan {
    /// The start line at which the picture would be shown.
    start: usize,
    blocks: Vec<Block>,
    /// The cost in bytes of writing the blocks, and of moving the start line if it changes.
    cost: u32,
}

/// The [`Planner`] for a controller whose memory has up to 128 lines, which `A` addresses.
pub struct LinePlanner<A> {
    addressing: A,
    shape: Shape,
    /// Whether the planner may scroll by moving the start line.
    may_scroll: bool,
    /// The latest picture in the controller's format, in the order of the glass's lines.
    wanted: Lines,
    /// A copy of the controller's memory. Only the lines that have a bit in `known` are valid.
    shadow: Lines,
    /// A mask in which bit `n` is set if memory line `n` is known to match `shadow`.
    known: u128,
    /// The current start line.
    start: usize,
    /// The cell (position within each line) at which the next part of a periodic resend of memory
    /// begins.
    next_slice: usize,
    /// The cheapest plan found so far for this frame. It is a field so that its buffer is reused.
    best: Plan,
    /// The plan that is being compared with `best`. It is a field so that its buffer is reused.
    candidate: Plan,
}

impl<A: Addressing> Planner for LinePlanner<A> {
    /// Resends all visible memory. The start line keeps its value, so that a picture that was
    /// correct does not move meanwhile. The start line is sent first, because an interrupted
    /// transfer may have corrupted it.
    fn plan_full_update(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        self.addressing.pack(picture, &mut self.wanted);
        for line in 0..self.shape.memory_lines {
            self.forget(line);
        }
        self.next_slice = 0;
        self.plan_for_current_start(costs);
        self.addressing.set_start_line(self.start_line(), update);
        self.apply_best_plan(update);
    }

    fn plan_changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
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
        // Move the start line last, so that lines which scroll into view can be written while they
        // are still hidden.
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

    fn as_slices(&mut self) -> Option<&mut dyn Slices> {
        Some(self)
    }
}

/// A slice is the same few cells of every visible line. On an SH1107, that is a few whole pages.
impl<A: Addressing> Slices for LinePlanner<A> {
    fn count(&self, costs: Costs) -> u32 {
        self.shape.cells.div_ceil(self.cells_per_slice(costs)) as u32
    }

    fn write_next(&mut self, costs: Costs, update: &mut Update) -> RepairProgress {
        let end = self.shape.cells.min(self.next_slice + self.cells_per_slice(costs));
        let cells = range_mask(&(self.next_slice..end));
        self.next_slice = end % self.shape.cells;
        let mut stale = [0; MAX_LINES];
        for glass_line in 0..self.shape.memory_lines {
            let line = self.shape.line_at(self.start, glass_line);
            if glass_line < self.shape.lines {
                stale[line] = cells;
            } else {
                // A hidden line is not repaired now, but rewritten when it comes into view.
                self.forget(line);
            }
        }
        self.best.blocks.clear();
        self.addressing.cover(&stale, costs, &mut self.best.blocks);
        self.addressing.set_start_line(self.start_line(), update);
        self.addressing.write(&self.best.blocks, &self.shadow, update);
        if self.next_slice == 0 { RepairProgress::Finished } else { RepairProgress::Unfinished }
    }
}

impl<A: Addressing> LinePlanner<A> {
    /// Creates a planner at start line 0 that knows nothing about the contents of memory. It moves
    /// the start line only if `may_scroll` is true.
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
            candidate: Plan::default(),
        }
    }

    /// Returns how many cells (smallest writable units) of each line are rewritten by one slice
    /// (part) of a periodic resend: as many as the bus can send in `MAX_SLICE_TIME`, but at least
    /// one and at most the whole line.
    fn cells_per_slice(&self, costs: Costs) -> usize {
        // The time that it takes to send one cell of every visible line.
        let time_per_cell = costs.byte_time * (self.shape.lines * self.shape.cell_bytes) as u32;
        (MAX_SLICE_TIME.div_duration_f64(time_per_cell) as usize).clamp(1, self.shape.cells)
    }

    /// Marks the contents of a memory line as unknown, so that all of it is rewritten when an
    /// update next has it in view.
    fn forget(&mut self, line: usize) {
        self.known &= !(1 << line);
        self.shadow.bytes_mut(line).fill(UNKNOWN_FILL);
    }

    /// Returns the cells (smallest writable units) that must be written to show the wanted picture
    /// with memory line `start` shown first.
    fn stale_at(&self, start: usize) -> Stale {
        let mut stale = [0; MAX_LINES];
        for glass_line in 0..self.shape.lines {
            let line = self.shape.line_at(start, glass_line);
            let is_known = (self.known >> line) & 1 == 1;
            stale[line] = if is_known {
                self.shape.differences(self.wanted.line(glass_line), self.shadow.line(line))
            } else {
                self.shape.all_cells()
            };
        }
        stale
    }

    /// Sets `best` to the plan that shows the wanted picture without moving the start line.
    fn plan_for_current_start(&mut self, costs: Costs) {
        let stale = self.stale_at(self.start);
        self.best.blocks.clear();
        self.best.start = self.start;
        self.best.cost = self.addressing.cover(&stale, costs, &mut self.best.blocks);
    }

    /// Prices up to three other start lines (scroll positions), and replaces `best` if one of them
    /// takes fewer bytes. If `best` is slow enough to be seen, another must take under half as
    /// many.
    fn try_other_starts(&mut self, costs: Costs) {
        // Setting the start line is counted as two bytes and two transfers.
        let move_cost = 2 + 2 * costs.transfer;
        // If the update is so slow that the picture would be seen in the wrong place meanwhile, a
        // move must save half of the cost.
        let is_slow = costs.byte_time * self.best.cost > MAX_INVISIBLE_REWRITE;
        let mut to_beat = if is_slow { self.best.cost / 2 } else { self.best.cost };
        // A block cannot cross the end of memory, so a picture that wraps round there costs more.
        // In that case, try start line 0 as well.
        let wraps = self.start + self.shape.lines > self.shape.memory_lines;
        let unwrapped = wraps.then_some(0);
        let likely = start_line::best_candidates(&self.wanted, &self.shadow, self.start);
        for start in likely.into_iter().chain([unwrapped]).flatten() {
            let stale = self.stale_at(start);
            // Skip the search for blocks if the stale cells alone already cost too much.
            let stale_cells: u32 = stale.iter().map(|cells| cells.count_ones()).sum();
            if stale_cells * self.shape.cell_bytes as u32 + move_cost >= to_beat {
                continue;
            }
            let plan = &mut self.candidate;
            plan.blocks.clear();
            plan.start = start;
            plan.cost = self.addressing.cover(&stale, costs, &mut plan.blocks) + move_cost;
            if plan.cost < to_beat {
                to_beat = plan.cost;
                std::mem::swap(&mut self.best, plan);
            }
        }
    }

    /// Adopts the start line of the cheapest plan (`best`), copies the wanted picture into
    /// `shadow`, and appends the plan's writes to `update`. The caller sends the start line.
    fn apply_best_plan(&mut self, update: &mut Update) {
        self.start = self.best.start;
        for glass_line in 0..self.shape.lines {
            let line = self.shape.line_at(self.start, glass_line);
            self.shadow.bytes_mut(line).copy_from_slice(self.wanted.bytes(glass_line));
            self.known |= 1 << line;
        }
        self.addressing.write(&self.best.blocks, &self.shadow, update);
    }
}

/// Returns the runs of consecutive set bits in `bits` as ranges of bit positions, lowest first.
/// Runs that are separated by at most `gap` clear bits are joined into one.
pub fn runs(mut bits: u128, gap: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    std::iter::from_fn(move || {
        if bits == 0 {
            return None;
        }
        let start = bits.trailing_zeros() as usize;
        loop {
            // Adding the lowest set bit carries through the lowest run. That clears the run, and
            // sets the bit just above it.
            let lowest_bit = bits & bits.wrapping_neg();
            let carried = bits.wrapping_add(lowest_bit);
            let end = carried.trailing_zeros() as usize;
            bits &= carried;
            if bits == 0 || bits.trailing_zeros() as usize - end > gap {
                return Some(start..end);
            }
        }
    })
}

/// Returns a mask in which the bits at the positions `cells` are set. The range must not be empty.
pub fn range_mask(cells: &Range<usize>) -> u128 {
    (u128::MAX >> (u128::BITS as usize - cells.len())) << cells.start
}
