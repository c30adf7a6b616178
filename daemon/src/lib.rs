//! The paneld daemon as a library; `docs/architecture.md` is the map.
//!
//! This API serves the project's own programs and tests and may change. Applications use D-Bus or
//! `paneld-client`.

pub mod board;
pub mod bus;
pub mod config;
pub mod doctor;
pub mod linux;
pub mod log;
pub mod panel;
pub mod sim;
pub mod source;
pub mod supervisor;
pub mod terminal;
pub mod text;
pub mod view;

pub use paneld_core::{Fault, brightness, clock, cog, lock, module, picture, sequence, words};
