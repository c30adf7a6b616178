//! Tests of the daemon's library, on simulated modules and virtual clocks.

mod bus_cost;
mod configuration;
mod conversion;
mod driver;
mod file;
mod layering;
mod machines;
mod mirror;
mod models;
mod other_drivers;
#[path = "../../benches/scenes/mod.rs"]
mod scenes;
mod sequence;
mod support;
mod text;
mod untrusted;
