//! Chip-on-glass LCDs of the ST7565 family.

mod driver;
mod instruction;
mod light;
mod mirror;
mod module;
mod pacer;
mod planner;
mod scene;
mod wire;

pub use driver::{Driver, Look};
pub use instruction::Update;
pub use mirror::{Mirror, power_down};
pub use module::{Controller, Drive, Edge, Module};
pub use planner::{Frame, Planner};
pub use scene::{Layer, Notice, Owner, Scene};
pub use wire::Traffic;

/// The refresh rates that a panel may be set to.
pub const FPS: std::ops::RangeInclusive<u32> = 1..=120;
