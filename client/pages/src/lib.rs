//! The status pages: `pages.toml`, what is known of its values, which page or alert shows, and how
//! a page is laid out and drawn. panelctl has the loop, and reads the values.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

pub mod alerts;
mod content;
pub mod file;
mod graph;
mod layout;
mod pager;
mod painter;
mod scroll;
pub mod value;

pub use content::{Bar, Content, fill};
pub use graph::Graph;
pub use pager::{PATIENCE, Pager};
pub use painter::{Painter, Troubles};
