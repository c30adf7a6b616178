//! The table of the SSD130x family's controllers.

use super::keys::KEY_GROUPS;
use crate::cog::family::oled::{self, Waveform};
use crate::cog::module::{Controller, Defaults};
use crate::picture::{Levels, Size};

/// The controllers of the SSD130x family.
pub const CONTROLLERS: &[Controller] = &[SSD1306, SSD1305, SSD1309, SSD1315, SH1106];

/// The facts about a controller that only the SSD130x family needs.
#[derive(PartialEq)]
pub struct Ssd130xChip {
    /// The most operands that an interrupted transfer can leave the controller waiting for.
    pub max_operands: usize,
    /// The number of operands of the horizontal scroll instructions (`0x26` and `0x27`).
    pub horizontal_scroll_operands: usize,
    /// The number of operands of the diagonal scroll instructions (`0x29` and `0x2A`).
    pub diagonal_scroll_operands: usize,
    /// Whether the controller has addressing modes and hardware scrolling (`0x20` to `0x2F`).
    pub has_modes: bool,
    /// Whether the controller has the lock instruction (`0xFD`), after which it ignores others.
    pub has_lock: bool,
    /// Whether the controller has the instructions for coloured areas and low power (`0x82`, `0x91`
    /// to `0x93` and `0xD8`).
    pub has_colours: bool,
    /// How the glass gets its voltage.
    pub supply: Supply,
    /// The sizes of glass that are usually connected to the middle of the controller's columns. Any
    /// other size starts at column 0 by default.
    pub centred_glass: &'static [Size],
    /// The defaults of the keys `oscillator`, `precharge` and `vcomh`.
    pub usual_waveform: Waveform,
    /// The default operand of the current instruction (`0x81`) at contrast 50.
    pub usual_current: u8,
}

/// How an OLED's glass gets its voltage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    /// The controller has a charge pump, which instruction `0x8D` switches.
    Pump,
    /// The controller has a DC-DC converter. Instruction `0xAD` switches it, and `0x30` to `0x33`
    /// set its voltage.
    Converter,
    /// The voltage comes from an external supply, which instruction `0xAD` has to select.
    SelectedOutside,
    /// The voltage comes from an external supply, and no instruction is needed.
    Outside,
}

/// The facts of the SSD1306, which has a charge pump.
const PUMPED: Ssd130xChip = Ssd130xChip {
    max_operands: 6,
    horizontal_scroll_operands: 6,
    diagonal_scroll_operands: 5,
    has_modes: true,
    has_lock: false,
    has_colours: false,
    supply: Supply::Pump,
    centred_glass: &[Size::new(64, 48), Size::new(64, 32), Size::new(72, 40)],
    usual_waveform: Waveform { oscillator: 0x80, precharge: 0xf1, vcomh: 0x40 },
    usual_current: 0xcf,
};

const SSD1306: Controller = Controller {
    name: "SSD1306",
    other_names: &[],
    memory: Size::new(128, 64),
    levels: Levels::Two,
    emits_light: true,
    has_row_wiring_keys: true,
    max_spi_hz: 10_000_000,
    default_spi_hz: 8_000_000,
    planner_spi_hz: Some(4_000_000),
    i2c_addresses: &[0x3c, 0x3d],
    defaults: oled::DEFAULTS,
    key_groups: KEY_GROUPS,
    family: &PUMPED,
};

const SSD1315: Controller = Controller {
    name: "SSD1315",
    default_spi_hz: 4_000_000,
    family: &Ssd130xChip {
        max_operands: 7,
        horizontal_scroll_operands: 6,
        diagonal_scroll_operands: 7,
        usual_waveform: Waveform { oscillator: 0x90, precharge: 0x22, vcomh: 0x30 },
        ..PUMPED
    },
    ..SSD1306
};

/// The facts of the SSD1309, which needs an external supply.
const OUTSIDE_SUPPLY: Ssd130xChip = Ssd130xChip {
    max_operands: 7,
    horizontal_scroll_operands: 7,
    diagonal_scroll_operands: 7,
    has_modes: true,
    has_lock: true,
    has_colours: false,
    supply: Supply::Outside,
    centred_glass: &[],
    usual_waveform: Waveform { oscillator: 0xa0, precharge: 0xd3, vcomh: 0x20 },
    usual_current: 0x6f,
};

const SSD1309: Controller =
    Controller { name: "SSD1309", default_spi_hz: 4_000_000, family: &OUTSIDE_SUPPLY, ..SSD1306 };

const SSD1305: Controller = Controller {
    name: "SSD1305",
    memory: Size::new(132, 64),
    max_spi_hz: 4_000_000,
    family: &Ssd130xChip {
        max_operands: 5,
        horizontal_scroll_operands: 4,
        diagonal_scroll_operands: 5,
        has_lock: false,
        has_colours: true,
        supply: Supply::SelectedOutside,
        ..OUTSIDE_SUPPLY
    },
    ..SSD1309
};

const SH1106: Controller = Controller {
    name: "SH1106",
    // The converter needs this long before the display is switched on.
    defaults: Defaults { power_wait_ms: 100, ..oled::DEFAULTS },
    family: &Ssd130xChip {
        max_operands: 1,
        horizontal_scroll_operands: 0,
        diagonal_scroll_operands: 0,
        has_modes: false,
        has_lock: false,
        has_colours: false,
        supply: Supply::Converter,
        centred_glass: &[],
        usual_waveform: Waveform { oscillator: 0x50, precharge: 0x22, vcomh: 0x35 },
        usual_current: 0x80,
    },
    ..SSD1305
};
