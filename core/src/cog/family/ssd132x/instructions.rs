//! The instructions of the SSD132x family, and how a picture is written to its memory.
//!
//! The picture is mirrored in software while it is packed, so the controller's remap setting is
//! always the upright one.

use std::ops::Range;
use std::time::Duration;

use super::Ssd132xTuning;
use super::chips::Ssd132xChip;
use crate::cog::family::oled::current;
use crate::cog::instruction_set::{DisplaySettings, InstructionSet, Stage};
use crate::cog::module::Module;
use crate::cog::planner::Planner;
use crate::cog::planner::lines::windows::{self, Prices};
use crate::cog::planner::lines::{Addressing, Block, LinePlanner, Lines, Shape, Stale};
use crate::cog::transport::Costs;
use crate::cog::update::CommonInstruction::DisplayOn;
use crate::cog::update::Update;
use crate::picture::{BLACK, Picture};

/// The most segments (column outputs) that a row can have: the 128 column addresses that the
/// planner supports, of four dots each.
const MAX_SEGMENTS: usize = 512;

/// An instruction of the SSD132x family. Its encoding depends on the chip.
#[derive(Clone)]
enum Command<'a> {
    /// Ends the locked state, in which the controller ignores other instructions and data.
    Unlock,
    /// Sets the number of rows that are scanned (the multiplex ratio).
    Rows(usize),
    /// Sets how memory is mapped to the column and row outputs, from one or two operands.
    Remap(&'a [u8]),
    /// Sets the row of memory at which the scan starts.
    StartLine(u8),
    /// Sets the display offset, in rows.
    Offset(usize),
    /// Sets the clock's frequency and divider.
    Oscillator(u8),
    /// Sets the lengths of the reset and precharge phases.
    Phases(u8),
    /// Sets the voltage of a common (row output) that is not being scanned.
    Vcomh(u8),
    /// Sets the current that drives the dots, which the datasheets call contrast.
    Current(u8),
    /// Sets and enables the pulse widths of grey levels 1 to 15.
    GreyTable(&'a [u8; 15]),
    /// Shows memory inverted if true, or else as it is.
    Inverse(bool),
    /// Drives the chip's GPIO pin high if true, or else low.
    Gpio(bool),
    /// Sets the column addresses of the window that data is written to.
    WindowColumns(Range<usize>),
    /// Sets the rows of the window that data is written to.
    WindowRows(Range<usize>),
}

impl Ssd132xChip {
    /// Appends an opcode and its operands, which are data or instruction bytes as the chip needs.
    fn append(&self, opcode: u8, operands: &[u8], update: &mut Update) {
        update.push_instructions([opcode]);
        if !self.operands_are_data {
            update.push_instructions(operands.iter().copied());
        } else if !operands.is_empty() {
            update.push_data(operands.iter().copied());
        }
    }

    /// Encodes `instructions` for this chip, and appends them to `update`.
    fn instruct<'a>(
        &self,
        instructions: impl IntoIterator<Item = Command<'a>>,
        update: &mut Update,
    ) {
        let first_and_last = |range: Range<usize>| [range.start as u8, (range.end - 1) as u8];
        let mut append = |opcode, operands: &[u8]| self.append(opcode, operands, update);
        for instruction in instructions {
            match instruction {
                Command::Unlock => append(0xfd, &[0x12]),
                Command::Rows(rows) => append(self.opcodes.rows, &[(rows - 1) as u8]),
                Command::Remap(operands) => append(0xa0, operands),
                Command::StartLine(line) => append(0xa1, &[line]),
                Command::Offset(commons) => append(0xa2, &[commons as u8]),
                Command::Oscillator(operand) => append(0xb3, &[operand]),
                Command::Phases(operand) => append(0xb1, &[operand]),
                Command::Vcomh(operand) => append(0xbe, &[operand]),
                Command::Current(step) => append(self.opcodes.current, &[step]),
                Command::GreyTable(pulses) => {
                    append(0xb8, pulses);
                    if let Some(opcode) = self.opcodes.use_grey_table {
                        append(opcode, &[]);
                    }
                }
                Command::Inverse(on) => append(if on { 0xa7 } else { self.opcodes.normal }, &[]),
                Command::Gpio(high) => append(0xb5, &[0x02 | u8::from(high)]),
                Command::WindowColumns(columns) => append(0x15, &first_and_last(columns)),
                Command::WindowRows(rows) => append(0x75, &first_and_last(rows)),
            }
        }
    }

    /// Appends the instruction that switches the board's boost converter on or off, if this chip's
    /// GPIO pin can control one.
    fn switch_converter(&self, on: bool, update: &mut Update) {
        if self.gpio_enables_converter {
            self.instruct([Command::Gpio(on)], update);
        }
    }

    /// Appends filler bytes that end any instruction which an interrupted transfer has left waiting
    /// for operands, and unlocks the controller.
    ///
    /// The fillers can corrupt the setting that was interrupted. The caller must therefore go on to
    /// resend the settings, or to switch the display off.
    fn resync(&self, update: &mut Update) {
        update.push_instructions(self.fillers.iter().copied());
        self.instruct([Command::Unlock], update);
    }
}

