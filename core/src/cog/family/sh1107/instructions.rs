//! The instructions of the SH1107, and how a picture is written to its memory.
//!
//! Its commons are the glass's columns, so the multiplex ratio, the display offset and the start
//! line all act horizontally. The picture is mirrored in software while it is packed, because
//! mirroring in the controller would move the offset.

use std::array;
use std::time::Duration;

use super::Sh1107Tuning;
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{DisplaySettings, InstructionSet, Stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::lines::{
    Addressing, Block, LinePlanner, Lines, MAX_LINES, Shape, Stale, runs,
};
use crate::cog::transport::Costs;
use crate::cog::update::CommonInstruction::{
    AllDotsOn, Column, DisplayOn, Page, ReverseColumns, ReverseDots, ReverseRows,
};
use crate::cog::update::{Instruction, Update};
use crate::picture::{BLACK, Picture};

/// An instruction of the SH1107 that is not one of the common ones.
#[derive(Clone, Copy)]
enum Command {
    /// Does nothing, but also serves as the one operand that an interrupted transfer can leave the
    /// controller waiting for.
    Nop,
    /// Makes data go down a column if true, or else along a page.
    Vertical(bool),
    /// Sets the number of commons (column outputs) that are scanned, which is the multiplex ratio.
    Commons(usize),
    /// Sets the display offset, in columns.
    Offset(usize),
    /// Sets the column of memory at which the scan starts, from 0 to 127.
    StartLine(u8),
    /// Sets the clock's frequency and divider.
    Oscillator(u8),
    /// Sets the lengths of the precharge and discharge phases.
    Precharge(u8),
    /// Sets the voltage of a common (column output) that is not being scanned.
    Vcomh(u8),
    /// Sets the current that drives the dots, which the datasheet calls contrast.
    Current(u8),
    /// Switches the DC-DC converter on or off. Allowed only while the display is off.
    Converter(bool),
}

impl Instruction for Command {
    fn encode(self, bytes: &mut Vec<u8>) {
        match self {
            Self::Nop => bytes.push(0xe3),
            Self::Vertical(on) => bytes.push(0x20 | u8::from(on)),
            Self::Commons(count) => bytes.extend([0xa8, (count - 1) as u8]),
            Self::Offset(commons) => bytes.extend([0xd3, commons as u8]),
            Self::StartLine(line) => bytes.extend([0xdc, line]),
            Self::Oscillator(operand) => bytes.extend([0xd5, operand]),
            Self::Precharge(operand) => bytes.extend([0xd9, operand]),
            Self::Vcomh(operand) => bytes.extend([0xdb, operand]),
            Self::Current(step) => bytes.extend([0x81, step]),
            Self::Converter(on) => bytes.extend([0xad, 0x8a | u8::from(on)]),
        }
    }
}

impl Sh1107Tuning {
    /// Appends every setting that may be sent while the display is on.
    fn set_registers(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        let commons = module.controller.memory.width;
        update.push_instructions([
            Command::Commons(module.size.width),
            // The offset counts back from the glass's first common.
            Command::Offset((commons - module.column_offset) % commons),
            Command::Vertical(false),
            Command::Oscillator(self.waveform.oscillator),
            Command::Precharge(self.waveform.precharge),
            Command::Vcomh(self.waveform.vcomh),
        ]);
        update.push_instructions([ReverseColumns(false), ReverseRows(false), AllDotsOn(false)]);
        self.adjust(module, settings, update);
    }
}

impl InstructionSet for Sh1107Tuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        Box::new(LinePlanner::new(Sh1107Addressing { module: module.clone() }, module.scroll))
    }

    fn start_up(&self, module: &Module, settings: DisplaySettings) -> Vec<Stage> {
        vec![Stage::new(module.power_wait, |update| {
            update.push_instructions([Command::Nop]);
            update.push_instructions([DisplayOn(false)]);
            self.set_registers(module, settings, update);
            update.push_instructions([Command::Converter(self.own_supply)]);
        })]
    }

    fn settings(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        update.push_instructions([Command::Nop]);
        self.set_registers(module, settings, update);
    }

    fn adjust(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        update.push_instructions([Command::Current(current(module, settings))]);
        // In this memory a set bit means white.
        update.push_instructions([ReverseDots(module.negative == settings.inverted)]);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.push_instructions([DisplayOn(on)]);
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![Stage::new(Duration::ZERO, |update| {
            update.push_instructions([Command::Nop]);
            update.push_instructions([DisplayOn(false)]);
        })]
    }
}

