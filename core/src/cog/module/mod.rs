//! The description of a small LCD or OLED module: its controller, its glass and their settings.

mod controller;
mod placement;
mod table;

use std::time::Duration;

pub use controller::{Controller, Defaults, KeyGroup};
pub use table::Table;

use super::family::SharedTuning;
use crate::picture::Size;
use crate::user_text::Named;

/// The edge of the glass at which an LCD's 65th row lies. Memory page 8 holds that row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExtraRow {
    Top,
    Bottom,
}

impl Named for ExtraRow {
    const NAMES: &'static [(&'static str, Self)] = &[("top", Self::Top), ("bottom", Self::Bottom)];
}

/// How contrast maps to the register that sets an LCD's voltage or an OLED's current.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drive {
    /// The resistor ratio of an LCD's voltage regulator, from 0 to 7. It is `None` for an OLED, and
    /// for an LCD whose voltage is set by external resistors.
    pub ratio: Option<u8>,
    /// The register value at contrast 0.
    pub lowest: u8,
    /// The register value at contrast 50.
    pub normal: u8,
    /// The register value at contrast 100.
    pub highest: u8,
}

impl Drive {
    /// Returns the register value for a `contrast` from 0 to 100, interpolated linearly on each
    /// side of 50. A higher contrast counts as 100.
    pub fn register_value(self, contrast: u8) -> u8 {
        // Returns `fiftieths` / 50 of `span`, rounded to the nearest step.
        let share =
            |span: u8, fiftieths: u8| ((u16::from(span) * u16::from(fiftieths) + 25) / 50) as u8;
        match contrast.min(100).checked_sub(50) {
            Some(above) => self.normal + share(self.highest - self.normal, above),
            None => self.lowest + share(self.normal - self.lowest, contrast),
        }
    }
}

/// The directions in which a controller maps its memory onto its outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Directions {
    /// Whether the columns are reversed (instruction `0xA1` rather than `0xA0`).
    pub columns: bool,
    /// Whether the rows are scanned in reverse (instruction `0xC8` rather than `0xC0`).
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

/// A glass with its controller, and all the settings that are needed to drive it.
#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    /// The kind of controller that the module has.
    pub controller: &'static Controller,
    /// The settings that only the controller's family has, which supply instructions and decoders.
    pub tuning: SharedTuning,
    /// The size of the glass in dots, before any rotation.
    pub size: Size,
    /// Whether a driven dot looks light, as on an OLED, rather than dark.
    pub negative: bool,
    /// The scan directions that show the glass upright. Mirroring is relative to them.
    pub upright: Directions,
    /// Whether to swap the picture's left and right.
    pub mirror_x: bool,
    /// Whether to swap the picture's top and bottom.
    pub mirror_y: bool,
    /// The number of the controller's columns that come before the glass's first column, without
    /// mirroring.
    pub column_offset: usize,
    /// The number of the controller's rows that come before the glass's first row, without
    /// mirroring. A grey OLED is sent this value unchanged as its display offset.
    pub row_offset: usize,
    /// The number of commons (row outputs, or column outputs on an SH1107) that are scanned,
    /// whether or not they are connected to the glass. Mirroring reverses all of them.
    pub commons: usize,
    /// The value of the start line register that puts the first line of memory on the first common
    /// (row output).
    pub start_line: u8,
    /// The edge at which the 65th row lies without mirroring, or `None` if there is no such row.
    pub extra_row: Option<ExtraRow>,
    /// Whether the planner may scroll the picture by moving the start line, which is the line of
    /// memory that is shown at the top.
    pub scroll: bool,
    /// Whether the chip select is active high.
    pub select_active_high: bool,
    /// How contrast maps to the LCD's voltage or the OLED's current.
    pub drive: Drive,
    /// The SPI clock to use.
    pub spi_hz: u32,
    /// How long the reset line is held low, and how long to wait after it is released.
    pub reset_wait: Duration,
    /// How long the start-up waits for a power supply to settle.
    pub power_wait: Duration,
}

impl Module {
    /// Returns the SPI clock at which bus time is calculated. That is the real clock, unless the
    /// controller's planner has its costs built in for a fixed one.
    pub fn cost_model_spi_hz(&self) -> u32 {
        self.controller.planner_spi_hz.unwrap_or(self.spi_hz)
    }

    /// Returns whether the glass makes its own light, as an OLED does.
    pub fn emits_light(&self) -> bool {
        self.controller.emits_light
    }
}
