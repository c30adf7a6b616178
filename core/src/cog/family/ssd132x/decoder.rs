//! Simulates a controller of the SSD132x family, by decoding its instructions and data.

use std::collections::BTreeMap;

use super::Ssd132xTuning;
use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{ChipState, Decoder, Memory, UNWRITTEN, forbidden};
use crate::cog::module::Module;
use crate::picture::{BLACK, Levels, Picture, Rect, Size, WHITE};

/// The opcode that sets the first and last column address of the window, which is the rectangle of
/// memory that data is written to.
const WINDOW_COLUMNS: u8 = 0x15;
/// The opcode that stops an SSD1327's hardware scroll.
const STOP_SCROLL: u8 = 0x2e;
/// The opcode that starts an SSD1327's hardware scroll.
const START_SCROLL: u8 = 0x2f;
/// The opcode that sets the first and last row of the window, which is the rectangle of memory that
/// data is written to.
const WINDOW_ROWS: u8 = 0x75;
/// The opcode that sets how memory is mapped to the column and row outputs.
const REMAP: u8 = 0xa0;
/// The opcode that sets the row of memory at which the scan starts.
const START_LINE: u8 = 0xa1;
/// The opcode that sets the display offset, in rows.
const OFFSET: u8 = 0xa2;
/// The opcode of the display mode that lights every dot.
const ALL_ON: u8 = 0xa5;
/// The opcode of the display mode that shows memory inverted.
const INVERSE: u8 = 0xa7;
/// The opcode that switches the display off.
const DISPLAY_OFF: u8 = 0xae;
/// The opcode that switches the display on.
const DISPLAY_ON: u8 = 0xaf;
/// The opcode that sets the grey table, which is the pulse widths of grey levels 1 to 15.
const GREY_TABLE: u8 = 0xb8;
/// The opcode that selects the chip's built-in linear grey table.
const LINEAR_GREY_TABLE: u8 = 0xb9;
/// The opcode that locks or unlocks the controller.
const LOCK: u8 = 0xfd;

/// The simulated controller's registers.
#[derive(Default)]
struct Registers {
    /// Whether the display is on.
    on: bool,
    /// Whether the controller is locked, so that it ignores other instructions and data.
    locked: bool,
    /// Whether the hardware scroll is running. Its movement is not simulated.
    is_scrolling: bool,
    /// Whether the last instruction was the one that an SSD1322 needs before data for memory.
    is_writing: bool,
    /// The opcode of the display mode, from `0xA4` to `0xA7`: normal, inverse, all on or all off.
    display_mode: u8,
    /// The latest operands of each instruction that has no field of its own, by its opcode.
    operands: BTreeMap<u8, Vec<u8>>,
    /// The first and last byte of each row of the window (the rectangle that data is written to).
    window_bytes: [usize; 2],
    /// The first and last row of the window (the rectangle that data is written to).
    window_rows: [usize; 2],
    /// The position within its row of the byte that is written next.
    byte_index: usize,
    /// The row that the next byte is written to.
    row: usize,
}

/// A simulated controller of the SSD132x family, with its glass.
pub struct Ssd132xDecoder {
    module: Module,
    /// The settings that the glass needs, against which the registers are compared.
    tuning: Ssd132xTuning,
    registers: Registers,
    /// The bytes so far of an instruction that still lacks operands.
    pending: Vec<u8>,
    /// The rows of memory, with two dots in each byte.
    memory: Memory,
    /// Whether to show a picture even if the scan settings or the grey table do not suit the glass.
    /// Otherwise wrong scan settings make every dot `UNWRITTEN`, and grey level 1 may stay dark.
    is_lenient: bool,
}

impl Ssd132xDecoder {
    /// Returns a strict decoder (one that shows a wrong picture for wrong settings) that has just
    /// been reset, and whose memory is unwritten.
    pub(super) fn new(module: &Module, tuning: &Ssd132xTuning) -> Self {
        let mut decoder = Self {
            module: module.clone(),
            tuning: tuning.clone(),
            registers: Registers::default(),
            pending: Vec::new(),
            memory: Memory::new(),
            is_lenient: false,
        };
        decoder.lose_power();
        decoder
    }

