//! Decodes the bytes that a controller is sent into the picture on its glass.

mod glass;
mod lcd;
mod oled;
mod wiring;

pub use glass::{Glass, Reading};
pub use wiring::{SimPin, SimPort, Station};
