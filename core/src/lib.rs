//! The parts of paneld that do no I/O: converting pictures, laying out text, compositing what a
//! panel shows, encoding and decoding the bytes for a controller, and a TFT's power sequence.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]
// The lists in `clippy.toml` keep I/O, threads and the real clock out of this crate.
#![deny(clippy::disallowed_macros, clippy::disallowed_methods, clippy::disallowed_types)]

pub mod brightness;
pub mod chart;
pub mod clock;
pub mod cog;
mod fault;
pub mod idle;
pub mod input;
pub mod picture;
pub mod scene;
pub mod text;
pub mod tft_sequence;
pub mod theme;
pub mod user_text;

pub use fault::{Fault, lock};
