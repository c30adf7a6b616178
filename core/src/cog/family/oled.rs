//! The keys, defaults and settings that the families of OLED controllers share.

use crate::cog::instruction_set::DisplaySettings;
use crate::cog::module::{Defaults, Directions, Drive, KeyGroup, Module, Table};
use crate::{Fault, brightness};

/// The keys of OLEDs. A family refuses those of them that its controllers have no setting for.
pub const KEYS: KeyGroup = KeyGroup {
    names: &[
        "current",
        "com_pins",
        "oscillator",
        "precharge",
        "vcomh",
        "own_supply",
        "current_reference",
        "low_power",
    ],
    refusal: "only an OLED takes this",
    affects_size: false,
};

/// The defaults for an OLED controller that needs no wait for its power supply.
pub const DEFAULTS: Defaults = Defaults {
    negative: true,
    upright: Directions { columns: true, rows: true },
    scroll: true,
    // The datasheets ask for microseconds, but cheap boards slow the reset line down.
    reset_ms: 100,
    power_wait_ms: 0,
};

/// The register values that shape the pulses which drive an OLED's dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Waveform {
    /// The clock's frequency and divider (instruction `0xD5`, or `0xB3` on an SSD132x).
    pub oscillator: u8,
    /// The lengths of two phases of each pulse, one in each half of the byte (`0xD9`, or `0xB1` on
    /// an SSD132x).
    pub precharge: u8,
    /// The voltage of a common (row output) that is not being scanned (`0xDB`, or `0xBE` on an
    /// SSD132x).
    pub vcomh: u8,
}

/// Reads the keys `precharge`, `oscillator` and `vcomh`, which default to the values in `usual`. It
/// is an error if `vcomh` exceeds `max_vcomh`, or if a hexadecimal digit of `precharge` is 0.
pub fn read_waveform(table: &dyn Table, usual: Waveform, max_vcomh: u8) -> Result<Waveform, Fault> {
    let precharge = table.byte("precharge", 0x11..=0xff)?.unwrap_or(usual.precharge);
    if (precharge & 0x0f) == 0 {
        return Err(table.fault("precharge", "neither of its two digits may be 0"));
    }
    Ok(Waveform {
        oscillator: table.byte("oscillator", 0..=0xff)?.unwrap_or(usual.oscillator),
        precharge,
        vcomh: table.byte("vcomh", 0..=max_vcomh)?.unwrap_or(usual.vcomh),
    })
}

/// Reads the key `current`, which is the register value at contrast 50, and returns the range of
/// register values that contrast moves through.
pub fn read_drive(table: &dyn Table, usual_current: u8) -> Result<Drive, Fault> {
    let normal = table.byte("current", 1..=0xff)?.unwrap_or(usual_current);
    Ok(Drive { ratio: None, lowest: normal.div_ceil(8), normal, highest: 0xff })
}

/// Returns the value of an OLED's current register for the contrast and brightness in `settings`.
///
/// Contrast sets the current at full brightness. The glass glows even at a register value of 0, so
/// the driver makes it dark by switching the display off.
pub fn current(module: &Module, settings: DisplaySettings) -> u8 {
    let at_full_brightness = module.drive.register_value(settings.contrast);
    brightness::device_value(
        settings.brightness.unwrap_or(1.0),
        &(0.004..=1.0),
        at_full_brightness.into(),
    ) as u8
}
