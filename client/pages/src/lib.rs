//! The logic of the status pages: parsing `pages.toml`, storing readings, choosing which page or
//! alert shows, laying out and drawing a page, and the menu. panelctl runs the event loop, reads
//! the values and runs the commands.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

pub mod alerts;
mod content;
pub mod file;
mod graph;
pub mod jobs;
pub mod key_router;
mod layout;
pub mod menu;
mod pager;
mod painter;
mod scroll;
pub mod value;

pub use content::{Bar, Content, fill};
pub use graph::Graph;
pub use pager::{FIRST_DRAW_TIMEOUT, Pager};
pub use painter::{Painter, Troubles};
