//! Simulates a controller of the ST7565 family, by decoding its instructions and data.

use super::chips::St7565Chip;
use crate::cog::decoder::glass::{
    ChipState, Decoder, Memory, UNWRITTEN, forbidden, memory_line, paged_memory, scanned_row,
};
use crate::cog::module::{ExtraRow, Module};
use crate::picture::{BLACK, Picture, WHITE};

/// The number of pages of memory: eight of eight rows each, and one that holds only the 65th row.
const PAGES: usize = 9;
/// The line of memory that the extra (65th) row shows.
const EXTRA_LINE: usize = 64;
/// The bit of the power control register that switches the voltage regulator on.
const REGULATOR_ON: u8 = 0b010;
/// The value of the power control register when the converter, regulator and follower are all on.
const FULL_POWER: u8 = 0b111;

/// The simulated controller's registers.
#[derive(Clone, Copy, Default)]
struct Registers {
    /// Whether the display is on (`0xAF`).
    on: bool,
    /// Whether the columns are reversed (`0xA1`), which the datasheets call ADC.
    reverse_columns: bool,
    /// Whether the rows are scanned in reverse (`0xC8`), which the datasheets call SHL.
    reverse_rows: bool,
    /// Whether the dots are shown inverted (`0xA7`).
    inverse: bool,
    /// Whether every dot is driven, whatever memory holds (`0xA5`).
    all_on: bool,
    /// The three bits that switch on the converter, the regulator and the follower.
    power: u8,
    /// The voltage regulator's resistor ratio, from 0 to 7.
    ratio: u8,
    /// The electronic volume, which is the fine adjustment of the LCD voltage.
    volume: u8,
    /// The line of memory at which the scan starts.
    start_line: usize,
    /// The page that the next byte of data is written to.
    page: usize,
    /// The column that the next byte of data is written to.
    column: usize,
    /// The opcode whose operand comes next, if the controller is waiting for one.
    pending_opcode: Option<u8>,
}

/// A simulated controller of the ST7565 family, with its glass.
pub struct St7565Decoder {
    module: Module,
    chip: &'static St7565Chip,
    registers: Registers,
    memory: Memory,
}

impl St7565Decoder {
    /// Returns a decoder whose registers are all zero, and whose memory is unwritten.
    pub fn new(module: &Module, chip: &'static St7565Chip) -> Self {
        let memory = paged_memory(module, PAGES, None);
        Self { module: module.clone(), chip, registers: Registers::default(), memory }
    }

    /// Returns the line of memory that row `y` of the glass shows.
    fn line_at(&self, y: usize) -> usize {
        let module = &self.module;
        let row = match (module.extra_row, y) {
            (Some(ExtraRow::Top), 0) | (Some(ExtraRow::Bottom), 64) => return EXTRA_LINE,
            (Some(ExtraRow::Top), _) => y - 1,
            _ => y,
        };
        let scanned = scanned_row(module, module.commons, row, self.registers.reverse_rows);
        memory_line(module, scanned, self.registers.start_line)
    }

    /// Returns the column of memory that column `x` of the glass shows.
    fn column_at(&self, x: usize) -> usize {
        let segment = self.module.column_offset + x;
        if self.registers.reverse_columns == self.module.upright.columns {
            segment
        } else {
            self.module.controller.memory.width - 1 - segment
        }
    }
}

impl Decoder for St7565Decoder {
    fn reset(&mut self) {
        self.registers = Registers { ratio: 4, volume: 32, ..Registers::default() };
    }

    fn lose_power(&mut self) {
        self.memory = paged_memory(&self.module, PAGES, None);
        self.reset();
    }

    fn scramble(&mut self) {
        self.registers.reverse_columns = true;
        self.registers.start_line = 21;
        self.registers.pending_opcode = Some(0x81);
    }

    fn write(&mut self, byte: u8) {
        let Registers { page, column, .. } = &mut self.registers;
        if *page < self.memory.len() && *column < self.module.controller.memory.width {
            self.memory[*page][*column] = Some(byte);
            *column += 1;
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        let chip = self.chip;
        let regs = &mut self.registers;
        if let Some(opcode) = regs.pending_opcode.take() {
            // Of the instructions with an operand, only the volume is simulated.
            if opcode == 0x81 {
                regs.volume = byte & chip.max_volume;
            }
            return Ok(());
        }
        let flag = (byte & 1) == 1;
        let nibble = usize::from(byte & 0x0f);
        let has_start_line = self.module.scroll || self.module.controller.defaults.scroll;
        match byte {
            0x00..=0x0f => regs.column = (regs.column & 0xf0) | nibble,
            0x10..=0x1f if (nibble << 4) < self.module.controller.memory.width => {
                regs.column = (regs.column & 0x0f) | (nibble << 4);
            }
            0x20..=0x27 if chip.regulator.is_some() => regs.ratio = byte & 7,
            0x28..=0x2f => regs.power = byte & 7,
            0x40 => regs.start_line = 0,
            0x41..=0x7f if has_start_line => regs.start_line = usize::from(byte & 0x3f),
            0x81 => regs.pending_opcode = Some(byte),
            0xa0 | 0xa1 => regs.reverse_columns = flag,
            // The bias is not simulated.
            0xa2 | 0xa3 => {}
            0xa4 | 0xa5 => regs.all_on = flag,
            0xa6 | 0xa7 => regs.inverse = flag,
            0xae | 0xaf => regs.on = flag,
            0xb0..=0xbf => regs.page = nibble,
            0xc0..=0xcf => regs.reverse_rows = (byte & 8) != 0,
            // A software reset affects fewer registers than the reset pin does.
            0xe2 => {
                regs.start_line = 0;
                regs.page = 0;
                regs.column = 0;
                regs.reverse_rows = false;
                regs.ratio = 4;
                regs.volume = 32;
            }
            0xf8 if chip.has_booster => regs.pending_opcode = Some(byte),
            0xfa if chip.has_temperature => regs.pending_opcode = Some(byte),
            _ => return forbidden(byte),
        }
        Ok(())
    }

    fn state(&self) -> ChipState {
        let regs = &self.registers;
        let volts = match &self.chip.regulator {
            Some(regulator) if (regs.power & REGULATOR_ON) != 0 => {
                regulator.volts(regs.ratio, regs.volume)
            }
            _ => 0.0,
        };
        ChipState {
            is_showing: regs.on && regs.power == FULL_POWER && !regs.all_on,
            is_saving_power: !regs.on && regs.all_on,
            contrast_register: regs.volume,
            start_line: regs.start_line,
            volts,
        }
    }

    fn picture(&self) -> Picture {
        let regs = &self.registers;
        let shade = |is_driven: bool| if is_driven == self.module.negative { WHITE } else { BLACK };
        if !self.state().is_showing {
            return Picture::filled(self.module.size, shade(regs.on && regs.power == FULL_POWER));
        }
        Picture::from_fn(self.module.size, |x, y| {
            let line = self.line_at(y);
            let Some(byte) = self.memory[line / 8][self.column_at(x)] else { return UNWRITTEN };
            let is_set = ((byte >> (line % 8)) & 1) == 1;
            shade(is_set != regs.inverse)
        })
    }
}
