//! The SH1107, an OLED controller whose 128 commons are the columns of the glass.
//!
//! Its memory consists of pages of 8 rows, in which each byte is one column. The start line moves
//! the columns, and a run of data can go either along a page or down a column.

mod chips;
mod decoder;
mod instructions;
mod keys;

pub use self::chips::CONTROLLERS;
use self::decoder::Sh1107Decoder;
use super::Tuning;
use super::oled::Waveform;
use crate::cog::decoder::ExpectedModule;
use crate::cog::decoder::emulated::Emulated;
use crate::cog::decoder::glass::Decoder;
use crate::cog::module::Module;

/// The settings of one module that only the SH1107 has.
#[derive(PartialEq)]
struct Sh1107Tuning {
    waveform: Waveform,
    /// Whether the controller generates the glass's voltage with its DC-DC converter. Otherwise the
    /// module supplies it.
    own_supply: bool,
}

impl Tuning for Sh1107Tuning {
    fn decoder(&self, module: &Module) -> Box<dyn Decoder> {
        Box::new(Sh1107Decoder::new(module))
    }

    fn emulator(&self, module: &Module) -> Option<Box<dyn Emulated>> {
        Some(Box::new(Sh1107Decoder::lenient(module)))
    }

    fn fits_program(&self, module: &Module, expected: &ExpectedModule) -> bool {
        // The offset shows how wide the glass is. Mirroring makes it count from the other side.
        // A program may add to the offset, and make up for that by starting at a later column.
        let commons = module.controller.memory.width;
        let first_column = expected.columns.as_ref().map_or(0, |columns| columns.start);
        let offsets = [module.column_offset, commons - module.column_offset];
        let suits_glass = |offset: usize| {
            offsets.iter().any(|usual| offset == *usual || offset == usual + first_column)
        };
        let has_same_width = expected.offset.is_none_or(suits_glass);
        // An SH1107 has no charge pump, but drivers that grew from an SSD1306's still switch one.
        let is_for_large_glass = expected.uses_over_64_commons || expected.may_use_128_commons;
        let is_for_ssd130x = expected.uses_charge_pump && !is_for_large_glass;
        has_same_width && !is_for_ssd130x && !expected.uses_grey_window
    }
}
