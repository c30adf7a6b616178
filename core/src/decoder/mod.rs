//! Decodes the bytes that a controller is sent into the picture on its glass.

mod emulated;
mod glass;
mod lcd;
mod oled;
mod scroll;
mod wiring;

pub use emulated::EmulatedOled;
pub use glass::{ChipState, Glass};
pub use wiring::{SimPin, SimPort, Station};