/// Describes the SH1107's memory to the line planner. A line is a column of the glass, and a cell
/// is that column's byte in one page.
///
/// All writes of one update go in the same direction: along the pages, or down the columns. The
/// second suits the few new columns that appear when the picture scrolls sideways.
struct Sh1107Addressing {
    module: Module,
}

impl Sh1107Addressing {
    /// Returns the page of memory that holds the glass's top row.
    fn first_page(&self) -> usize {
        self.module.row_offset / 8
    }
}

impl Addressing for Sh1107Addressing {
    fn shape(&self) -> Shape {
        let Module { size, row_offset, controller, .. } = self.module;
        Shape {
            lines: size.width,
            memory_lines: controller.memory.width,
            cells: (row_offset % 8 + size.height).div_ceil(8),
            cell_bytes: 1,
        }
    }

    fn pack(&self, picture: &Picture, lines: &mut Lines) {
        let Module { size, row_offset, mirror_x, mirror_y, .. } = self.module;
        for page in 0..self.shape().cells {
            // Find the picture's row for each bit of this page. Rows beyond the glass are black.
            let rows: [&[u8]; 8] = array::from_fn(|bit| {
                let y = (page * 8 + bit).checked_sub(row_offset % 8).filter(|y| *y < size.height);
                let y = y.map(|y| if mirror_y { size.height - 1 - y } else { y });
                &y.map_or(&[BLACK; MAX_LINES][..], |y| picture.row(y))[..size.width]
            });
            // A shade is 0x00 or 0xFF, so masking it gives the dot's bit without a branch.
            let bytes = &mut [0; MAX_LINES][..size.width];
            for (x, byte) in bytes.iter_mut().enumerate() {
                *byte = (0..8).fold(0, |byte, bit| byte | (rows[bit][x] & (1 << bit)));
            }
            if mirror_x {
                bytes.reverse();
            }
            for (line, byte) in bytes.iter().enumerate() {
                lines.bytes_mut(line)[page] = *byte;
            }
        }
    }

    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32 {
        let gap = usize::from(costs.new_run);
        let block_cost = |block: &Block| (block.lines.len() * block.cells.len() + gap + 1) as u32;

        // Cover the stale cells with runs along each page that has any.
        let stale_pages = stale.iter().fold(0, |pages, cells| pages | cells);
        for page in runs(stale_pages, 0).flatten() {
            let stale_bit = |cells: &u128| u128::from((*cells as u16 >> page) & 1);
            let lines = stale.iter().rev().fold(0, |lines, cells| (lines << 1) | stale_bit(cells));
            blocks.extend(runs(lines, gap).map(|lines| Block { lines, cells: page..page + 1 }));
        }
        let horizontal_cost: u32 = blocks.iter().map(block_cost).sum();

        // Compare that with runs down the columns, for which the mode has to be set and set back.
        let vertical_blocks = stale.iter().enumerate().flat_map(|(line, cells)| {
            runs(*cells, gap).map(move |cells| Block { lines: line..line + 1, cells })
        });
        let mode_cost = 2 + costs.transfer;
        let vertical_cost =
            vertical_blocks.clone().map(|block| block_cost(&block)).sum::<u32>() + mode_cost;
        if vertical_cost < horizontal_cost {
            blocks.clear();
            blocks.extend(vertical_blocks);
        }
        horizontal_cost.min(vertical_cost)
    }

    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update) {
        let is_vertical = blocks.iter().any(|block| block.cells.len() > 1);
        if is_vertical {
            update.push_instructions([Command::Vertical(true)]);
        }
        let mut previous_page = None;
        for block in blocks {
            let page = (self.first_page() + block.cells.start) as u8;
            // A vertical run moves the page address, so each one has to set it again.
            if is_vertical || previous_page != Some(page) {
                update.push_instructions([Page(page)]);
            }
            previous_page = Some(page);
            update.push_instructions([Column(block.lines.start as u8)]);
            update.push_data(memory.block_bytes(block).flatten().copied());
        }
        if is_vertical {
            update.push_instructions([Command::Vertical(false)]);
        }
    }

    fn set_start_line(&self, line: u8, update: &mut Update) {
        update.push_instructions([Command::StartLine(line)]);
    }
}
