//! Decodes the bytes that a controller is sent into the picture on its glass.

mod emulated;
mod expected_module;
mod glass;
mod grey;
mod lcd;
mod oled;
mod scroll;
mod tall;
mod when_to_show;
mod wiring;

pub use emulated::EmulatedOled;
pub use expected_module::ExpectedModule;
pub use glass::{ChipState, Glass};
pub use wiring::{SimPin, SimPort, Station};
