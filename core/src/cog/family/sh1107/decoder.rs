//! Simulates an SH1107, by decoding its instructions and data.

use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{ChipState, Decoder, Memory, UNWRITTEN, forbidden, paged_memory};
use crate::cog::module::Module;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// The simulated controller's registers.
#[derive(Clone, Copy, Default)]
struct Registers {
    /// Whether the display is on (`0xAF`).
    on: bool,
    /// Whether data goes down a column (`0x21`), rather than along a page.
    is_vertical: bool,
    /// Whether the segments (row outputs) are remapped (`0xA1`), which swaps top and bottom.
    mirror_y: bool,
    /// Whether the commons (column outputs) are scanned in reverse (`0xC8`), which swaps left and
    /// right.
    mirror_x: bool,
    /// Whether the dots are shown inverted (`0xA7`).
    inverse: bool,
    /// Whether every dot is lit, whatever memory holds (`0xA5`).
    all_on: bool,
    /// The current that drives the dots, which sets their brightness (`0x81`).
    current: u8,
    /// The number of commons (column outputs) that are scanned, less one (`0xA8`).
    last_common: usize,
    /// The display offset, in columns (`0xD3`).
    offset: usize,
    /// The column of memory at which the scan starts (`0xDC`).
    start_line: usize,
    /// The page that the next byte of data is written to.
    page: usize,
    /// The column that the next byte of data is written to.
    column: usize,
    /// The opcode whose operand comes next, if the controller is waiting for one.
    pending_opcode: Option<u8>,
}

/// A simulated SH1107 with its glass.
pub struct Sh1107Decoder {
    module: Module,
    registers: Registers,
    memory: Memory,
}

/// Returns a memory of the controller's size in which every byte is `byte`.
fn filled_memory(module: &Module, byte: Option<u8>) -> Memory {
    paged_memory(module, module.controller.memory.height / 8, byte)
}

impl Sh1107Decoder {
    /// Returns a decoder that has just been reset, and whose memory is unwritten.
    pub fn new(module: &Module) -> Self {
        let memory = filled_memory(module, None);
        let mut decoder = Self { module: module.clone(), registers: Registers::default(), memory };
        decoder.reset();
        decoder
    }

    /// Returns a decoder for another program, in the state that a driver leaves it in: on, upright
    /// and blank.
    pub fn lenient(module: &Module) -> Self {
        let mut decoder = Self { memory: filled_memory(module, Some(0)), ..Self::new(module) };
        decoder.registers.on = true;
        decoder.registers.offset = (decoder.commons() - module.column_offset) % decoder.commons();
        decoder
    }

    /// Returns the number of commons that the controller has, which is its number of columns.
    fn commons(&self) -> usize {
        self.module.controller.memory.width
    }

    /// Returns the column of memory that column `x` of the glass shows, or `None` if that column is
    /// not scanned.
    fn column_at(&self, x: usize) -> Option<usize> {
        let regs = &self.registers;
        let commons = self.commons();
        let common = (self.module.column_offset + x) % commons;
        let mirrored = if regs.mirror_x { commons + regs.last_common - common } else { common };
        let scan_position = (mirrored + regs.offset) % commons;
        (scan_position <= regs.last_common).then_some((regs.start_line + scan_position) % commons)
    }

    /// Returns the row of memory that row `y` of the glass shows.
    fn row_at(&self, y: usize) -> usize {
        let segment = self.module.row_offset + y;
        if self.registers.mirror_y { 8 * self.memory.len() - 1 - segment } else { segment }
    }

    /// Executes the two-byte instruction `opcode`, whose `operand` has just arrived. The error
    /// describes the datasheet's rule that it breaks.
    fn execute_with_operand(&mut self, opcode: u8, operand: u8) -> Result<(), String> {
        let regs = &mut self.registers;
        let common = usize::from(operand & 0x7f);
        match opcode {
            0x81 => regs.current = operand,
            0xa8 => regs.last_common = common,
            0xad if regs.on => {
                return Err("its converter was switched while the display was on".into());
            }
            0xd3 => regs.offset = common,
            0xdc => regs.start_line = common,
            // The converter and the waveform are not simulated.
            _ => {}
        }
        Ok(())
    }
}

impl Decoder for Sh1107Decoder {
    fn reset(&mut self) {
        self.registers =
            Registers { current: 0x80, last_common: self.commons() - 1, ..Registers::default() };
    }

