//! Finds the cheapest way from what the controller's memory holds to a new picture.
//!
//! Costs are counted in bytes. Each column of memory is one `u64`, so that moving the start line is
//! a rotation and byte `n` is page `n`.

use std::array;
use std::time::Duration;

use super::alignment::Alignment;
use super::cost::{CostCounter, turned};
use super::transport::Costs;
use super::update::Common::{Column, Page, StartLine};
use super::update::Update;
use crate::module::{EXTRA_PAGE, MAX_COLUMNS, Module};
use crate::picture::{Picture, WHITE};

/// Memory that is rewritten under a new start line for longer than this is seen to be.
const UNSEEN: Duration = Duration::from_millis(25);

type Columns = [u64; MAX_COLUMNS];

/// A picture in memory's shape: bit `n` of a column is line `n` at start line 0, and 1 is dark.
#[derive(Clone, PartialEq, Eq)]
pub struct Frame {
    columns: Columns,
    extra: Columns,
}

impl Default for Frame {
    fn default() -> Self {
        Self { columns: [0; MAX_COLUMNS], extra: [0; MAX_COLUMNS] }
    }
}

impl Frame {
    /// `picture` is black and white, and of the module's size.
    #[inline(never)]
    pub fn pack(&mut self, module: &Module, picture: &Picture) {
        let visible = module.columns();
        let top = usize::from(module.extra_y() == Some(0));
        let mut pages = [[0u8; MAX_COLUMNS]; 8];
        for (page, bytes) in pages.iter_mut().enumerate() {
            let bytes = &mut bytes[visible.clone()];
            let rows: [&[u8]; 8] = array::from_fn(|bit| {
                let y = (page * 8 + bit)
                    .checked_sub(module.first_line())
                    .filter(|y| *y < module.lines());
                &y.map_or(&[WHITE; MAX_COLUMNS][..], |y| picture.row(top + y))[..bytes.len()]
            });
            for (x, byte) in bytes.iter_mut().enumerate() {
                *byte = (0..8).fold(0, |byte, bit| byte | !rows[bit][x] & 1 << bit);
            }
        }
        for (x, column) in self.columns.iter_mut().enumerate() {
            *column = u64::from_le_bytes(array::from_fn(|page| pages[page][x]));
        }
        if let Some(y) = module.extra_y() {
            for (column, pixel) in self.extra[visible].iter_mut().zip(picture.row(y)) {
                *column = u64::from(!pixel & 1);
            }
        }
    }

    /// What memory has to hold for this to be seen at the start line `start`.
    fn at(&self, start: u8) -> Columns {
        self.columns.map(|column| column.rotate_left(start.into()))
    }
}

pub struct Planner {
    module: Module,
    /// What the controller's memory holds.
    shadow: Frame,
    start: u8,
    alignment: Alignment,
}

impl Planner {
    pub fn new(module: &Module) -> Self {
        Self {
            module: module.clone(),
            shadow: Frame::default(),
            start: 0,
            alignment: Alignment::default(),
        }
    }

    /// Writes all of memory, assuming nothing. The start line keeps its value, so that a picture
    /// that was right does not move meanwhile, unless another alignment is clearly cheaper.
    pub fn everything(&mut self, frame: &Frame, costs: Costs, update: &mut Update) {
        if let Some((lines, _)) = self.alignment.best(self.full_frame(costs) / 4)
            && self.moves_unseen(costs)
        {
            self.start = (self.start + lines) % 64;
            self.alignment = Alignment::default();
        }
        self.shadow.columns = frame.at(self.start);
        self.shadow.extra = frame.extra;
        update.instruct([StartLine(self.start + self.module.start_line)]);
        let width = self.module.controller.columns;
        let extra = self.module.has_extra_page().then_some(EXTRA_PAGE);
        for page in (0..self.module.pages()).chain(extra) {
            let memory = if page == EXTRA_PAGE { &self.shadow.extra } else { &self.shadow.columns };
            update.instruct([Page(page), Column(0)]);
            update.write(memory[..width].iter().map(|column| byte(*column, page)));
        }
    }

    /// Sends what differs, which may be nothing.
    pub fn changes(&mut self, frame: &Frame, costs: Costs, update: &mut Update) {
        let (start, counts_for_alignment) =
            if self.module.scroll { self.choose_start(frame, costs) } else { (self.start, false) };
        if start != self.start {
            self.start = start;
            update.instruct([StartLine(start + self.module.start_line)]);
        }
        let (wanted, lines) = (frame.at(start), self.lines(start));
        let stale: Columns = array::from_fn(|x| (wanted[x] ^ self.shadow.columns[x]) & lines);
        if counts_for_alignment {
            self.note_alignments(&stale, costs);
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

    fn moves_unseen(&self, costs: Costs) -> bool {
        costs.byte_time * self.full_frame(costs) <= UNSEEN
    }

    /// The cheapest for this frame, or a dearer one that the frames so far would have paid for.
    /// Also tells whether the frame counts towards such a move.
    fn choose_start(&mut self, frame: &Frame, costs: Costs) -> (u8, bool) {
        let (shown, new_run) = (self.module.columns(), costs.new_run);
        let (held, lines) = (&self.shadow.columns[shown.clone()], self.lines(self.start));
        let wanted = frame.at(self.start).map(|column| column & lines);
        let counter = CostCounter { wanted: &wanted[shown], lines: turned(lines), held, new_run };

        // Start lines are tried eight at a time. The present one comes first: it is the usual
        // winner, and sets a tight bound. At worst it costs all of its pages.
        let pages = (0..8).filter(|page| byte(lines, *page) != 0).count() as u32;
        let (mut best, mut least) = (self.start, pages * self.full_page(costs));
        for further in (0..64).step_by(8) {
            if counter.at_least(further) + u32::from(further > 0) >= least {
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
        let may_move = self.moves_unseen(costs) || 2 * least > full_frame;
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
    fn note_alignments(&mut self, stale: &Columns, costs: Costs) {
        let (wanted, lines) = (&stale[self.module.columns()], turned(u64::MAX));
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
