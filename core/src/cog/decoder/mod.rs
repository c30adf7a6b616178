//! Decodes the bytes that a controller is sent into the picture on its glass.

pub(crate) mod emulated;
mod expected_module;
mod frame_detector;
pub(crate) mod glass;
mod wiring;

pub use emulated::EmulatedOled;
pub use expected_module::ExpectedModule;
pub use glass::{ChipState, Glass};
pub use wiring::{SimPin, SimPort, Station};
