//! The thread of a small LCD or OLED.

mod backlight;
mod mirror;
mod source_reader;

pub use mirror::{Mirror, power_down};
