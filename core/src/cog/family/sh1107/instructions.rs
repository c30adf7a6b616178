//! The instructions of the SH1107, and how a picture gets into its memory.
//!
//! Its commons are the columns, so the multiplex ratio, the offset and the start line all act across.
//! The picture is mirrored as it is packed, since mirroring in the controller would move the offset.

use std::array;
use std::time::Duration;

use self::Command::*;
use super::Sh1107Tuning;
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{InstructionSet, Look, Stage, stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::lines::{
    Addressing, Block, LinePlanner, Lines, MAX_LINES, Shape, Stale, runs,
};
use crate::cog::transport::Costs;
use crate::cog::update::Common::{
    AllDotsOn, Column, DisplayOn, Page, ReverseColumns, ReverseDots, ReverseRows,
};
use crate::cog::update::{Instruction, Update};
use crate::picture::{BLACK, Picture};

#[derive(Clone, Copy)]
enum Command {
    /// Also fills the one operand that a cut transfer can leave it waiting for.
    Nop,
    /// Whether data goes down a column, rather than along a page.
    Vertical(bool),
    Commons(usize),
    Offset(usize),
    StartLine(u8),
    Oscillator(u8),
    Precharge(u8),
    Vcomh(u8),
    Current(u8),
    /// Allowed only while the display is off.
    Converter(bool),
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        match self {
            Nop => bytes.push(0xe3),
            Vertical(on) => bytes.push(0x20 | u8::from(on)),
            Commons(count) => bytes.extend([0xa8, (count - 1) as u8]),
            Offset(commons) => bytes.extend([0xd3, commons as u8]),
            StartLine(line) => bytes.extend([0xdc, line]),
            Oscillator(operand) => bytes.extend([0xd5, operand]),
            Precharge(operand) => bytes.extend([0xd9, operand]),
            Vcomh(operand) => bytes.extend([0xdb, operand]),
            Current(step) => bytes.extend([0x81, step]),
            Converter(on) => bytes.extend([0xad, 0x8a | u8::from(on)]),
        }
    }
}

impl Sh1107Tuning {
    fn set_registers(&self, module: &Module, look: Look, update: &mut Update) {
        let commons = module.controller.memory.width;
        update.instruct([
            Commons(module.size.width),
            // It counts back from the glass's first common.
            Offset((commons - module.column_offset) % commons),
            Vertical(false),
            Oscillator(self.waveform.oscillator),
            Precharge(self.waveform.precharge),
            Vcomh(self.waveform.vcomh),
        ]);
        update.instruct([ReverseColumns(false), ReverseRows(false), AllDotsOn(false)]);
        self.adjust(module, look, update);
    }
}

impl InstructionSet for Sh1107Tuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(LinePlanner::new(Runs(module.clone()), module.scroll))
    }

    fn start_up(&self, module: &Module, look: Look) -> Vec<Stage> {
        vec![stage(module.power_wait, |update| {
            update.instruct([Nop]);
            update.instruct([DisplayOn(false)]);
            self.set_registers(module, look, update);
            update.instruct([Converter(self.own_supply)]);
        })]
    }

    fn settings(&self, module: &Module, look: Look, update: &mut Update) {
        update.instruct([Nop]);
        self.set_registers(module, look, update);
    }

    /// Memory holds 1 for white.
    fn adjust(&self, module: &Module, look: Look, update: &mut Update) {
        update.instruct([Current(current(module, look))]);
        update.instruct([ReverseDots(module.negative == look.inverted)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.instruct([DisplayOn(on)]);
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![stage(Duration::ZERO, |update| {
            update.instruct([Nop]);
            update.instruct([DisplayOn(false)]);
        })]
    }
}

/// A line is a column, and a cell is its byte of one page. All the runs of an update go one way: along
/// the pages, or down the columns, which suits what scrolls in.
struct Runs(Module);

impl Runs {
    fn first_page(&self) -> usize {
        self.0.row_offset / 8
    }
}

impl Addressing for Runs {
    fn shape(&self) -> Shape {
        let Module { size, row_offset, .. } = self.0;
        Shape {
            lines: size.width,
            memory_lines: self.0.controller.memory.width,
            cells: (row_offset % 8 + size.height).div_ceil(8),
            cell_bytes: 1,
        }
    }

    fn pack(&self, picture: &Picture, lines: &mut Lines) {
        let Module { size, row_offset, mirror_x, mirror_y, .. } = self.0;
        for page in 0..self.shape().cells {
            let rows: [&[u8]; 8] = array::from_fn(|bit| {
                let y = (page * 8 + bit).checked_sub(row_offset % 8).filter(|y| *y < size.height);
                let y = y.map(|y| if mirror_y { size.height - 1 - y } else { y });
                &y.map_or(&[BLACK; MAX_LINES][..], |y| picture.row(y))[..size.width]
            });
            let bytes = &mut [0; MAX_LINES][..size.width];
            for (x, byte) in bytes.iter_mut().enumerate() {
                *byte = (0..8).fold(0, |byte, bit| byte | rows[bit][x] & (1 << bit));
            }
            if mirror_x {
                bytes.reverse();
            }
            bytes.iter().enumerate().for_each(|(line, byte)| lines.bytes_mut(line)[page] = *byte);
        }
    }

    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32 {
        let gap = usize::from(costs.new_run);
        let price = |block: &Block| (block.lines.len() * block.cells.len() + gap + 1) as u32;
        let down = stale.iter().enumerate().flat_map(|(line, cells)| {
            runs(*cells, gap).map(move |cells| Block { lines: line..line + 1, cells })
        });
        for page in runs(stale.iter().fold(0, |any, cells| any | cells), 0).flatten() {
            let is_stale = |cells: &u128| u128::from((*cells as u16 >> page) & 1);
            let lines = stale.iter().rev().fold(0, |lines, cells| (lines << 1) | is_stale(cells));
            blocks.extend(runs(lines, gap).map(|lines| Block { lines, cells: page..page + 1 }));
        }
        let cost_along: u32 = blocks.iter().map(price).sum();
        // The mode has to be set, and set back.
        let cost_down = down.clone().map(|block| price(&block)).sum::<u32>() + 2 + costs.transfer;
        if cost_down < cost_along {
            blocks.clear();
            blocks.extend(down);
        }
        cost_along.min(cost_down)
    }

    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update) {
        let is_vertical = blocks.iter().any(|block| block.cells.len() > 1);
        update.instruct(is_vertical.then_some(Vertical(true)));
        let mut present_page = None;
        for block in blocks {
            let page = (self.first_page() + block.cells.start) as u8;
            if present_page.replace(page) != Some(page) || is_vertical {
                update.instruct([Page(page)]);
            }
            update.instruct([Column(block.lines.start as u8)]);
            update.write(memory.within(block).flatten().copied());
        }
        update.instruct(is_vertical.then_some(Vertical(false)));
    }

    fn set_start_line(&self, line: u8, update: &mut Update) {
        update.instruct([StartLine(line)]);
    }
}
