//! What there is to know about a COG module.

use std::ops::Range;
use std::time::Duration;

use crate::picture::Size;
use crate::words::Named;

/// The most columns that any of the controllers has.
pub const MAX_COLUMNS: usize = 132;
/// The page of the 65th row, of which only bit 0 exists.
pub const EXTRA_PAGE: u8 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Controller {
    S6b0724,
    St7565,
    S6b0715,
}

impl Named for Controller {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("S6B0724", Self::S6b0724),
        ("KS0724", Self::S6b0724),
        ("ST7565R", Self::St7565),
        ("ST7565", Self::St7565),
        ("S6B0715", Self::S6b0715),
        ("KS0715", Self::S6b0715),
    ];
}

impl Controller {
    pub fn columns(self) -> usize {
        if self == Self::S6b0715 { 100 } else { MAX_COLUMNS }
    }

    /// The rows that the start line moves.
    pub fn commons(self) -> usize {
        if self == Self::S6b0715 { 32 } else { 64 }
    }

    pub fn has_extra_row(self) -> bool {
        self != Self::S6b0715
    }

    pub fn max_volume(self) -> u8 {
        if self == Self::S6b0715 { 31 } else { 63 }
    }

    pub fn max_spi_hz(self) -> u32 {
        if self == Self::S6b0715 { 2_200_000 } else { 4_000_000 }
    }

    /// V0, for the controllers that have resistors of their own.
    pub fn volts(self, ratio: u8, volume: u8) -> f64 {
        // Some ST7565 have 6.4 too; assuming the higher ratio keeps the voltage on the safe side.
        let top = if self == Self::St7565 { 6.5 } else { 6.4 };
        let ratio = [3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, top][usize::from(ratio & 7)];
        ratio * (1.0 - (63.0 - f64::from(volume)) / 162.0) * 2.1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Top,
    Bottom,
}

impl Named for Edge {
    const NAMES: &'static [(&'static str, Self)] = &[("top", Self::Top), ("bottom", Self::Bottom)];
}

/// The settings that make the glass's voltage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drive {
    pub ratio: Option<u8>,
    /// The volumes at contrast 0, 50 and 100.
    pub lowest: u8,
    pub normal: u8,
    pub highest: u8,
}

impl Drive {
    pub fn volume(self, contrast: u8) -> u8 {
        let part = |steps: u8, of_50: u8| ((u16::from(steps) * u16::from(of_50) + 25) / 50) as u8;
        match contrast.min(100).checked_sub(50) {
            Some(above) => self.normal + part(self.highest - self.normal, above),
            None => self.lowest + part(self.normal - self.lowest, contrast),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Module {
    pub controller: Controller,
    pub size: Size,
    /// A driven dot looks light.
    pub negative: bool,
    pub mirror_x: bool,
    pub mirror_y: bool,
    /// The segments and commons that come before the glass, without mirroring.
    pub column_offset: usize,
    pub row_offset: usize,
    /// Where the 65th row lies, without mirroring.
    pub extra_row: Option<Edge>,
    /// Whether the start line may be used.
    pub scroll: bool,
    pub selected_high: bool,
    pub bias: bool,
    pub drive: Drive,
    pub spi_hz: u32,
    pub reset_wait: Duration,
    pub power_wait: Duration,
}

impl Module {
    /// The rows that the start line moves.
    pub fn lines(&self) -> usize {
        self.size.height - usize::from(self.extra_row.is_some())
    }

    /// The memory columns that the picture lies in.
    pub fn columns(&self) -> Range<usize> {
        let spare = self.controller.columns() - self.size.width;
        let first = if self.mirror_x { spare - self.column_offset } else { self.column_offset };
        first..first + self.size.width
    }

    /// The memory line of the picture's first scrolling row, at start line 0.
    pub fn first_line(&self) -> usize {
        let spare = self.controller.commons() - self.lines();
        if self.mirror_y { spare - self.row_offset } else { self.row_offset }
    }

    /// The picture's row that page 8 shows. SHL does not move that row, so mirroring has to.
    pub fn extra_y(&self) -> Option<usize> {
        self.extra_row.map(|edge| if (edge == Edge::Top) != self.mirror_y { 0 } else { 64 })
    }

    /// The pages that can come into view.
    pub fn pages(&self) -> u8 {
        if self.scroll { 8 } else { self.controller.commons() as u8 / 8 }
    }
}
