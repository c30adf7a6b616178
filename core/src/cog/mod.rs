//! Drives and simulates the small panels: chip-on-glass (COG) LCDs and OLEDs.
//!
//! A [`Driver`] gets instructions from the controller's family, and the bytes for each picture from
//! a [`Planner`]. It sends both through a [`Transport`], which is SPI or I2C. The [`decoder`]
//! module turns those bytes back into a picture.

pub mod decoder;
mod driver;
mod family;
mod i2c;
mod instruction_set;
pub mod module;
mod pacer;
mod planner;
mod repair;
mod spi;
mod transport;
mod update;

pub use driver::{Driver, Wires, planner_for};
pub use i2c::I2c;
pub use instruction_set::DisplaySettings;
pub use pacer::{DuePoll, Pacer};
pub use planner::Planner;
pub use repair::{Repair, Slice};
pub use spi::{ChipSelect, Spi};
pub use transport::{Costs, Outcome, Port, Traffic, Transport};
pub use update::{TransferKind, Update};

/// The refresh rates that a panel may be set to, in frames per second.
pub const FPS: std::ops::RangeInclusive<u32> = 1..=120;
