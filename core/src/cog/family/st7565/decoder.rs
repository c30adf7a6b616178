//! The ST7565 and its kin.

use super::chips::St7565Chip;
use crate::cog::decoder::glass::{
    ChipState, Decoder, Memory, UNWRITTEN, forbidden, memory_line, pages, scanned_row,
};
use crate::cog::module::{ExtraRow, Module};
use crate::picture::{BLACK, Picture, WHITE};

#[derive(Clone, Copy, Default)]
struct Registers {
    on: bool,
    adc: bool,
    shl: bool,
    reverse: bool,
    all_on: bool,
    power: u8,
    ratio: u8,
    volume: u8,
    start: usize,
    page: usize,
    column: usize,
    /// The instruction whose operand comes next.
    pending_opcode: Option<u8>,
}

pub struct St7565Decoder {
    module: Module,
    chip: &'static St7565Chip,
    registers: Registers,
    memory: Memory,
}

impl St7565Decoder {
    pub fn new(module: &Module, chip: &'static St7565Chip) -> Self {
        let memory = pages(module, 9, None);
        Self { module: module.clone(), chip, registers: Registers::default(), memory }
    }
}

impl Decoder for St7565Decoder {
    fn reset(&mut self) {
        self.registers = Registers { ratio: 4, volume: 32, ..Registers::default() };
    }

    fn lose_power(&mut self) {
        self.memory = pages(&self.module, 9, None);
        self.reset();
    }

    fn scramble(&mut self) {
        self.registers =
            Registers { adc: true, start: 21, pending_opcode: Some(0x81), ..self.registers };
    }

    fn write(&mut self, byte: u8) {
        let Registers { page, column, .. } = &mut self.registers;
        if *page < self.memory.len() && *column < self.module.controller.memory.width {
            self.memory[*page][*column] = Some(byte);
            *column += 1;
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        let (chip, r) = (self.chip, &mut self.registers);
        let (flag, low) = (byte & 1 == 1, usize::from(byte & 0x0f));
        if let Some(instruction) = r.pending_opcode.take() {
            if instruction == 0x81 {
                r.volume = byte & chip.max_volume;
            }
            return Ok(());
        }
        match byte {
            0x00..=0x0f => r.column = r.column & 0xf0 | low,
            0x10..=0x1f if low << 4 < self.module.controller.memory.width => {
                r.column = r.column & 0x0f | (low << 4);
            }
            0x20..=0x27 if chip.regulator.is_some() => r.ratio = byte & 7,
            0x28..=0x2f => r.power = byte & 7,
            0x40 => r.start = 0,
            0x41..=0x7f if self.module.scroll || self.module.controller.defaults.scroll => {
                r.start = usize::from(byte & 0x3f)
            }
            0x81 => r.pending_opcode = Some(byte),
            0xa0 | 0xa1 => r.adc = flag,
            0xa2 | 0xa3 => {}
            0xa4 | 0xa5 => r.all_on = flag,
            0xa6 | 0xa7 => r.reverse = flag,
            0xae | 0xaf => r.on = flag,
            0xb0..=0xbf => r.page = low,
            0xc0..=0xcf => r.shl = byte & 8 != 0,
            0xe2 => {
                *r = Registers {
                    start: 0,
                    page: 0,
                    column: 0,
                    shl: false,
                    ratio: 4,
                    volume: 32,
                    ..*r
                }
            }
            0xf8 if chip.has_booster => r.pending_opcode = Some(byte),
            0xfa if chip.has_temperature => r.pending_opcode = Some(byte),
            _ => return forbidden(byte),
        }
        Ok(())
    }

    fn state(&self) -> ChipState {
        let r = &self.registers;
        let regulator = self.chip.regulator.as_ref().filter(|_| r.power & 2 != 0);
        ChipState {
            is_showing: r.on && r.power == 7 && !r.all_on,
            is_saving_power: !r.on && r.all_on,
            volume: r.volume,
            start_line: r.start,
            volts: regulator.map_or(0.0, |regulator| regulator.volts(r.ratio, r.volume)),
        }
    }

    fn picture(&self) -> Picture {
        let (module, r) = (&self.module, &self.registers);
        let shade = |driven: bool| if driven == module.negative { WHITE } else { BLACK };
        if !self.state().is_showing {
            return Picture::filled(module.size, shade(r.on && r.power == 7));
        }
        Picture::from_fn(module.size, |x, y| {
            let line = match (module.extra_row, y) {
                (Some(ExtraRow::Top), 0) | (Some(ExtraRow::Bottom), 64) => 64,
                (edge, _) => {
                    let row = y - usize::from(edge == Some(ExtraRow::Top));
                    memory_line(module, scanned_row(module, module.commons, row, r.shl), r.start)
                }
            };
            let (upright, last) = (module.column_offset + x, module.controller.memory.width - 1);
            let column = if r.adc == module.upright.columns { upright } else { last - upright };
            self.memory[line / 8][column]
                .map_or(UNWRITTEN, |byte| shade(((byte >> (line % 8)) & 1 == 1) != r.reverse))
        })
    }
}
