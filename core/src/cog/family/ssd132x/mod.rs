//! The SSD1322 and SSD1327, which drive OLEDs with 16 levels of grey.
//!
//! Their memory consists of rows with four bits for each dot. Any rectangle of it, called a window,
//! can be written in one run.

mod chips;
mod decoder;
mod instructions;
mod keys;

pub use self::chips::CONTROLLERS;
use self::chips::Ssd132xChip;
use self::decoder::Ssd132xDecoder;
use super::Tuning;
use super::oled::Waveform;
use crate::cog::decoder::ExpectedModule;
use crate::cog::decoder::emulated::Emulated;
use crate::cog::decoder::glass::Decoder;
use crate::cog::module::Module;

/// The settings of one module that only the SSD132x family has.
#[derive(Clone, PartialEq)]
struct Ssd132xTuning {
    chip: &'static Ssd132xChip,
    /// The one or two operands of the remap instruction (`0xA0`) that show the glass upright.
    remap: Vec<u8>,
    /// The number of segments (column outputs) that are connected to each dot, which is 1 or 2.
    dot_width: usize,
    /// The pulse widths of grey levels 1 to 15, in clocks (instruction `0xB8`).
    grey_table: [u8; 15],
    waveform: Waveform,
}

impl Tuning for Ssd132xTuning {
    fn decoder(&self, module: &Module) -> Box<dyn Decoder> {
        Box::new(Ssd132xDecoder::new(module, self))
    }

    fn emulator(&self, module: &Module) -> Option<Box<dyn Emulated>> {
        Some(Box::new(Ssd132xDecoder::lenient(module, self)))
    }

    fn fits_program(&self, _: &Module, expected: &ExpectedModule) -> bool {
        // A program that never sets the window relies on the default, which is all of memory.
        let writes_like_grey_oled = expected.uses_grey_window || expected.writes_past_page;
        !expected.uses_charge_pump && (writes_like_grey_oled || !expected.uses_over_64_commons)
    }
}
