//! Finds the cheapest way from what the controller's memory holds to a new picture.
//!
//! The cost model is 2 µs a byte and 20 µs a transfer; costs here are counted in bytes. Each column
//! of memory is one `u64`, so that moving the start line is a rotation and byte `n` is page `n`.

use std::array;
use std::ops::Range;

use wide::u8x16;

use super::Module;
use super::instruction::{Instruction, Update};
use super::module::{EXTRA_PAGE, MAX_COLUMNS};
use crate::picture::Picture;

/// What starting another run within a page costs: two transfers and a column address. A gap of no
/// more than this is cheaper to send than to skip.
const NEW_RUN: u8 = 2 * 10 + 2;

type Columns = [u64; MAX_COLUMNS];
/// The pages of one column at eight start lines.
type Eight = [u8x16; 4];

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
        for y in 0..module.lines() {
            let line = module.first_line() + y;
            let bit = 1 << (line % 8);
            for (byte, pixel) in
                pages[line / 8][visible.clone()].iter_mut().zip(picture.row(top + y))
            {
                *byte |= !pixel & bit;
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
}

pub struct Planner {
    /// The columns on the glass, and the lines on it at start line 0.
    columns: Range<usize>,
    lines: u64,
    module: Module,
    /// What the controller's memory holds.
    shadow: Frame,
    start: u8,
}

impl Planner {
    pub fn new(module: &Module) -> Self {
        Self {
            columns: module.columns(),
            lines: (u64::MAX >> (64 - module.lines())) << module.first_line(),
            module: module.clone(),
            shadow: Frame::default(),
            start: 0,
        }
    }

    /// Writes all of memory, assuming nothing. The start line keeps its value, so a picture that
    /// was right does not move meanwhile.
    pub fn everything(&mut self, frame: &Frame, update: &mut Update) {
        self.shadow.columns = frame.columns.map(|column| column.rotate_left(self.start.into()));
        self.shadow.extra = frame.extra;
        update.instruct([Instruction::StartLine(self.start)]);
        let width = self.module.controller.columns();
        let extra = self.module.controller.has_extra_row().then_some(EXTRA_PAGE);
        for page in (0..self.module.pages()).chain(extra) {
            let memory = if page == EXTRA_PAGE { &self.shadow.extra } else { &self.shadow.columns };
            update.instruct([Instruction::Page(page), Instruction::Column(0)]);
            update.write(memory[..width].iter().map(|column| byte(*column, page)));
        }
    }

    /// Sends what differs, which may be nothing.
    pub fn changes(&mut self, frame: &Frame, update: &mut Update) {
        let start = self.cheapest_start(frame);
        if start != self.start {
            self.start = start;
            update.instruct([Instruction::StartLine(start)]);
        }
        let wanted = frame.columns.map(|column| column.rotate_left(start.into()));
        let lines = self.lines.rotate_left(start.into());
        let stale: Columns = array::from_fn(|x| (wanted[x] ^ self.shadow.columns[x]) & lines);
        let anywhere = stale.iter().fold(0, |all, column| all | column);
        for page in (0..8).filter(|page| byte(anywhere, *page) != 0) {
            send_runs(page, &stale, &wanted, &mut self.shadow.columns, update);
        }
        if frame.extra != self.shadow.extra {
            let stale = array::from_fn(|x| frame.extra[x] ^ self.shadow.extra[x]);
            send_runs(EXTRA_PAGE, &stale, &frame.extra, &mut self.shadow.extra, update);
        }
    }

    fn cheapest_start(&self, frame: &Frame) -> u8 {
        if !self.module.scroll {
            return self.start;
        }
        // Start lines are tried eight at a time: the picture turned by 0 to 7 more lines, against
        // memory turned back by whole pages, which only changes the order of the pages' costs.
        let turned = |bits: u64| -> Eight {
            let bits = bits.rotate_left(self.start.into());
            array::from_fn(|i| {
                pages(bits.rotate_left(2 * i as u32), bits.rotate_left(2 * i as u32 + 1))
            })
        };
        let wanted = frame.columns.map(|column| turned(column & self.lines));
        let lines = turned(self.lines);
        // The present start line comes first: it is the usual winner, and sets a tight bound.
        let (mut best, mut bound) = (self.start, u32::MAX);
        for further in (0..64).step_by(8) {
            let Some(costs) = self.costs(&wanted, &lines, further, bound) else { continue };
            for (start, cost) in (self.start + further..).zip(costs) {
                let cost = cost + u32::from(start != self.start);
                if cost < bound {
                    (best, bound) = (start % 64, cost);
                }
            }
        }
        best
    }

    /// The cost of `send_runs` over all pages, for the eight start lines from `further` on; `None`
    /// as soon as none of them can come in under `bound`.
    #[inline(never)]
    fn costs(&self, wanted: &[Eight], lines: &Eight, further: u8, bound: u32) -> Option<[u32; 8]> {
        const STRETCH: usize = 32;
        let (one, new_run) = (u8x16::splat(1), u8x16::splat(NEW_RUN));
        // For each page: what its next stale byte would add, and its cost so far. That is at most
        // a run of all the columns, so a byte holds it.
        let (mut next, mut spent) = ([new_run; 4], [u8x16::ZERO; 4]);
        let mut totals = [0; 8];

        let held = self.shadow.columns[self.columns.clone()].chunks(STRETCH);
        for (wanted, held) in wanted[self.columns.clone()].chunks(STRETCH).zip(held) {
            for (wanted, held) in wanted.iter().zip(held) {
                let held = held.rotate_right(further.into());
                for i in 0..4 {
                    let same = wanted[i].simd_eq(pages(held, held) & lines[i]);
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

fn pages(first: u64, second: u64) -> u8x16 {
    wide::bytemuck::cast([first, second])
}

fn byte(column: u64, page: u8) -> u8 {
    (column >> (page % 8 * 8)) as u8
}

/// Sends the bytes of `page` that are `stale`, joined into runs where that is cheaper.
fn send_runs(page: u8, stale: &Columns, wanted: &Columns, held: &mut Columns, update: &mut Update) {
    let mask = 0xff << (page % 8 * 8);
    let is_stale = |x: &usize| stale[*x] & mask != 0;
    update.instruct([Instruction::Page(page)]);
    let mut from = 0;
    while let Some(start) = (from..MAX_COLUMNS).find(is_stale) {
        let mut last = start;
        let in_reach = |last: usize| last + 1..MAX_COLUMNS.min(last + 2 + usize::from(NEW_RUN));
        while let Some(further) = in_reach(last).rfind(is_stale) {
            last = further;
        }
        from = last + 1;
        update.instruct([Instruction::Column(start as u8)]);
        update.write(wanted[start..from].iter().map(|column| byte(*column, page)));
        for (held, wanted) in held[start..from].iter_mut().zip(&wanted[start..from]) {
            *held = *held & !mask | wanted & mask;
        }
    }
}
