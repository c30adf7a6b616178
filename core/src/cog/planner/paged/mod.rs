//! The planner for memory of 64 rows, in pages of 8.
//!
//! Costs are counted in bytes. Each column of memory is one `u64`, so that moving the start line is
//! a rotation and byte `n` is page `n`.

mod alignment;
mod cost;
mod frame;

use std::array;

use alignment::Alignment;
use cost::{CostCounter, rotations};
use frame::{Columns, Frame, MAX_COLUMNS};

use super::{Planner, UNSEEN};
use crate::cog::module::Module;
use crate::cog::transport::Costs;
use crate::cog::update::Common::{Column, Page, StartLine};
use crate::cog::update::Update;
use crate::picture::Picture;

/// The page of the 65th row, of which only bit 0 exists.
const EXTRA_PAGE: u8 = 8;

pub struct PagePlanner {
    module: Module,
    has_extra_page: bool,
    /// What the controller's memory holds.
    shadow: Frame,
    start: u8,
    alignment: Alignment,
}

impl Planner for PagePlanner {
    /// The start line keeps its value, so that a picture that was right does not move meanwhile,
    /// unless another alignment is clearly cheaper.
    fn everything(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        let frame = &Frame::from_picture(&self.module, picture);
        if let Some((lines, _)) = self.alignment.best(self.full_frame(costs) / 4)
            && self.is_move_invisible(costs)
        {
            self.start = (self.start + lines) % 64;
            self.alignment = Alignment::default();
        }
        self.shadow.columns = frame.at(self.start);
        self.shadow.extra = frame.extra;
        update.instruct([StartLine(self.start + self.module.start_line)]);
        let width = self.module.controller.memory.width;
        // Those that can come into view.
        let pages = if self.module.scroll { 8 } else { self.module.commons.div_ceil(8) as u8 };
        for page in (0..pages).chain(self.has_extra_page.then_some(EXTRA_PAGE)) {
            let memory = if page == EXTRA_PAGE { &self.shadow.extra } else { &self.shadow.columns };
            update.instruct([Page(page), Column(0)]);
            update.write(memory[..width].iter().map(|column| byte(*column, page)));
        }
    }

    fn changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update) {
        let frame = &Frame::from_picture(&self.module, picture);
        let (start, counts_for_alignment) =
            if self.module.scroll { self.choose_start(frame, costs) } else { (self.start, false) };
        if start != self.start {
            self.start = start;
            update.instruct([StartLine(start + self.module.start_line)]);
        }
        let (wanted, lines) = (frame.at(start), self.lines(start));
        let stale: Columns = array::from_fn(|x| (wanted[x] ^ self.shadow.columns[x]) & lines);
        if counts_for_alignment {
            self.record_alignment_costs(&stale, costs);
        }
        let anywhere = stale.iter().fold(0, |all, column| all | column);
        let gap = costs.new_run.into();
        for page in (0..8).filter(|page| byte(anywhere, *page) != 0) {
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
    pub fn new(module: &Module, has_extra_page: bool) -> Self {
        let (shadow, alignment) = Default::default();
        Self { module: module.clone(), has_extra_page, shadow, start: 0, alignment }
    }

    /// The lines of memory that are on the glass at the start line `start`.
    fn lines(&self, start: u8) -> u64 {
        let at_0 = (u64::MAX >> (64 - self.module.lines())) << self.module.first_line();
        at_0.rotate_left(start.into())
    }

    fn full_page(&self, costs: Costs) -> u32 {
        self.module.columns().len() as u32 + u32::from(costs.new_run) + 1
    }

    fn full_frame(&self, costs: Costs) -> u32 {
        self.module.lines().div_ceil(8) as u32 * self.full_page(costs)
    }

    fn is_move_invisible(&self, costs: Costs) -> bool {
        costs.byte_time * self.full_frame(costs) <= UNSEEN
    }

    /// The cheapest for this frame, or a dearer one that the frames so far would have paid for.
    /// Also tells whether the frame counts towards such a move.
    fn choose_start(&mut self, frame: &Frame, costs: Costs) -> (u8, bool) {
        let (shown, new_run) = (self.module.columns(), costs.new_run);
        let (held, lines) = (&self.shadow.columns[shown.clone()], self.lines(self.start));
        let wanted = frame.at(self.start).map(|column| column & lines);
        let counter = CostCounter { wanted: &wanted[shown], lines: rotations(lines), held, new_run };

        // Start lines are tried eight at a time. The present one comes first: it is the usual
        // winner, and sets a tight bound. At worst it costs all of its pages.
        let pages = (0..8).filter(|page| byte(lines, *page) != 0).count() as u32;
        let (mut best, mut least) = (self.start, pages * self.full_page(costs));
        for further in (0..64).step_by(8) {
            if counter.lower_bound(further) + u32::from(further > 0) >= least {
                continue;
            }
            let Some(costs) = counter.costs(further, least) else { continue };
            for (start, cost) in (self.start + further..).zip(costs) {
                let cost = cost + u32::from(start != self.start);
                if cost < least {
                    (best, least) = (start % 64, cost);
                }
            }
        }

        let full_frame = self.full_frame(costs);
        let may_move = self.is_move_invisible(costs) || 2 * least > full_frame;
        if let Some((lines_down, saved)) = self.alignment.best(full_frame / 2).filter(|_| may_move)
        {
            let start = (best + lines_down) % 64;
            let further = (start + 64 - self.start) % 64;
            let costs = counter.costs(further / 8 * 8, u32::MAX).unwrap_or_default();
            if costs[usize::from(further % 8)] <= least + saved {
                self.alignment = Alignment::default();
                return (start, false);
            }
        }
        // No alignment helps a frame in which nothing changes, or everything.
        (best, (1..full_frame).contains(&least))
    }

    /// Notes what sending the `stale` bits would cost at each alignment.
    fn record_alignment_costs(&mut self, stale: &Columns, costs: Costs) {
        let (wanted, lines) = (&stale[self.module.columns()], rotations(u64::MAX));
        let counter =
            CostCounter { wanted, lines, held: &[0; MAX_COLUMNS], new_run: costs.new_run };
        self.alignment.note(counter.costs(0, u32::MAX).unwrap_or_default(), self.full_frame(costs));
    }
}

fn byte(column: u64, page: u8) -> u8 {
    (column >> (page % 8 * 8)) as u8
}

/// Sends the bytes of `page` that are `stale`, in runs that bridge up to `gap` columns.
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
    update.instruct([Page(page)]);
    let mut from = 0;
    while let Some(start) = (from..MAX_COLUMNS).find(is_stale) {
        let mut last = start;
        let in_reach = |last: usize| last + 1..MAX_COLUMNS.min(last + 2 + gap);
        while let Some(further) = in_reach(last).rfind(is_stale) {
            last = further;
        }
        from = last + 1;
        update.instruct([Column(start as u8)]);
        update.write(wanted[start..from].iter().map(|column| byte(*column, page)));
        for (held, wanted) in held[start..from].iter_mut().zip(&wanted[start..from]) {
            *held = *held & !mask | wanted & mask;
        }
    }
}
