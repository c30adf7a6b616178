//! What there is to know about a COG module.

mod controller;
mod placement;

use std::time::Duration;

pub use controller::{
    Controller, Family, Sh1107Chip, Ssd130xChip, Ssd132xChip, St7565Chip, Supply, Waveform,
};

use crate::picture::Size;
use crate::words::Named;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExtraRow {
    Top,
    Bottom,
}

impl Named for ExtraRow {
    const NAMES: &'static [(&'static str, Self)] = &[("top", Self::Top), ("bottom", Self::Bottom)];
}

/// The settings that make an LCD's voltage, or an OLED's current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drive {
    pub ratio: Option<u8>,
    /// The volumes at contrast 0, 50 and 100.
    pub lowest: u8,
    pub normal: u8,
    pub highest: u8,
}

impl Drive {
    pub fn register_value(self, contrast: u8) -> u8 {
        let part = |steps: u8, of_50: u8| ((u16::from(steps) * u16::from(of_50) + 25) / 50) as u8;
        match contrast.min(100).checked_sub(50) {
            Some(above) => self.normal + part(self.highest - self.normal, above),
            None => self.lowest + part(self.normal - self.lowest, contrast),
        }
    }
}

/// Whether `A1` and `C8` are in force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Directions {
    pub columns: bool,
    pub rows: bool,
}

impl Named for Directions {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("A0 C0", Self { columns: false, rows: false }),
        ("A0 C8", Self { columns: false, rows: true }),
        ("A1 C0", Self { columns: true, rows: false }),
        ("A1 C8", Self { columns: true, rows: true }),
    ];
}

/// What only one family of controllers has to be told.
#[derive(Clone, Debug, PartialEq)]
pub enum Tuning {
    St7565(St7565Tuning),
    Ssd130x(Ssd130xTuning),
    Sh1107(Sh1107Tuning),
    Ssd132x(Ssd132xTuning),
}

#[derive(Clone, Debug, PartialEq)]
pub struct St7565Tuning {
    pub chip: &'static St7565Chip,
    pub bias: bool,
    /// The operands of `F8` and `FA`.
    pub booster: Option<u8>,
    pub temperature: Option<u8>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ssd130xTuning {
    pub chip: &'static Ssd130xChip,
    /// The operand of `DA`.
    pub com_pins: u8,
    pub waveform: Waveform,
    /// The controller makes the glass's voltage.
    pub own_supply: bool,
    pub reference: Reference,
    pub low_power: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sh1107Tuning {
    pub waveform: Waveform,
    /// The controller makes the glass's voltage.
    pub own_supply: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ssd132xTuning {
    pub chip: &'static Ssd132xChip,
    /// The operands of `A0` that show the glass upright.
    pub remap: Vec<u8>,
    /// The segments that are bonded to each dot.
    pub dot_width: usize,
    pub grey_table: [u8; 15],
    pub waveform: Waveform,
}

/// What the segments' current is measured against.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reference {
    /// A resistor on the module, as after a reset.
    #[default]
    Outside,
    /// The controller's own, for glass that has no such resistor.
    Inner150,
    Inner240,
}

impl Named for Reference {
    const NAMES: &'static [(&'static str, Self)] =
        &[("outside", Self::Outside), ("150uA", Self::Inner150), ("240uA", Self::Inner240)];
}

#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    pub controller: &'static Controller,
    pub tuning: Tuning,
    pub size: Size,
    /// A driven dot looks light.
    pub negative: bool,
    /// What shows the glass upright. Mirroring is counted from there.
    pub upright: Directions,
    pub mirror_x: bool,
    pub mirror_y: bool,
    /// The columns and rows that come before the glass, without mirroring.
    pub column_offset: usize,
    /// On a grey OLED it goes to the controller as it is.
    pub row_offset: usize,
    /// How many are scanned, bonded or not. Mirroring reverses them all.
    pub commons: usize,
    /// The start line that puts memory's first line on the first common.
    pub start_line: u8,
    /// Where the 65th row lies, without mirroring.
    pub extra_row: Option<ExtraRow>,
    /// Whether the start line may be used.
    pub scroll: bool,
    pub selected_high: bool,
    pub drive: Drive,
    pub spi_hz: u32,
    pub reset_wait: Duration,
    pub power_wait: Duration,
}

impl Module {
    /// The SPI clock at which bus time is counted. The planner of pages has its costs built in for 4 MHz.
    pub fn counted_spi_hz(&self) -> u32 {
        if self.controller.family.has_eight_pages() { 4_000_000 } else { self.spi_hz }
    }

    /// It makes its own light.
    pub fn emits_light(&self) -> bool {
        !matches!(self.tuning, Tuning::St7565(_))
    }
}
