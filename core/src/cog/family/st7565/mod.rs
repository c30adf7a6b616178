//! The ST7565 and the LCD controllers that are compatible with it.
//!
//! Their memory consists of pages of 8 rows, in which each byte is one column.

mod chips;
mod decoder;
mod instructions;
mod keys;

pub use self::chips::CONTROLLERS;
use self::chips::St7565Chip;
use self::decoder::St7565Decoder;
use super::Tuning;
use crate::cog::decoder::ExpectedModule;
use crate::cog::decoder::emulated::Emulated;
use crate::cog::decoder::glass::Decoder;
use crate::cog::module::Module;

/// The settings of one module that only the ST7565 family has.
#[derive(PartialEq)]
struct St7565Tuning {
    chip: &'static St7565Chip,
    /// Whether to select the controller's second LCD bias ratio (instruction `0xA3`) and not its
    /// first (`0xA2`).
    bias: bool,
    /// The operand of the booster ratio instruction (`0xF8`), or `None` to leave that unsent.
    booster: Option<u8>,
    /// The operand of the temperature compensation instruction (`0xFA`), or `None` to leave that
    /// unsent.
    temperature: Option<u8>,
}

impl Tuning for St7565Tuning {
    fn decoder(&self, module: &Module) -> Box<dyn Decoder> {
        Box::new(St7565Decoder::new(module, self.chip))
    }

    fn emulator(&self, _: &Module) -> Option<Box<dyn Emulated>> {
        None
    }

    fn fits_program(&self, _: &Module, _: &ExpectedModule) -> bool {
        // Only programs for OLEDs are emulated.
        false
    }
}
