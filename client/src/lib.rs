//! Talks to paneld, the daemon for small LCDs, OLEDs and LVDS TFTs.
//!
//! ```no_run
//! use paneld_client::blocking::Client;
//!
//! let panel = Client::connect()?.cog()?;
//! panel.show_text("Hello", None)?;
//! # Ok::<(), paneld_client::Error>(())
//! ```
//!
//! The types at the top are async and work with any runtime; [`blocking`] has their twins. To
//! draw, make a [`Layer`], which is an `embedded-graphics` target.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod adjustment;
pub mod blocking;
mod changes;
mod client;
mod connection;
mod error;
mod keys;
mod layer;
mod notice;
mod panel;
mod stack;
mod status;

pub use adjustment::Adjustment;
pub use changes::{Change, Changes};
pub use client::{Client, Need};
pub use connection::Bus;
pub use error::{Error, Result};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use keys::DetailedKey;
pub use keys::{Key, KeyAction, Keys};
pub use layer::{Greys, Layer};
pub use notice::{Align, Notice, Shortfall, TextStyle, VerticalAlign};
pub use panel::{Panel, Snapshot};
pub use stack::{StackEntry, StackKind};
pub use status::{CogStatus, Kind, State, Statistics, Status, TftStatus, Theme};
