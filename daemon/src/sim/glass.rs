//! A COG module that is driven by the bytes on its wire, after the datasheets' instruction tables.

use crate::cog::{Controller, Edge, Module};
use crate::picture::{BLACK, Picture, WHITE};

/// The shade of a dot whose memory was never written.
pub const UNWRITTEN: u8 = 128;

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
    awaits_volume: bool,
}

pub struct Glass {
    /// Only its bonding is used. Mirroring is not: that has to come over the wire.
    module: Module,
    registers: Registers,
    memory: [[Option<u8>; 132]; 9],
    /// Static has struck, so the picture may be anything until it is switched on again.
    upset: bool,
    /// The datasheet's rules that were broken, each once.
    pub violations: Vec<String>,
    /// How often a picture went blank.
    pub blinks: u64,
    pub highest_volts: f64,
}

impl Glass {
    pub fn new(module: &Module) -> Self {
        Self {
            module: module.clone(),
            registers: Registers::default(),
            memory: [[None; 132]; 9],
            upset: false,
            violations: Vec::new(),
            blinks: 0,
            highest_volts: 0.0,
        }
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    pub fn reset(&mut self) {
        self.blinks += u64::from(self.is_showing());
        self.registers = Registers { ratio: 4, volume: 32, ..Registers::default() };
    }

    /// Does the worst that a static discharge does.
    pub fn upset(&mut self) {
        self.memory = [[None; 132]; 9];
        self.registers =
            Registers { adc: true, start: 21, awaits_volume: true, ..Registers::default() };
        self.upset = true;
    }

    pub fn is_showing(&self) -> bool {
        self.registers.on && self.registers.power == 7 && !self.registers.all_on
    }

    pub fn is_saving_power(&self) -> bool {
        !self.registers.on && self.registers.all_on
    }

    pub fn volume(&self) -> u8 {
        self.registers.volume
    }

    pub fn transfer(&mut self, is_data: bool, bytes: &[u8]) {
        for byte in bytes {
            let was_showing = self.is_showing();
            if is_data {
                self.write(*byte)
            } else {
                self.obey(*byte)
            }
            self.blinks += u64::from(was_showing && !self.is_showing());
            if !was_showing
                && self.is_showing()
                && self.picture().pixels().contains(&UNWRITTEN)
                && !self.upset
            {
                self.violate("switched on before its memory was written".into());
            }
        }
        let Registers { power, ratio, volume, .. } = self.registers;
        if power & 2 != 0 && self.module.controller != Controller::S6b0715 {
            self.highest_volts =
                self.highest_volts.max(self.module.controller.volts(ratio, volume));
        }
    }

    fn write(&mut self, byte: u8) {
        let Registers { page, column, .. } = &mut self.registers;
        if *page < self.memory.len() && *column < self.module.controller.columns() {
            self.memory[*page][*column] = Some(byte);
            *column += 1;
        }
    }

    fn obey(&mut self, byte: u8) {
        let is_0715 = self.module.controller == Controller::S6b0715;
        let r = &mut self.registers;
        let (flag, low) = (byte & 1 == 1, usize::from(byte & 0x0f));
        if std::mem::take(&mut r.awaits_volume) {
            r.volume = byte & self.module.controller.max_volume();
            return;
        }
        match byte {
            0x00..=0x0f => r.column = r.column & 0xf0 | low,
            0x10..=0x17 => r.column = r.column & 0x0f | low << 4,
            0x18..=0x1f if !is_0715 => r.column = r.column & 0x0f | low << 4,
            0x20..=0x27 if !is_0715 => r.ratio = byte & 7,
            0x28..=0x2f => r.power = byte & 7,
            0x40 => r.start = 0,
            0x41..=0x7f if self.module.scroll => r.start = usize::from(byte & 0x3f),
            0x81 => r.awaits_volume = true,
            0xa0 | 0xa1 => r.adc = flag,
            0xa2 | 0xa3 => {}
            0xa4 | 0xa5 => r.all_on = flag,
            0xa6 | 0xa7 => r.reverse = flag,
            0xae | 0xaf => r.on = flag,
            0xb0..=0xbf => r.page = low,
            0xc0..=0xcf => r.shl = byte & 8 != 0,
            _ => self.violate(format!("was sent {byte:#04x}, which it must not be")),
        }
    }

    fn violate(&mut self, rule: String) {
        if !self.violations.contains(&rule) {
            self.violations.push(rule);
        }
    }

    /// What someone in front of the glass sees.
    pub fn picture(&self) -> Picture {
        let (module, r) = (&self.module, &self.registers);
        let shade = |driven: bool| if driven == module.negative { WHITE } else { BLACK };
        Picture::from_fn(module.size, |x, y| {
            if !self.is_showing() {
                return shade(r.on && r.power == 7);
            }
            let line = match (module.extra_row, y) {
                (Some(Edge::Top), 0) | (Some(Edge::Bottom), 64) => 64,
                (edge, _) => {
                    let common = module.row_offset + y - usize::from(edge == Some(Edge::Top));
                    let scanned =
                        if r.shl { common } else { module.controller.commons() - 1 - common };
                    (r.start + scanned) % 64
                }
            };
            let segment = module.column_offset + x;
            let column = if r.adc { module.controller.columns() - 1 - segment } else { segment };
            self.memory[line / 8][column]
                .map_or(UNWRITTEN, |byte| shade((byte >> (line % 8) & 1 == 1) != r.reverse))
        })
    }
}
