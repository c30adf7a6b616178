//! The paneld daemon as a library; `docs/architecture.md` is the map.
//!
//! This API serves the project's own programs and tests and may change. Applications use D-Bus or
//! `paneld-client`.

pub mod board;
pub mod brightness;
pub mod bus;
pub mod clock;
pub mod cog;
pub mod config;
pub mod daemon;
pub mod doctor;
mod fault;
pub mod linux;
pub mod log;
pub mod panel;
pub mod picture;
pub mod sim;
pub mod source;
pub mod terminal;
pub mod tft;
pub mod words;

pub use fault::Fault;
