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
pub mod doctor;
mod fault;
pub mod linux;
pub mod log;
pub mod module;
pub mod panel;
pub mod picture;
pub mod sequence;
pub mod sim;
pub mod source;
pub mod supervisor;
pub mod terminal;
pub mod text;
pub mod view;
pub mod words;

pub use fault::{Fault, lock};
