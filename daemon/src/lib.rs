//! The paneld daemon. `docs/architecture.md` describes how its modules fit together.
//!
//! This library is not an API for applications, which use D-Bus or `paneld-client`.

mod args;
mod board;
mod clients;
mod cog;
mod dbus;
mod failure;
mod idle_timer;
mod input;
mod linux;
mod log;
mod panel;
mod program;
mod registry;
mod simulator;
mod storage;
mod supervisor;
#[cfg(test)]
mod tests;
mod tft;
mod view;

pub use program::main;

/// The internals that the fuzzer and the soak test need. The soak test runs the daemon inside the
/// test process.
pub mod embedded {
    pub use crate::clients::convert_client_picture;
    pub use crate::dbus::header::Header;
    pub use crate::dbus::options::Options;
    pub use crate::dbus::{DbusAddress, DirectSocket, start_service};
    pub use crate::registry::Registry;
    pub use crate::simulator::Simulator;
    pub use crate::storage::Directories;
    pub use crate::supervisor::{Hardware, Setup, Supervisor};
}
