//! Tests of the panels' threads, on simulated modules and virtual clocks.

mod framebuffer_file;
mod idle;
mod mirror;
mod repair_slices;
#[allow(dead_code)]
#[path = "../../../core/benches/scenes/mod.rs"]
mod scenes;
mod sequence;
mod support;
