//! The SH1107, whose 128 commons run down the glass as its columns.

use crate::cog::module::{Controller, Family, Waveform};
use crate::picture::{Levels, Size};

pub const ALL: &[Controller] = &[SH1107];

#[derive(Clone, Debug, PartialEq)]
pub struct Sh1107Chip {
    /// How long its converter needs before the glass is switched on.
    pub supply_ms: u64,
    pub usual: Waveform,
    /// The operand of `81`.
    pub usual_current: u8,
}

const SH1107: Controller = Controller {
    name: "SH1107",
    other_names: &[],
    memory: Size::new(128, 128),
    levels: Levels::Two,
    max_spi_hz: 4_000_000,
    usual_spi_hz: 4_000_000,
    i2c_addresses: &[0x3c, 0x3d],
    family: Family::Sh1107(Sh1107Chip {
        supply_ms: 100,
        usual: Waveform { oscillator: 0x51, precharge: 0x22, vcomh: 0x35 },
        usual_current: 0x7f,
    }),
};