    /// Returns a decoder for another program, which tolerates settings that do not suit the glass.
    /// It is in the state that a driver leaves it in: on, upright and blank.
    pub(super) fn lenient(module: &Module, tuning: &Ssd132xTuning) -> Self {
        let mut decoder = Self { is_lenient: true, ..Self::new(module, tuning) };
        decoder.fill_memory(Some(0));
        decoder.registers.on = true;
        decoder.registers.operands.insert(REMAP, tuning.remap.clone());
        decoder
    }

    /// Sets every byte of memory to `byte`. `None` makes it unwritten.
    fn fill_memory(&mut self, byte: Option<u8>) {
        let size = self.module.controller.memory;
        self.memory = vec![vec![byte; size.width / 2]; size.height];
    }

    /// Returns the first operand that `opcode` was last sent with, or `None` if it has not been
    /// sent since the reset.
    fn first_operand(&self, opcode: u8) -> Option<usize> {
        Some(usize::from(*self.registers.operands.get(&opcode)?.first()?))
    }

    /// Returns how many operands follow `opcode`, or `None` if this controller has no such
    /// instruction.
    fn operand_count(&self, opcode: u8) -> Option<usize> {
        let instructions = self.tuning.chip.instructions;
        let (count, _) = instructions.iter().find(|(_, opcodes)| opcodes.contains(&opcode))?;
        Some(*count)
    }

    /// Adds an opcode or operand to the pending instruction, and executes that once it is complete.
    /// Returns an error for an unknown opcode.
    fn push_pending(&mut self, byte: u8) -> Result<(), String> {
        let opcode = self.pending.first().copied().unwrap_or(byte);
        let Some(operand_count) = self.operand_count(opcode) else { return forbidden(byte) };
        self.pending.push(byte);
        if self.pending.len() > operand_count {
            self.execute_pending();
            self.pending.clear();
        }
        Ok(())
    }

    /// Executes the complete instruction in `pending`. A locked controller ignores all but `LOCK`.
    fn execute_pending(&mut self) {
        let chip = self.tuning.chip;
        let size = self.module.controller.memory;
        let regs = &mut self.registers;
        match self.pending[..] {
            [LOCK, operand] => regs.locked = (operand & 4) != 0,
            _ if regs.locked => {}
            [WINDOW_COLUMNS, first, last] => {
                let column_bytes = chip.dots_per_column / 2;
                let first_byte = |column: u8| usize::from(column) * column_bytes % (size.width / 2);
                regs.window_bytes = [first_byte(first), first_byte(last) + column_bytes - 1];
                regs.byte_index = regs.window_bytes[0];
            }
            [WINDOW_ROWS, first, last] => {
                regs.window_rows = [first, last].map(|row| usize::from(row) % size.height);
                regs.row = regs.window_rows[0];
            }
            [STOP_SCROLL] => regs.is_scrolling = false,
            [START_SCROLL] => regs.is_scrolling = true,
            [mode @ 0xa4..=0xa7] => regs.display_mode = mode,
            [DISPLAY_OFF] => regs.on = false,
            [DISPLAY_ON] => regs.on = true,
            [LINEAR_GREY_TABLE] => {
                regs.operands.remove(&GREY_TABLE);
            }
            [opcode] => regs.is_writing = Some(opcode) == chip.opcodes.write,
            [opcode, ref operands @ ..] => {
                regs.operands.insert(opcode, operands.into());
            }
            [] => {}
        }
    }