impl Ssd132xTuning {
    /// Appends every setting of the controller. All may be sent while the display is on.
    fn set_registers(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        // The settings that can garble the picture come first, in case this transfer is also cut.
        let scan = [
            Command::Rows(module.size.height),
            Command::Remap(&self.remap),
            Command::Offset(module.row_offset),
        ];
        self.chip.instruct(scan, update);
        for setting in self.chip.fixed_settings {
            if let [opcode, operands @ ..] = setting {
                self.chip.append(*opcode, operands, update);
            }
        }
        let waveform = [
            Command::Oscillator(self.waveform.oscillator),
            Command::Phases(self.waveform.precharge),
            Command::Vcomh(self.waveform.vcomh),
            Command::GreyTable(&self.grey_table),
        ];
        self.chip.instruct(waveform, update);
        self.adjust(module, settings, update);
    }
}

impl InstructionSet for Ssd132xTuning {
    fn planner(&self, module: &Module) -> Box<dyn Planner> {
        let addressing = Ssd132xAddressing {
            chip: self.chip,
            dot_width: self.dot_width,
            module: module.clone(),
        };
        Box::new(LinePlanner::new(addressing, module.scroll))
    }

    fn start_up(&self, module: &Module, settings: DisplaySettings) -> Vec<Stage> {
        let configure = Stage::new(Duration::ZERO, |update| {
            self.chip.resync(update);
            update.push_instructions([DisplayOn(false)]);
            self.set_registers(module, settings, update);
        });
        // Wait first, because the controller's power may only just have been switched on.
        vec![Stage::new(module.power_wait, |_| {}), configure]
    }

    fn settings(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        self.chip.resync(update);
        self.set_registers(module, settings, update);
    }

    fn adjust(&self, module: &Module, settings: DisplaySettings, update: &mut Update) {
        // In this memory level 15 means white.
        let inverse = Command::Inverse(module.negative == settings.inverted);
        self.chip.instruct([Command::Current(current(module, settings)), inverse], update);
        // The converter starts here, so that it is running before the display is switched on.
        if settings.brightness.is_some() {
            self.chip.switch_converter(true, update);
        }
    }

    fn set_display_on(&self, on: bool, update: &mut Update) {
        update.push_instructions([DisplayOn(on)]);
        if !on {
            self.chip.switch_converter(false, update);
        }
    }

    fn sleep(&self, _: &Module) -> Vec<Stage> {
        vec![Stage::new(Duration::ZERO, |update| {
            self.chip.resync(update);
            self.set_display_on(false, update);
        })]
    }
}

