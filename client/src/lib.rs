//! A client for paneld, the daemon for small LCDs, OLEDs and LVDS TFTs.
//!
//! ```no_run
//! use paneld_client::blocking::Client;
//!
//! let panel = Client::connect()?.cog()?;
//! panel.show_text("Hello", None)?;
//! # Ok::<(), paneld_client::Error>(())
//! ```
//!
//! Connect with [`Client::connect`], and get a [`Panel`] from the client. To draw, create a
//! [`Layer`], which is an `embedded-graphics` draw target. The types at the crate's root are async
//! and work with any runtime. The [`blocking`] module has the same API for synchronous programs.
//!
//! # Terms
//!
//! - A *panel* is one display, as named in `paneld.toml`. It is either a *COG* (chip-on-glass, here
//!   any small LCD or OLED), which paneld draws on, or a *TFT*, for which paneld controls the power
//!   and backlight but not the picture.
//! - A *dot* is one picture element of a panel. The pictures that a program sends have *pixels*:
//!   one byte each, row by row from the top left, where 0 is black and 255 is white.
//! - A panel is *idle* when the daemon has dimmed it or turned its light off, after the configured
//!   time without activity or during the configured night.
//!
//! A COG shows these, from bottom to top:
//!
//! 1. The *source*, which is the framebuffer that the panel mirrors.
//! 2. [*Layers*](Layer): rectangles that belong to running programs.
//! 3. [*Notices*](Notice): texts and pictures that stay after their sender has exited.
//! 4. [*Menus*](Layer::set_menu): layers that cover everything else and take all keys.
//!
//! # Permissions
//!
//! On the system bus, any user may connect and read the status. Everything else requires root or
//! membership of the group `video`, and otherwise fails with [`Error::NotAllowed`]. A simulator
//! (`paneld --simulate`) allows its own user everything.
//!
//! # Errors
//!
//! Besides the errors that each method lists, any call to the daemon can fail with
//! [`Error::NotRunning`], or with [`Error::Bus`] if there is no reply within 40 seconds. The daemon
//! rejects a value that is out of range instead of clamping it. D-Bus cannot carry a NUL character,
//! so this crate sends `?` in its place.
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