    fn lose_power(&mut self) {
        self.memory = filled_memory(&self.module, None);
        self.reset();
    }

    fn scramble(&mut self) {
        let regs = &mut self.registers;
        regs.start_line = 21;
        regs.offset = 9;
        regs.is_vertical = true;
        regs.mirror_x = true;
        regs.pending_opcode = Some(0xa8);
    }

    fn write(&mut self, byte: u8) {
        let regs = &mut self.registers;
        self.memory[regs.page][regs.column] = Some(byte);
        if regs.is_vertical {
            regs.page = (regs.page + 1) % self.memory.len();
        } else {
            regs.column = (regs.column + 1) % self.memory[0].len();
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        if let Some(opcode) = self.registers.pending_opcode.take() {
            return self.execute_with_operand(opcode, byte);
        }
        let regs = &mut self.registers;
        let flag = (byte & 1) == 1;
        let nibble = usize::from(byte & 0x0f);
        match byte {
            0x00..=0x0f => regs.column = (regs.column & 0x70) | nibble,
            0x10..=0x17 => regs.column = (regs.column & 0x0f) | (nibble << 4),
            0x20 | 0x21 => regs.is_vertical = flag,
            0x81 | 0xa8 | 0xad | 0xd3 | 0xd5 | 0xd9 | 0xdb | 0xdc => {
                regs.pending_opcode = Some(byte);
            }
            0xa0 | 0xa1 => regs.mirror_y = flag,
            0xa4 | 0xa5 => regs.all_on = flag,
            0xa6 | 0xa7 => regs.inverse = flag,
            0xae | 0xaf => regs.on = flag,
            0xb0..=0xbf => regs.page = nibble,
            0xc0..=0xcf => regs.mirror_x = (byte & 8) != 0,
            // The NOP, and the start and end of read-modify-write, have no effect here.
            0xe0 | 0xe3 | 0xee => {}
            _ => return forbidden(byte),
        }
        Ok(())
    }

    fn state(&self) -> ChipState {
        let Registers { on, current, start_line, .. } = self.registers;
        ChipState {
            is_showing: on,
            is_saving_power: !on,
            contrast_register: current,
            start_line,
            volts: 0.0,
        }
    }

    fn picture(&self) -> Picture {
        let regs = &self.registers;
        if !regs.on {
            return Picture::filled(self.module.size, BLACK);
        }
        Picture::from_fn(self.module.size, |x, y| {
            let Some(column) = self.column_at(x) else { return BLACK };
            let row = self.row_at(y);
            let Some(byte) = self.memory[row / 8][column] else { return UNWRITTEN };
            let is_set = ((byte >> (row % 8)) & 1) == 1;
            if regs.all_on || is_set != regs.inverse { WHITE } else { BLACK }
        })
    }
}

impl Emulated for Sh1107Decoder {
    fn load(&mut self, picture: &Picture) {
        self.memory = filled_memory(&self.module, Some(0));
        for (x, y) in Rect::from_size(picture.size()).dots() {
            let row = self.row_at(y);
            let is_set = (picture.row(y)[x] == WHITE) != self.registers.inverse;
            if let Some(column) = self.column_at(x)
                && let Some(byte) = &mut self.memory[row / 8][column]
            {
                *byte |= u8::from(is_set) << (row % 8);
            }
        }
    }

    fn status_id(&self) -> u8 {
        0x07
    }

    fn view(&self) -> View {
        let regs = &self.registers;
        View {
            on: regs.on,
            mirror_x: regs.mirror_x,
            mirror_y: regs.mirror_y,
            inverse: regs.inverse,
            all_on: regs.all_on,
            commons: regs.last_common + 1,
            offset: regs.offset,
            start_line: regs.start_line,
            ..View::default()
        }
    }

    /// Returns the glass's columns in all pages. The columns of memory wrap round, so the first one
    /// that the glass shows counts as x = 0.
    fn frame(&self) -> Rect {
        Rect::from_size(Size::new(self.module.size.width, self.memory.len()))
    }

    fn pointer(&self) -> (usize, usize) {
        let regs = &self.registers;
        let commons = self.commons();
        let first_x = if regs.mirror_x { self.module.size.width - 1 } else { 0 };
        let first_column = self.column_at(first_x).unwrap_or(0);
        ((regs.column + commons - first_column) % commons, regs.page)
    }
}
