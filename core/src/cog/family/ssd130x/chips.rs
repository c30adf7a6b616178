//! The SSD130x and the SH1106.

use crate::cog::module::{Controller, Family};
use crate::picture::{Levels, Size};

pub const ALL: &[Controller] = &[SSD1306, SSD1305, SSD1309, SSD1315, SH1106];

#[derive(Clone, Debug, PartialEq)]
pub struct Ssd130xChip {
    /// The most operands that a cut transfer can leave it waiting for.
    pub most_operands: usize,
    /// How many `26` and `27` take, and how many `29` and `2A`.
    pub scroll_operands: [usize; 2],
    /// It has addressing modes and a scroll of its own (`20` to `2F`).
    pub has_modes: bool,
    /// It can be locked by `FD`.
    pub has_lock: bool,
    /// It has the instructions for coloured areas and low power, `82`, `91` to `93` and `D8`.
    pub has_colours: bool,
    pub supply: Supply,
    /// How long the supply needs before the glass is switched on.
    pub supply_ms: u64,
    pub usual: Waveform,
    /// The operand of `81`.
    pub usual_current: u8,
}

/// How an OLED's glass gets its voltage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    /// By `8D`.
    Pump,
    /// By `AD` and `30` to `33`.
    Converter,
    /// From outside, which `AD` has to be told.
    SelectedOutside,
    Outside,
}

/// The operands of `D5`, `D9` and `DB`, unless a family says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Waveform {
    pub oscillator: u8,
    pub precharge: u8,
    pub vcomh: u8,
}

const PUMPED: Ssd130xChip = Ssd130xChip {
    most_operands: 6,
    scroll_operands: [6, 5],
    has_modes: true,
    has_lock: false,
    has_colours: false,
    supply: Supply::Pump,
    supply_ms: 0,
    usual: Waveform { oscillator: 0x80, precharge: 0xf1, vcomh: 0x40 },
    usual_current: 0xcf,
};

const SSD1306: Controller = Controller {
    name: "SSD1306",
    other_names: &[],
    memory: Size::new(128, 64),
    levels: Levels::Two,
    max_spi_hz: 10_000_000,
    usual_spi_hz: 8_000_000,
    i2c_addresses: &[0x3c, 0x3d],
    family: Family::Ssd130x(PUMPED),
};

const SSD1315: Controller = Controller {
    name: "SSD1315",
    usual_spi_hz: 4_000_000,
    family: Family::Ssd130x(Ssd130xChip {
        most_operands: 7,
        scroll_operands: [6, 7],
        usual: Waveform { oscillator: 0x90, precharge: 0x22, vcomh: 0x30 },
        ..PUMPED
    }),
    ..SSD1306
};

const OUTSIDE_SUPPLY: Ssd130xChip = Ssd130xChip {
    most_operands: 7,
    scroll_operands: [7, 7],
    has_modes: true,
    has_lock: true,
    has_colours: false,
    supply: Supply::Outside,
    supply_ms: 0,
    usual: Waveform { oscillator: 0xa0, precharge: 0xd3, vcomh: 0x20 },
    usual_current: 0x6f,
};

const SSD1309: Controller = Controller {
    name: "SSD1309",
    usual_spi_hz: 4_000_000,
    family: Family::Ssd130x(OUTSIDE_SUPPLY),
    ..SSD1306
};

const SSD1305: Controller = Controller {
    name: "SSD1305",
    memory: Size::new(132, 64),
    max_spi_hz: 4_000_000,
    family: Family::Ssd130x(Ssd130xChip {
        most_operands: 5,
        scroll_operands: [4, 5],
        has_lock: false,
        has_colours: true,
        supply: Supply::SelectedOutside,
        ..OUTSIDE_SUPPLY
    }),
    ..SSD1309
};

const SH1106: Controller = Controller {
    name: "SH1106",
    family: Family::Ssd130x(Ssd130xChip {
        most_operands: 1,
        scroll_operands: [0, 0],
        has_modes: false,
        has_lock: false,
        has_colours: false,
        supply: Supply::Converter,
        supply_ms: 100,
        usual: Waveform { oscillator: 0x50, precharge: 0x22, vcomh: 0x35 },
        usual_current: 0x80,
    }),
    ..SSD1305
};
