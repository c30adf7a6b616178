//! The controllers, each as its datasheet has it. A family has a file, and a controller is a row there.

pub use crate::cog::family::sh1107::chips::Sh1107Chip;
pub use crate::cog::family::ssd130x::chips::{Ssd130xChip, Supply, Waveform};
pub use crate::cog::family::ssd132x::chips::Ssd132xChip;
pub use crate::cog::family::st7565::chips::St7565Chip;

use crate::cog::family::{sh1107, ssd130x, ssd132x, st7565};
use crate::picture::{Levels, Size};
use crate::words::{quoted, suggest};

#[derive(Clone, Debug, PartialEq)]
pub struct Controller {
    pub name: &'static str,
    pub other_names: &'static [&'static str],
    /// In dots, without the extra row that some LCDs have.
    pub memory: Size,
    pub levels: Levels,
    pub max_spi_hz: u32,
    /// The clock that other drivers are known to get away with.
    pub usual_spi_hz: u32,
    /// The usual one first; none if it has no I2C.
    pub i2c_addresses: &'static [u8],
    pub family: Family,
}

/// Controllers that have the same kind of instructions, and address their memory alike.
#[derive(Clone, Debug, PartialEq)]
pub enum Family {
    /// Memory is pages of 8 rows, in which a byte is a column.
    St7565(St7565Chip),
    /// Likewise.
    Ssd130x(Ssd130xChip),
    /// Likewise, but the start line moves the columns, and a run of bytes may also go down one.
    Sh1107(Sh1107Chip),
    /// Memory is rows, of which any rectangle can be written at once.
    Ssd132x(Ssd132xChip),
}

impl Family {
    pub fn has_eight_pages(&self) -> bool {
        matches!(self, Self::St7565(_) | Self::Ssd130x(_))
    }
}

impl Controller {
    pub fn all() -> impl Iterator<Item = &'static Self> {
        [ssd130x::chips::ALL, sh1107::chips::ALL, ssd132x::chips::ALL, st7565::chips::ALL]
            .into_iter()
            .flatten()
    }

    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.name].into_iter().chain(self.other_names.iter().copied())
    }

    pub fn all_names() -> Vec<&'static str> {
        Self::all().flat_map(Self::names).collect()
    }

    /// Looks `word` up in any letter case.
    pub fn named(word: &str) -> Result<&'static Self, String> {
        let is_meant = |own: &&Self| own.names().any(|name| name.eq_ignore_ascii_case(word.trim()));
        Self::all().find(is_meant).ok_or_else(|| {
            format!("{} is not known; {}", quoted(word), suggest(word, &Self::all_names()))
        })
    }
}