    /// Returns how the current registers map memory onto the glass, relative to the mapping that
    /// shows it upright.
    fn scan(&self) -> Scan<'_> {
        let bits = &self.tuning.chip.remap;
        let upright = &self.tuning.remap;
        let remap = self.registers.operands.get(&REMAP).map_or(&[0][..], Vec::as_slice);
        let mut flipped = remap[0] ^ upright[0];
        let mirror_x = bits.mirrors_x(flipped);
        if mirror_x {
            flipped ^= bits.mirror_x;
        }
        let last_row = self.first_operand(self.tuning.chip.opcodes.rows);
        let scanned_rows = last_row.map_or(self.memory.len(), |last| last + 1);
        let suits_glass = (flipped & !(bits.mirror_y | bits.swap_dots)) == 0
            && remap[1..] == upright[1..]
            && scanned_rows == self.module.size.height
            && self.first_operand(OFFSET).unwrap_or(0) == self.module.row_offset
            && !self.registers.is_scrolling;
        Scan {
            decoder: self,
            suits_glass,
            mirror_x,
            mirror_y: (flipped & bits.mirror_y) != 0,
            swaps_dots: (flipped & bits.swap_dots) != 0,
            start_line: self.state().start_line,
        }
    }
}

/// How a decoder's registers map its memory onto the glass, relative to the upright mapping.
struct Scan<'a> {
    decoder: &'a Ssd132xDecoder,
    /// Whether the remap, the number of rows and the offset suit the glass, and nothing scrolls.
    /// Mirroring and the order of the dots are allowed to differ.
    suits_glass: bool,
    /// Whether left and right are swapped.
    mirror_x: bool,
    /// Whether top and bottom are swapped.
    mirror_y: bool,
    /// Whether the dots within each column address are in reverse order.
    swaps_dots: bool,
    /// The row of memory at which the scan starts.
    start_line: usize,
}

/// The position in memory of one dot's four bits.
struct Nibble {
    /// The row of memory.
    row: usize,
    /// The position of the byte within its row.
    byte_index: usize,
    /// The position of the four bits within the byte: 4 for the high half, or 0 for the low half.
    shift: usize,
}

impl Scan<'_> {
    /// Returns the position in memory that the glass's dot at `x` and `y` shows.
    fn nibble_at(&self, x: usize, y: usize) -> Nibble {
        let Ssd132xDecoder { module, tuning, .. } = self.decoder;
        let memory = module.controller.memory;
        let segment = module.column_offset + x * tuning.dot_width;
        let dot = if self.mirror_x { memory.width - 1 - segment } else { segment };
        let dot = if self.swaps_dots { dot ^ (tuning.chip.dots_per_column - 1) } else { dot };
        let y = if self.mirror_y { module.size.height - 1 - y } else { y };
        let row = (self.start_line + y) % memory.height;
        Nibble { row, byte_index: dot / 2, shift: 4 - (dot % 2) * 4 }
    }
}

/// Advances `address` by one, modulo `end`, or back to `first` if it is at `last`. Returns whether
/// it went back to `first`.
fn advance(address: &mut usize, [first, last]: [usize; 2], end: usize) -> bool {
    let wraps = *address == last;
    *address = if wraps { first } else { (*address + 1) % end };
    wraps
}

impl Decoder for Ssd132xDecoder {
    fn reset(&mut self) {
        let size = self.module.controller.memory;
        self.registers = Registers {
            display_mode: self.tuning.chip.opcodes.normal,
            window_bytes: [0, size.width / 2 - 1],
            window_rows: [0, size.height - 1],
            ..Registers::default()
        };
        self.pending.clear();
    }

    fn lose_power(&mut self) {
        self.fill_memory(None);
        self.reset();
    }

    fn scramble(&mut self) {
        let can_scroll = self.operand_count(START_SCROLL).is_some();
        let regs = &mut self.registers;
        regs.operands.extend([(START_LINE, vec![21]), (OFFSET, vec![9])]);
        regs.locked = true;
        regs.display_mode = ALL_ON;
        regs.window_bytes = [6, 19];
        regs.window_rows = [5, 6];
        regs.is_scrolling = can_scroll;
        self.pending.push(GREY_TABLE);
    }

