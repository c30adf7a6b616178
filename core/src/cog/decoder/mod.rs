//! Decodes the bytes that are sent to a controller into the picture on its glass.
//!
//! [`Glass`] is the strict simulation that checks paneld's driver, and [`EmulatedOled`] is the
//! lenient one that other programs drive. Each family's decoder is in that family's folder.

pub(crate) mod emulated;
mod expected_module;
mod frame_detector;
pub(crate) mod glass;
mod wiring;

pub use emulated::EmulatedOled;
pub use expected_module::ExpectedModule;
pub use glass::{ChipState, Glass};
pub use wiring::{SimPanel, SimPin, SimPort};
