//! The instructions of the SSD132x, and how a picture gets into their memory.
//!
//! The picture is mirrored as it is packed, so the controller is only ever told one orientation.

use std::ops::Range;
use std::time::Duration;

use self::Command::*;
use super::Ssd132xTuning;
use super::chips::Ssd132xChip;
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{InstructionSet, Look, Stage, stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::lines::windows::{self, Prices};
use crate::cog::planner::lines::{Addressing, Block, LinePlanner, Lines, Shape, Stale};
use crate::cog::transport::Costs;
use crate::cog::update::Common::DisplayOn;
use crate::cog::update::Update;
use crate::picture::{BLACK, Picture};

/// The planner's 128 cells, of four dots each.
const MAX_SEGMENTS: usize = 512;

#[derive(Clone)]
enum Command<'a> {
    Unlock,
    Rows(usize),
    Remap(&'a [u8]),
    StartLine(u8),
    Offset(usize),
    Oscillator(u8),
    Phases(u8),
    Vcomh(u8),
    Current(u8),
    GreyTable(&'a [u8; 15]),
    Inverse(bool),
    WindowColumns(Range<usize>),
    WindowRows(Range<usize>),
}

impl Ssd132xChip {
    fn send(&self, code: u8, operands: &[u8], update: &mut Update) {
        update.instruct([code]);
        if !self.operands_are_data {
            update.instruct(operands.iter().copied());
        } else if !operands.is_empty() {
            update.write(operands.iter().copied());
        }
    }

    fn instruct<'a>(
        &self,
        instructions: impl IntoIterator<Item = Command<'a>>,
        update: &mut Update,
    ) {
        let ends = |range: Range<usize>| [range.start as u8, (range.end - 1) as u8];
        let mut send = |code, operands: &[u8]| self.send(code, operands, update);
        for instruction in instructions {
            match instruction {
                Unlock => send(0xfd, &[0x12]),
                Rows(rows) => send(self.opcodes.rows, &[(rows - 1) as u8]),
                Remap(operands) => send(0xa0, operands),
                StartLine(line) => send(0xa1, &[line]),
                Offset(commons) => send(0xa2, &[commons as u8]),
                Oscillator(operand) => send(0xb3, &[operand]),
                Phases(operand) => send(0xb1, &[operand]),
                Vcomh(operand) => send(0xbe, &[operand]),
                Current(step) => send(self.opcodes.current, &[step]),
                GreyTable(pulses) => {
                    send(0xb8, pulses);
                    self.opcodes.use_grey_table.into_iter().for_each(|code| send(code, &[]));
                }
                Inverse(on) => send(if on { 0xa7 } else { self.opcodes.normal }, &[]),
                WindowColumns(columns) => send(0x15, &ends(columns)),
                WindowRows(rows) => send(0x75, &ends(rows)),
            }
        }
    }

    /// The fillers can spoil the setting that was cut, so the settings have to follow, or the glass to go off.
    fn resync(&self, update: &mut Update) {
        update.instruct(self.fillers.iter().copied());
        self.instruct([Unlock], update);
    }
}

impl Ssd132xTuning {
    fn set_registers(&self, module: &Module, look: Look, update: &mut Update) {
        // First what garbles the picture, for a transfer that is cut in its turn.
        let scan = [Rows(module.size.height), Remap(&self.remap), Offset(module.row_offset)];
        self.chip.instruct(scan, update);
        for (code, operands) in self.chip.fixed_settings.iter().filter_map(|all| all.split_first())
        {
            self.chip.send(*code, operands, update);
        }
        let waveform = [
            Oscillator(self.waveform.oscillator),
            Phases(self.waveform.precharge),
            Vcomh(self.waveform.vcomh),
            GreyTable(&self.grey_table),
        ];
        self.chip.instruct(waveform, update);
        self.adjust(module, look, update);
    }
}

impl InstructionSet for Ssd132xTuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        let windows =
            Windows { chip: self.chip, dot_width: self.dot_width, module: module.clone() };
        Box::new(LinePlanner::new(windows, module.scroll))
    }

    fn start_up(&self, module: &Module, look: Look) -> Vec<Stage> {
        let settings = stage(Duration::ZERO, |update| {
            self.chip.resync(update);
            update.instruct([DisplayOn(false)]);
            self.set_registers(module, look, update);
        });
        // Its power may have only just come.
        vec![stage(module.power_wait, |_| {}), settings]
    }

    fn settings(&self, module: &Module, look: Look, update: &mut Update) {
        self.chip.resync(update);
        self.set_registers(module, look, update);
    }

    /// Memory holds 15 for white.
    fn adjust(&self, module: &Module, look: Look, update: &mut Update) {
        let inverse = Inverse(module.negative == look.inverted);
        self.chip.instruct([Current(current(module, look)), inverse], update);
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.instruct([DisplayOn(on)]);
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![stage(Duration::ZERO, |update| {
            self.chip.resync(update);
            update.instruct([DisplayOn(false)]);
        })]
    }
}