    fn write(&mut self, byte: u8) {
        let chip = self.tuning.chip;
        if chip.operands_are_data && !self.pending.is_empty() {
            // This cannot fail, because the byte is an operand and only an opcode can be unknown.
            let _ = self.push_pending(byte);
            return;
        }
        let regs = &mut self.registers;
        if regs.locked || (chip.opcodes.write.is_some() && !regs.is_writing) {
            return;
        }
        self.memory[regs.row][regs.byte_index] = Some(byte);
        let size = self.module.controller.memory;
        let wrapped = advance(&mut regs.byte_index, regs.window_bytes, size.width / 2);
        if wrapped {
            advance(&mut regs.row, regs.window_rows, size.height);
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        self.registers.is_writing = false;
        if self.tuning.chip.operands_are_data {
            // The byte is an opcode, which ends any instruction that still lacks operands.
            self.pending.clear();
        }
        self.push_pending(byte)
    }

    fn state(&self) -> ChipState {
        let regs = &self.registers;
        let opcodes = &self.tuning.chip.opcodes;
        let memory_rows = self.module.controller.memory.height;
        ChipState {
            is_showing: regs.on && [opcodes.normal, INVERSE].contains(&regs.display_mode),
            is_saving_power: !regs.on,
            contrast_register: self.first_operand(opcodes.current).unwrap_or(0x7f) as u8,
            start_line: self.first_operand(START_LINE).unwrap_or(0) % memory_rows,
            volts: 0.0,
        }
    }

    fn picture(&self) -> Picture {
        let regs = &self.registers;
        let scan = self.scan();
        if !self.state().is_showing {
            let shade = if regs.on && regs.display_mode == ALL_ON { WHITE } else { BLACK };
            return Picture::filled(self.module.size, shade);
        }
        if !scan.suits_glass && !self.is_lenient {
            return Picture::filled(self.module.size, UNWRITTEN);
        }
        // Level 1 stays dark unless a grey table gives it a pulse.
        let lights_level_1 = self.is_lenient || self.first_operand(GREY_TABLE).unwrap_or(0) > 0;
        Picture::from_fn(self.module.size, |x, y| {
            let Nibble { row, byte_index, shift } = scan.nibble_at(x, y);
            let Some(byte) = self.memory[row][byte_index] else { return UNWRITTEN };
            let byte = if regs.display_mode == INVERSE { !byte } else { byte };
            match (byte >> shift) & 0x0f {
                1 if !lights_level_1 => BLACK,
                level => level * Levels::Sixteen.step(),
            }
        })
    }
}

impl Emulated for Ssd132xDecoder {
    fn load(&mut self, picture: &Picture) {
        self.fill_memory(Some(0));
        let mut memory = self.memory.clone();
        let scan = self.scan();
        for (x, y) in Rect::from_size(picture.size()).dots() {
            let Nibble { row, byte_index, shift } = scan.nibble_at(x, y);
            let shade = picture.row(y)[x];
            let shade = if self.registers.display_mode == INVERSE { !shade } else { shade };
            if let Some(byte) = &mut memory[row][byte_index] {
                *byte |= (shade >> 4) << shift;
            }
        }
        self.memory = memory;
    }

    fn status_id(&self) -> u8 {
        0x08
    }

    fn view(&self) -> View {
        let regs = &self.registers;
        let Scan { mirror_x, mirror_y, start_line, .. } = self.scan();
        View {
            on: self.state().is_showing,
            mirror_x,
            mirror_y,
            inverse: regs.display_mode == INVERSE,
            all_on: regs.on && regs.display_mode == ALL_ON,
            start_line,
            ..View::default()
        }
    }

    fn frame(&self) -> Rect {
        let Module { size, column_offset, .. } = self.module;
        let size = Size::new(size.width * self.tuning.dot_width / 2, size.height);
        Rect { x: column_offset / 2, y: 0, size }
    }

    fn pointer(&self) -> (usize, usize) {
        (self.registers.byte_index, self.registers.row)
    }
}
