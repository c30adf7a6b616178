//! The status pages: `pages.toml`, what is known of its values, which page or alert shows, how a
//! page is laid out and drawn, and the menu. panelctl has the loop, reads the values and runs the commands.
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
