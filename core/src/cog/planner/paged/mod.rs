//! The planner for memory of 64 rows in eight pages: the LCDs, the SSD130x and the SH1106.
//!
//! For each frame, the planner prices all 64 start lines (see `cost`) and takes the cheapest. It
//! then sends the *stale* bytes, which are those that differ from its copy of memory, page by page
//! in *runs* of consecutive columns. Over many frames it also learns whether another start line
//! would align the picture better with the pages (see `alignment`).
//!
//! Costs are in bytes. Each column of memory is one `u64`, so that moving the start line is a
//! rotation and byte `n` is page `n`.

mod alignment;
mod cost;
mod frame;

use std::array;

use alignment::Alignment;
use cost::{CostCounter, rotations};
use frame::{Columns, Frame, MAX_COLUMNS};

use super::{MAX_INVISIBLE_REWRITE, Planner};
use crate::cog::module::Module;
use crate::cog::transport::Costs;
use crate::cog::update::CommonInstruction::{Column, Page, StartLine};
use crate::cog::update::Update;
use crate::picture::Picture;

/// The number of the page that holds the 65th row. Only bit 0 of its bytes exists.
const EXTRA_PAGE: u8 = 8;

/// The [`Planner`] for a controller whose memory has eight pages of eight rows.
pub struct PagePlanner {
    module: Module,
    /// Whether the controller has a ninth page, for a 65th row.
    has_extra_page: bool,
    /// A copy of what the controller's memory holds.
    shadow: Frame,
    /// The current start line (the line of memory shown at the top), from 0 to 63, relative to the
    /// module's own `start_line`.
    start: u8,
    /// The bytes that recent frames would have saved with the picture 1 to 7 lines further down in
    /// memory, where its changes might straddle fewer pages.
    alignment: Alignment,
}

/// The start line (the line of memory shown at the top) that has been chosen for a frame.
struct StartChoice {
    /// The start line, from 0 to 63.
    start: u8,
    /// Whether to record what this frame would have cost 1 to 7 lines further down in memory. It is
    /// false if scrolling is off, if nothing or everything changes, or if the picture has just been
    /// moved because of those records.
    counts_for_alignment: bool,
}

impl Planner for PagePlanner {
    /// Resends all memory that can be shown. The start line (scroll position) keeps its value, so
    /// that a picture that was correct does not move meanwhile. It moves by 1 to 7 lines only if
    /// that would have saved at least a quarter of a full frame's bytes, and is too quick to see.
    fn plan_full_update(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        let frame = &Frame::from_picture(&self.module, picture);
        if let Some(realignment) = self.alignment.best(self.full_frame_cost(costs) / 4)
            && self.is_move_invisible(costs)
        {
            self.start = (self.start + realignment.lines) % 64;
            self.alignment = Alignment::default();
        }
        self.shadow.columns = frame.columns_at(self.start);
        self.shadow.extra = frame.extra;
        update.push_instructions([StartLine(self.start + self.module.start_line)]);
        let width = self.module.controller.memory.width;
        // Send the pages that can come into view. With scrolling, that is all of them.
        let pages = if self.module.scroll { 8 } else { self.module.commons.div_ceil(8) as u8 };
        for page in (0..pages).chain(self.has_extra_page.then_some(EXTRA_PAGE)) {
            let memory = if page == EXTRA_PAGE { &self.shadow.extra } else { &self.shadow.columns };
            update.push_instructions([Page(page), Column(0)]);
            update.push_data(memory[..width].iter().map(|column| page_byte(*column, page)));
        }
    }

    fn plan_changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        let frame = &Frame::from_picture(&self.module, picture);
        let StartChoice { start, counts_for_alignment } = if self.module.scroll {
            self.choose_start(frame, costs)
        } else {
            StartChoice { start: self.start, counts_for_alignment: false }
        };
        if start != self.start {
            self.start = start;
            update.push_instructions([StartLine(start + self.module.start_line)]);
        }
        let wanted = frame.columns_at(start);
        let visible = self.visible_lines(start);
        let stale: Columns = array::from_fn(|x| (wanted[x] ^ self.shadow.columns[x]) & visible);
        if counts_for_alignment {
            self.record_alignment_costs(&stale, costs);
        }
        let stale_lines = stale.iter().fold(0, |all, column| all | column);
        let gap = costs.new_run.into();
        for page in (0..8).filter(|page| page_byte(stale_lines, *page) != 0) {
            send_runs(page, gap, &stale, &wanted, &mut self.shadow.columns, update);
        }
        if frame.extra != self.shadow.extra {
            let stale = array::from_fn(|x| frame.extra[x] ^ self.shadow.extra[x]);
            send_runs(EXTRA_PAGE, gap, &stale, &frame.extra, &mut self.shadow.extra, update);
        }
    }

    fn start_line(&self) -> u8 {
        self.start
    }

    fn assume_start_line(&mut self, line: u8) {
        self.start = line % 64;
    }
}

impl PagePlanner {
    /// Creates a planner at start line 0. `has_extra_page` is true if the controller has a ninth
    /// page, for a 65th row.
    pub fn new(module: &Module, has_extra_page: bool) -> Self {
        Self {
            module: module.clone(),
            has_extra_page,
            shadow: Frame::default(),
            start: 0,
            alignment: Alignment::default(),
        }
    }

    /// Returns a mask with a bit for each line of memory that is on the glass when the start line
    /// (scroll position) is `start`.
    fn visible_lines(&self, start: u8) -> u64 {
        let at_0 = (u64::MAX >> (64 - self.module.scrolling_rows())) << self.module.first_line();
        at_0.rotate_left(start.into())
    }

