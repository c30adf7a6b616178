//! The paneld daemon as a library; `docs/architecture.md` is the map.
//!
//! This API serves the project's own programs and tests and may change. Applications use D-Bus or
//! `paneld-client`.

pub mod clock;
mod fault;
pub mod picture;
pub mod words;

pub use fault::Fault;
