//! The table of the SH1107 family, which has one controller.

use super::keys::KEY_GROUPS;
use crate::cog::family::oled::{self, Waveform};
use crate::cog::module::{Controller, Defaults};
use crate::picture::{Levels, Size};

/// The controllers of the SH1107 family.
pub const CONTROLLERS: &[Controller] = &[SH1107];

/// The facts about a controller that only the SH1107 family needs.
pub struct Sh1107Chip {
    /// The defaults of the keys `oscillator`, `precharge` and `vcomh`.
    pub usual_waveform: Waveform,
    /// The default of the key `oscillator` for glass that uses at most half of the commons. A frame
    /// of such glass has half as many clocks, so this divides the clock by 2.
    pub narrow_glass_oscillator: u8,
    /// The default operand of the current instruction (`0x81`) at contrast 50.
    pub usual_current: u8,
}

const SH1107: Controller = Controller {
    name: "SH1107",
    other_names: &[],
    memory: Size::new(128, 128),
    levels: Levels::Two,
    emits_light: true,
    has_row_wiring_keys: false,
    max_spi_hz: 4_000_000,
    default_spi_hz: 4_000_000,
    planner_spi_hz: None,
    i2c_addresses: &[0x3c, 0x3d],
    // The converter needs this long before the display is switched on.
    defaults: Defaults { power_wait_ms: 100, ..oled::DEFAULTS },
    key_groups: KEY_GROUPS,
    family: &Sh1107Chip {
        usual_waveform: Waveform { oscillator: 0x50, precharge: 0x22, vcomh: 0x35 },
        narrow_glass_oscillator: 0x51,
        usual_current: 0x7f,
    },
};