    /// Returns the cost in bytes of sending one page across the whole picture, with its addresses.
    fn full_page_cost(&self, costs: Costs) -> u32 {
        self.module.columns().len() as u32 + u32::from(costs.new_run) + 1
    }

    /// Returns the cost in bytes of sending the whole picture, if its top row is the first of a
    /// memory page.
    fn full_frame_cost(&self, costs: Costs) -> u32 {
        self.module.scrolling_rows().div_ceil(8) as u32 * self.full_page_cost(costs)
    }

    /// Returns true if the bus can resend the whole picture within `MAX_INVISIBLE_REWRITE`, so that
    /// nobody sees it being moved in memory.
    fn is_move_invisible(&self, costs: Costs) -> bool {
        costs.byte_time * self.full_frame_cost(costs) <= MAX_INVISIBLE_REWRITE
    }

    /// Chooses the start line (scroll position) at which `frame` takes the fewest bytes to send.
    /// Chooses one 1 to 7 lines further instead if changes would straddle fewer pages there, and
    /// the bytes that this would have saved on earlier frames cover its extra cost. That resets the
    /// savings.
    fn choose_start(&mut self, frame: &Frame, costs: Costs) -> StartChoice {
        let columns = self.module.columns();
        let visible = self.visible_lines(self.start);
        let wanted = frame.columns_at(self.start).map(|column| column & visible);
        let counter = CostCounter {
            wanted: &wanted[columns.clone()],
            visible: rotations(visible),
            held: &self.shadow.columns[columns],
            new_run: costs.new_run,
        };

        // Start lines are tried eight at a time. The current one comes first, because it usually
        // wins and so sets a tight bound for the rest. At worst it costs all of its pages.
        let pages = (0..8).filter(|page| page_byte(visible, *page) != 0).count() as u32;
        let mut best_start = self.start;
        let mut best_cost = pages * self.full_page_cost(costs);
        // Moving the start line costs one byte, for the instruction.
        let move_cost = |offset: u8| u32::from(offset > 0);
        for offset in (0..64).step_by(8) {
            if counter.lower_bound(offset) + move_cost(offset) >= best_cost {
                continue;
            }
            let Some(data_costs) = counter.costs(offset, best_cost) else { continue };
            for (offset, data_cost) in (offset..).zip(data_costs) {
                let cost = data_cost + move_cost(offset);
                if cost < best_cost {
                    best_start = (self.start + offset) % 64;
                    best_cost = cost;
                }
            }
        }

        // On a slow bus a realignment would be seen, so it waits until most of the picture changes
        // anyway.
        let full_frame = self.full_frame_cost(costs);
        let may_realign = self.is_move_invisible(costs) || 2 * best_cost > full_frame;
        if may_realign && let Some(realignment) = self.alignment.best(full_frame / 2) {
            let start = (best_start + realignment.lines) % 64;
            let offset = (start + 64 - self.start) % 64;
            let data_costs = counter.costs(offset / 8 * 8, u32::MAX).unwrap_or_default();
            if data_costs[usize::from(offset % 8)] <= best_cost + realignment.saved {
                self.alignment = Alignment::default();
                return StartChoice { start, counts_for_alignment: false };
            }
        }
        // No alignment helps a frame in which either nothing or everything changes.
        let counts_for_alignment = (1..full_frame).contains(&best_cost);
        StartChoice { start: best_start, counts_for_alignment }
    }

    /// Records in `self.alignment` how many bytes sending the `stale` (changed) bits would take
    /// with the picture 0 to 7 lines further down in memory.
    fn record_alignment_costs(&mut self, stale: &Columns, costs: Costs) {
        // Compared with blank memory, exactly the stale bits differ, however they are rotated.
        let counter = CostCounter {
            wanted: &stale[self.module.columns()],
            visible: rotations(u64::MAX),
            held: &[0; MAX_COLUMNS],
            new_run: costs.new_run,
        };
        let alignment_costs = counter.costs(0, u32::MAX).unwrap_or_default();
        self.alignment.record(alignment_costs, self.full_frame_cost(costs));
    }
}

/// Returns the byte of `column` that lies in `page`. Page 8, which holds the 65th row, is in byte
/// 0, like page 0.
fn page_byte(column: u64, page: u8) -> u8 {
    (column >> (page % 8 * 8)) as u8
}

/// Appends to `update` the `wanted` bytes of `page` that have a bit in `stale` (the changed bits),
/// as runs of consecutive columns, and copies what it appends into `held`. A run continues across
/// up to `gap` unchanged columns.
fn send_runs(
    page: u8,
    gap: usize,
    stale: &Columns,
    wanted: &Columns,
    held: &mut Columns,
    update: &mut Update,
) {
    let mask = 0xff << (page % 8 * 8);
    let is_stale = |x: &usize| stale[*x] & mask != 0;
    update.push_instructions([Page(page)]);
    let mut from = 0;
    while let Some(start) = (from..MAX_COLUMNS).find(is_stale) {
        let mut last = start;
        // Extend the run to the furthest stale column within reach, until there is none.
        let in_reach = |last: usize| last + 1..MAX_COLUMNS.min(last + 2 + gap);
        while let Some(further) = in_reach(last).rfind(is_stale) {
            last = further;
        }
        from = last + 1;
        update.push_instructions([Column(start as u8)]);
        update.push_data(wanted[start..from].iter().map(|column| page_byte(*column, page)));
        for (held, wanted) in held[start..from].iter_mut().zip(&wanted[start..from]) {
            *held = (*held & !mask) | (wanted & mask);
        }
    }
}
