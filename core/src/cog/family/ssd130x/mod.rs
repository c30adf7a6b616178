//! The SSD1305, SSD1306, SSD1309, SSD1315 and SH1106, which drive OLEDs of up to 64 rows.
//!
//! Their memory consists of pages of 8 rows, in which each byte is one column.

mod chips;
mod decoder;
mod instructions;
mod keys;
mod scroll;

pub use self::chips::CONTROLLERS;
use self::chips::Ssd130xChip;
use self::decoder::Ssd130xDecoder;
use super::Tuning;
use super::oled::Waveform;
use crate::cog::decoder::ExpectedModule;
use crate::cog::decoder::emulated::Emulated;
use crate::cog::decoder::glass::Decoder;
use crate::cog::module::Module;

/// The settings of one module that only the SSD130x family has.
#[derive(Clone, PartialEq)]
struct Ssd130xTuning {
    chip: &'static Ssd130xChip,
    /// The operand of the COM pins instruction (`0xDA`), which says how the rows are wired.
    com_pins: u8,
    waveform: Waveform,
    /// Whether the controller generates the glass's voltage, with its charge pump or converter.
    /// Otherwise the module supplies it.
    own_supply: bool,
    reference: Reference,
    /// Whether to use an SSD1305's low-power mode.
    low_power: bool,
}

/// The source of the reference current, from which the controller derives the current for the dots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Reference {
    /// A resistor on the module sets the reference. A reset selects this.
    #[default]
    Outside,
    /// The controller's internal reference gives 150 µA, for a module that has no resistor.
    Inner150,
    /// The controller's internal reference gives 240 µA, for a module that has no resistor.
    Inner240,
}

impl Tuning for Ssd130xTuning {
    fn decoder(&self, module: &Module) -> Box<dyn Decoder> {
        Box::new(Ssd130xDecoder::new(module, self))
    }

    fn emulator(&self, module: &Module) -> Option<Box<dyn Emulated>> {
        Some(Box::new(Ssd130xDecoder::lenient(module, self)))
    }

    fn fits_program(&self, module: &Module, expected: &ExpectedModule) -> bool {
        let left = module.column_offset;
        let right = left + module.size.width;
        !expected.uses_over_64_commons
            && expected.commons.is_none_or(|commons| commons == module.commons)
            && (self.chip.has_modes || !expected.needs_modes)
            && expected.columns.as_ref().is_none_or(|used| left <= used.start && used.end <= right)
    }
}