/// A line is a row, and a cell is what one column address stands for.
struct Windows {
    chip: &'static Ssd132xChip,
    dot_width: usize,
    module: Module,
}

impl Windows {
    fn first_column(&self) -> usize {
        self.module.column_offset / self.chip.dots_per_column
    }

    /// The segments of the first column that come before the glass.
    fn margin(&self) -> usize {
        self.module.column_offset % self.chip.dots_per_column
    }
}

impl Addressing for Windows {
    fn shape(&self) -> Shape {
        let (size, dots) = (self.module.size, self.chip.dots_per_column);
        let cells = (self.margin() + size.width * self.dot_width).div_ceil(dots);
        let memory_lines = self.module.controller.memory.height;
        Shape { lines: size.height, memory_lines, cells, cell_bytes: dots / 2 }
    }

    fn pack(&self, picture: &Picture, lines: &mut Lines) {
        let (module, mut segments) = (&self.module, [BLACK; MAX_SEGMENTS]);
        let glass = self.margin()..self.margin() + module.size.width * self.dot_width;
        for line in 0..module.size.height {
            let row =
                picture.row(if module.mirror_y { module.size.height - 1 - line } else { line });
            let shown = &mut segments[glass.clone()];
            match self.dot_width {
                1 => shown.copy_from_slice(row),
                width => shown.chunks_mut(width).zip(row).for_each(|(own, dot)| own.fill(*dot)),
            }
            if module.mirror_x {
                shown.reverse();
            }
            two_to_a_byte(&segments, lines.bytes_mut(line));
        }
    }

    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32 {
        let shape = self.shape();
        // Where operands are data, each range takes two transfers of its own.
        let prices = Prices {
            cell: shape.cell_bytes as u32,
            range: 3 + u32::from(self.chip.operands_are_data) * 2 * costs.transfer,
            write: u32::from(self.chip.opcodes.write.is_some()) + 2 * costs.transfer,
        };
        windows::cover(stale, shape.cells, prices, blocks)
    }

    /// A window that has been filled leaves the pointer at its corner, so the next need only set what
    /// differs. The first sets all, so that a slip does not outlast its frame.
    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update) {
        for (at, block) in blocks.iter().enumerate() {
            let (last, first) = (blocks[..at].last(), self.first_column());
            if last.is_none_or(|last| last.cells != block.cells) {
                let columns = first + block.cells.start..first + block.cells.end;
                self.chip.instruct([WindowColumns(columns)], update);
            }
            if last.is_none_or(|last| last.lines != block.lines) {
                self.chip.instruct([WindowRows(block.lines.clone())], update);
            }
            update.instruct(self.chip.opcodes.write);
            memory.within(block).for_each(|bytes| update.write(bytes.iter().copied()));
        }
    }

    fn set_start_line(&self, line: u8, update: &mut Update) {
        self.chip.instruct([StartLine(line)], update);
    }
}

/// The left one of two shades gives the high half.
#[inline(never)]
fn two_to_a_byte(shades: &[u8], bytes: &mut [u8]) {
    for (byte, pair) in bytes.iter_mut().zip(shades.as_chunks().0) {
        let pair = u16::from_le_bytes(*pair);
        *byte = (pair & 0xf0 | (pair >> 12)) as u8;
    }
}
