//! The status pages: `pages.toml`, what is known of its values, when an alert is up, and how a page
//! is laid out and drawn. panelctl has the loop, and reads the values.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

mod alert;
mod content;
pub mod file;
mod layout;
mod painter;
mod reading;

pub use alert::AlertState;
pub use content::{Content, fill};
pub use painter::{Painter, Troubles};
pub use reading::{PLACEHOLDER, Reading, Readings, bytes};
