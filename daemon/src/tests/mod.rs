//! The panels' threads, on simulated modules and virtual clocks.

mod framebuffer_file;
mod idle;
mod mirror;
#[allow(dead_code)]
#[path = "../../../core/benches/scenes/mod.rs"]
mod scenes;
mod sequence;
mod repair_slices;
mod support;
