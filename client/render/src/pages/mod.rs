//! Draws status pages from values that have been read. Nothing here does I/O.

mod alert;
mod content;
mod layout;
mod painter;
mod reading;

pub use alert::Alarm;
pub use content::{Content, Pictures, fill};
pub use painter::{Painter, picture};
pub use reading::{PLACEHOLDER, Reading, Readings, bytes};
