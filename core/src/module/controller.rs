//! The controllers, each as its datasheet has it.

use crate::words::Named;

#[derive(Debug, PartialEq)]
pub struct Controller {
    pub name: &'static str,
    /// Of memory.
    pub columns: usize,
    pub max_spi_hz: u32,
    /// The clock that other drivers are known to get away with.
    pub usual_spi_hz: u32,
    /// The usual one first; none if it has no I2C.
    pub i2c_addresses: &'static [u8],
    pub family: Family,
}

#[derive(Debug, PartialEq)]
pub enum Family {
    Lcd(LcdChip),
    Oled(OledChip),
}

/// One of the ST7565's kin.
#[derive(Debug, PartialEq)]
pub struct LcdChip {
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

#[derive(Debug, PartialEq)]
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

#[derive(Debug, PartialEq)]
pub struct OledChip {
    /// The most operands that a cut transfer can leave it waiting for.
    pub most_operands: usize,
    /// How many `26` and `27` take, and how many `29` and `2A`.
    pub scroll_operands: [usize; 2],
    /// It has addressing modes and a scroll of its own (`20` to `2F`).
    pub has_modes: bool,
    /// It can be locked by `FD`.
    pub has_lock: bool,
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

/// The operands of `D5`, `D9` and `DB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Waveform {
    pub oscillator: u8,
    pub precharge: u8,
    pub vcomh: u8,
}

const SAMSUNG: LcdChip = LcdChip {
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
const SITRONIX: LcdChip = LcdChip {
    regulator: Some(Regulator {
        ratios: [3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5],
        reference_volts: 2.1,
    }),
    has_booster: true,
    ..SAMSUNG
};

const S6B0724: Controller = Controller {
    name: "S6B0724",
    columns: 132,
    max_spi_hz: 4_000_000,
    usual_spi_hz: 4_000_000,
    i2c_addresses: &[],
    family: Family::Lcd(SAMSUNG),
};

const S6B0715: Controller = Controller {
    name: "S6B0715",
    columns: 100,
    max_spi_hz: 2_200_000,
    usual_spi_hz: 2_200_000,
    i2c_addresses: &[],
    family: Family::Lcd(LcdChip {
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
    max_spi_hz: 20_000_000,
    family: Family::Lcd(SITRONIX),
    ..S6B0724
};

const ST7567: Controller = Controller {
    name: "ST7567",
    // Only the ST7567A has the pins for it.
    i2c_addresses: &[0x3c, 0x3d, 0x3e, 0x3f],
    family: Family::Lcd(LcdChip { commons: &[64], ..SITRONIX }),
    ..ST7565R
};

const UC1701: Controller = Controller {
    name: "UC1701",
    max_spi_hz: 33_000_000,
    family: Family::Lcd(LcdChip {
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

const PUMPED: OledChip = OledChip {
    most_operands: 6,
    scroll_operands: [6, 5],
    has_modes: true,
    has_lock: false,
    supply: Supply::Pump,
    supply_ms: 0,
    usual: Waveform { oscillator: 0x80, precharge: 0xf1, vcomh: 0x40 },
    usual_current: 0xcf,
};

const SSD1306: Controller = Controller {
    name: "SSD1306",
    columns: 128,
    max_spi_hz: 10_000_000,
    usual_spi_hz: 8_000_000,
    i2c_addresses: &[0x3c, 0x3d],
    family: Family::Oled(PUMPED),
};

const SSD1315: Controller = Controller {
    name: "SSD1315",
    usual_spi_hz: 4_000_000,
    family: Family::Oled(OledChip {
        most_operands: 7,
        scroll_operands: [6, 7],
        usual: Waveform { oscillator: 0x90, precharge: 0x22, vcomh: 0x30 },
        ..PUMPED
    }),
    ..SSD1306
};

const OUTSIDE_SUPPLY: OledChip = OledChip {
    most_operands: 7,
    scroll_operands: [7, 7],
    has_modes: true,
    has_lock: true,
    supply: Supply::Outside,
    supply_ms: 0,
    usual: Waveform { oscillator: 0xa0, precharge: 0xd3, vcomh: 0x20 },
    usual_current: 0x6f,
};

const SSD1309: Controller = Controller {
    name: "SSD1309",
    usual_spi_hz: 4_000_000,
    family: Family::Oled(OUTSIDE_SUPPLY),
    ..SSD1306
};

const SSD1305: Controller = Controller {
    name: "SSD1305",
    columns: 132,
    max_spi_hz: 4_000_000,
    family: Family::Oled(OledChip {
        has_lock: false,
        supply: Supply::SelectedOutside,
        ..OUTSIDE_SUPPLY
    }),
    ..SSD1309
};

const SH1106: Controller = Controller {
    name: "SH1106",
    family: Family::Oled(OledChip {
        most_operands: 1,
        scroll_operands: [0, 0],
        has_modes: false,
        has_lock: false,
        supply: Supply::Converter,
        supply_ms: 100,
        usual: Waveform { oscillator: 0x50, precharge: 0x22, vcomh: 0x35 },
        usual_current: 0x80,
    }),
    ..SSD1305
};

impl Named for &'static Controller {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("SSD1306", &SSD1306),
        ("SSD1305", &SSD1305),
        ("SSD1309", &SSD1309),
        ("SSD1315", &SSD1315),
        ("SH1106", &SH1106),
        ("ST7565R", &ST7565R),
        ("ST7565P", &ST7565R),
        ("ST7565", &ST7565R),
        ("ST7567", &ST7567),
        ("ST7567A", &ST7567),
        ("UC1701", &UC1701),
        ("S6B0724", &S6B0724),
        ("KS0724", &S6B0724),
        ("S6B0715", &S6B0715),
        ("KS0715", &S6B0715),
    ];
}
