//! The ST7565 and its kin.

use crate::cog::module::{Controller, Family};
use crate::picture::{Levels, Size};

pub const ALL: &[Controller] = &[ST7565R, ST7567, UC1701, S6B0724, S6B0715];

#[derive(Clone, Debug, PartialEq)]
pub struct St7565Chip {
    /// The numbers of commons that glass is usually strapped for, rising.
    pub commons: &'static [usize],
    /// It has the one-line page 8.
    pub extra_row: bool,
    /// Its memory is known to be 64 lines high, so the start line may be used.
    pub scrolls: bool,
    pub max_volume: u8,
    /// The fixed bits of the volume's operand.
    pub volume_mark: u8,
    /// `None` if resistors outside it set the voltage.
    pub regulator: Option<Regulator>,
    pub max_volts: f64,
    /// It takes `F8`, and `FA`. On the Samsung parts those are test instructions.
    pub has_booster: bool,
    pub has_temperature: bool,
    /// Power save leaves its capacitors charged, which harms the glass over time.
    pub holds_charge: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Regulator {
    ratios: [f64; 8],
    reference_volts: f64,
}

impl Regulator {
    /// V0
    pub fn volts(&self, ratio: u8, volume: u8) -> f64 {
        let share = (99.0 + f64::from(volume)) / 162.0;
        self.ratios[usize::from(ratio & 7)] * share * self.reference_volts
    }
}

const SAMSUNG: St7565Chip = St7565Chip {
    commons: &[32, 64],
    extra_row: true,
    scrolls: true,
    max_volume: 63,
    volume_mark: 0,
    regulator: Some(Regulator {
        ratios: [3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.4],
        reference_volts: 2.1,
    }),
    max_volts: 16.0,
    has_booster: false,
    has_temperature: false,
    holds_charge: false,
};

/// Some ST7565 end in 6.4 too; assuming the higher ratio keeps the voltage on the safe side.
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
    max_spi_hz: 4_000_000,
    usual_spi_hz: 4_000_000,
    i2c_addresses: &[],
    family: Family::St7565(SAMSUNG),
};

const S6B0715: Controller = Controller {
    name: "S6B0715",
    other_names: &["KS0715"],
    memory: Size::new(100, 64),
    levels: Levels::Two,
    max_spi_hz: 2_200_000,
    usual_spi_hz: 2_200_000,
    i2c_addresses: &[],
    family: Family::St7565(St7565Chip {
        commons: &[32],
        extra_row: false,
        scrolls: false,
        max_volume: 31,
        volume_mark: 0x80,
        regulator: None,
        ..SAMSUNG
    }),
};

const ST7565R: Controller = Controller {
    name: "ST7565R",
    other_names: &["ST7565P", "ST7565"],
    max_spi_hz: 20_000_000,
    family: Family::St7565(SITRONIX),
    ..S6B0724
};

const ST7567: Controller = Controller {
    name: "ST7567",
    other_names: &["ST7567A"],
    // Only the ST7567A has the pins for it.
    i2c_addresses: &[0x3c, 0x3d, 0x3e, 0x3f],
    family: Family::St7565(St7565Chip { commons: &[64], ..SITRONIX }),
    ..ST7565R
};

const UC1701: Controller = Controller {
    name: "UC1701",
    other_names: &[],
    max_spi_hz: 33_000_000,
    family: Family::St7565(St7565Chip {
        commons: &[64],
        regulator: Some(Regulator {
            ratios: [3.769, 4.396, 5.020, 5.643, 6.266, 6.891, 7.517, 8.143],
            reference_volts: 1.68,
        }),
        max_volts: 11.5,
        has_temperature: true,
        holds_charge: true,
        ..SITRONIX
    }),
    ..ST7565R
};
