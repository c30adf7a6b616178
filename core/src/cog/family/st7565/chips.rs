//! The table of the ST7565 family's controllers.

use super::keys::KEY_GROUPS;
use crate::cog::module::{Controller, Defaults, Directions};
use crate::picture::{Levels, Size};

/// The controllers of the ST7565 family.
pub const CONTROLLERS: &[Controller] = &[ST7565R, ST7567, UC1701, S6B0724, S6B0715];

/// The facts about a controller that only the ST7565 family needs.
#[derive(PartialEq)]
pub struct St7565Chip {
    /// The numbers of commons (row outputs) that the controller's pins usually set it to scan, in
    /// rising order.
    pub commons: &'static [usize],
    /// Whether the controller has memory page 8, which holds a single row.
    pub has_extra_row: bool,
    /// The highest value of the volume register (the fine adjustment of the LCD voltage), which is
    /// also the mask of its bits.
    pub max_volume: u8,
    /// The bits that are always set in the operand of the volume (contrast) instruction (`0x81`).
    pub volume_fixed_bits: u8,
    /// The internal voltage regulator, or `None` if external resistors set the voltage.
    pub regulator: Option<Regulator>,
    /// The highest LCD voltage (V0) that the controller allows.
    pub max_volts: f64,
    /// Whether `0xF8` sets the booster ratio. On the Samsung parts it is a test instruction.
    pub has_booster: bool,
    /// Whether `0xFA` sets the temperature compensation. On the Samsung parts it is a test
    /// instruction.
    pub has_temperature: bool,
    /// Whether power save leaves the capacitors charged, which harms the glass over time.
    pub holds_charge: bool,
}

/// The constants of a controller's internal regulator for the LCD voltage.
#[derive(PartialEq)]
pub struct Regulator {
    /// The regulator's gain at each of the eight settings of the resistor ratio.
    ratios: [f64; 8],
    /// The voltage that the regulator amplifies, at the highest value of the volume (contrast)
    /// register.
    reference_volts: f64,
}

impl Regulator {
    /// Returns the LCD voltage (V0) at a resistor `ratio` (the coarse setting) from 0 to 7 and a
    /// `volume` (the fine setting) from 0 to 63.
    pub fn volts(&self, ratio: u8, volume: u8) -> f64 {
        let share = (99.0 + f64::from(volume)) / 162.0;
        self.ratios[usize::from(ratio & 7)] * share * self.reference_volts
    }
}

/// The defaults for the LCDs of this family.
const DEFAULTS: Defaults = Defaults {
    negative: false,
    upright: Directions { columns: false, rows: true },
    scroll: true,
    reset_ms: 5,
    power_wait_ms: 20,
};

/// The facts of Samsung's S6B0724, on which those of the family's other controllers are based.
const SAMSUNG: St7565Chip = St7565Chip {
    commons: &[32, 64],
    has_extra_row: true,
    max_volume: 63,
    volume_fixed_bits: 0,
    regulator: Some(Regulator {
        ratios: [3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.4],
        reference_volts: 2.1,
    }),
    max_volts: 16.0,
    has_booster: false,
    has_temperature: false,
    holds_charge: false,
};

/// The facts of Sitronix's ST7565R. The highest ratio of some ST7565 parts is 6.4, but assuming 6.5
/// keeps the real voltage on the safe side.
const SITRONIX: St7565Chip = St7565Chip {
    regulator: Some(Regulator {
        ratios: [3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5],
        reference_volts: 2.1,
    }),
    has_booster: true,
    ..SAMSUNG
};

const S6B0724: Controller = Controller {
    name: "S6B0724",
    other_names: &["KS0724"],
    memory: Size::new(132, 64),
    levels: Levels::Two,
    emits_light: false,
    has_row_wiring_keys: true,
    max_spi_hz: 4_000_000,
    default_spi_hz: 4_000_000,
    planner_spi_hz: Some(4_000_000),
    i2c_addresses: &[],
    defaults: DEFAULTS,
    key_groups: KEY_GROUPS,
    family: &SAMSUNG,
};

const S6B0715: Controller = Controller {
    name: "S6B0715",
    other_names: &["KS0715"],
    memory: Size::new(100, 64),
    max_spi_hz: 2_200_000,
    default_spi_hz: 2_200_000,
    // The memory is not known to be 64 lines high, so the start line is left alone.
    defaults: Defaults { scroll: false, ..DEFAULTS },
    family: &St7565Chip {
        commons: &[32],
        has_extra_row: false,
        max_volume: 31,
        volume_fixed_bits: 0x80,
        regulator: None,
        ..SAMSUNG
    },
    ..S6B0724
};

const ST7565R: Controller = Controller {
    name: "ST7565R",
    other_names: &["ST7565P", "ST7565"],
    max_spi_hz: 20_000_000,
    family: &SITRONIX,
    ..S6B0724
};

const ST7567: Controller = Controller {
    name: "ST7567",
    other_names: &["ST7567A"],
    // Only the ST7567A has the pins for I2C.
    i2c_addresses: &[0x3c, 0x3d, 0x3e, 0x3f],
    family: &St7565Chip { commons: &[64], ..SITRONIX },
    ..ST7565R
};

const UC1701: Controller = Controller {
    name: "UC1701",
    other_names: &[],
    max_spi_hz: 33_000_000,
    family: &St7565Chip {
        commons: &[64],
        regulator: Some(Regulator {
            ratios: [3.769, 4.396, 5.020, 5.643, 6.266, 6.891, 7.517, 8.143],
            reference_volts: 1.68,
        }),
        max_volts: 11.5,
        has_temperature: true,
        holds_charge: true,
        ..SITRONIX
    },
    ..ST7565R
};
