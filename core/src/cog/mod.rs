//! Drives the small monochrome panels: chip-on-glass LCDs and OLEDs.

mod alignment;
mod cost;
mod driver;
mod i2c;
mod instruction_set;
mod lcd;
mod oled;
mod pacer;
mod planner;
mod spi;
mod transport;
mod update;

pub use driver::{Driver, Wires};
pub use i2c::I2c;
pub use instruction_set::Look;
pub use pacer::Pacer;
pub use planner::{Frame, Planner};
pub use spi::Spi;
pub use transport::{Costs, Port, Traffic, Transport};
pub use update::Update;

/// The refresh rates that a panel may be set to.
pub const FPS: std::ops::RangeInclusive<u32> = 1..=120;
