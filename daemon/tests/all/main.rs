//! Tests of the daemon's library, on simulated modules and virtual clocks.

mod configuration;
mod conversion;
mod driver;
mod mirror;
#[path = "../../benches/scenes/mod.rs"]
mod scenes;
mod sequence;
mod support;
mod untrusted;