/// Describes an SSD132x's memory to the line planner. A line is a row, and a cell is the two or
/// four dots that share a column address.
struct Ssd132xAddressing {
    chip: &'static Ssd132xChip,
    /// The number of segments (column outputs) that are connected to each dot, which is 1 or 2.
    dot_width: usize,
    module: Module,
}

impl Ssd132xAddressing {
    /// Returns the column address that holds the glass's left edge.
    fn first_column(&self) -> usize {
        self.module.column_offset / self.chip.dots_per_column
    }

    /// Returns the number of segments (column outputs) in the first column address that come before
    /// the glass.
    fn margin(&self) -> usize {
        self.module.column_offset % self.chip.dots_per_column
    }
}

impl Addressing for Ssd132xAddressing {
    fn shape(&self) -> Shape {
        let size = self.module.size;
        let dots = self.chip.dots_per_column;
        let cells = (self.margin() + size.width * self.dot_width).div_ceil(dots);
        let memory_lines = self.module.controller.memory.height;
        Shape { lines: size.height, memory_lines, cells, cell_bytes: dots / 2 }
    }

    fn pack(&self, picture: &Picture, lines: &mut Lines) {
        let module = &self.module;
        let mut segments = [BLACK; MAX_SEGMENTS];
        let glass = self.margin()..self.margin() + module.size.width * self.dot_width;
        for line in 0..module.size.height {
            let y = if module.mirror_y { module.size.height - 1 - line } else { line };
            let row = picture.row(y);
            let shown = &mut segments[glass.clone()];
            if self.dot_width == 1 {
                shown.copy_from_slice(row);
            } else {
                for (dot_segments, shade) in shown.chunks_mut(self.dot_width).zip(row) {
                    dot_segments.fill(*shade);
                }
            }
            if module.mirror_x {
                shown.reverse();
            }
            pack_nibbles(&segments, lines.bytes_mut(line));
        }
    }

    fn cover(&self, stale: &Stale, costs: Costs, blocks: &mut Vec<Block>) -> u32 {
        let shape = self.shape();
        // Setting a range takes three bytes, and two more transfers if its operands are data.
        let range_transfers = if self.chip.operands_are_data { 2 } else { 0 };
        let write_opcode_bytes = u32::from(self.chip.opcodes.write.is_some());
        let prices = Prices {
            cell: shape.cell_bytes as u32,
            range: 3 + range_transfers * costs.transfer,
            write: write_opcode_bytes + 2 * costs.transfer,
        };
        windows::cover(stale, shape.cells, prices, blocks)
    }

    /// Appends a window and its data for each block. Filling a window returns the controller's
    /// pointer to its corner, so a later block sets only the ranges that differ. The first block
    /// sets both, so that an error in the pointer does not outlast one frame.
    fn write(&self, blocks: &[Block], memory: &Lines, update: &mut Update) {
        let first = self.first_column();
        for (index, block) in blocks.iter().enumerate() {
            let previous = blocks[..index].last();
            if previous.is_none_or(|previous| previous.cells != block.cells) {
                let columns = first + block.cells.start..first + block.cells.end;
                self.chip.instruct([Command::WindowColumns(columns)], update);
            }
            if previous.is_none_or(|previous| previous.lines != block.lines) {
                self.chip.instruct([Command::WindowRows(block.lines.clone())], update);
            }
            update.push_instructions(self.chip.opcodes.write);
            for bytes in memory.block_bytes(block) {
                update.push_data(bytes.iter().copied());
            }
        }
    }

    fn set_start_line(&self, line: u8, update: &mut Update) {
        self.chip.instruct([Command::StartLine(line)], update);
    }
}

/// Packs the top four bits of each two `shades` into one of `bytes`, with the left shade in the
/// high half.
#[inline(never)]
fn pack_nibbles(shades: &[u8], bytes: &mut [u8]) {
    for (byte, pair) in bytes.iter_mut().zip(shades.as_chunks().0) {
        let pair = u16::from_le_bytes(*pair);
        *byte = ((pair & 0xf0) | (pair >> 12)) as u8;
    }
}
