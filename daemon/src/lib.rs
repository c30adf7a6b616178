//! The paneld daemon; `docs/architecture.md` is the map. Applications use D-Bus or `paneld-client`.

mod args;
mod board;
mod bus;
mod linux;
mod log;
mod panel;
mod program;
mod simulator;
mod supervisor;
#[cfg(test)]
mod tests;
mod view;

pub use program::main;

/// For the soak test, which runs the daemon in its own process, and for the fuzzer.
pub mod embedded {
    pub use crate::bus::{Bus, offer, receive_picture};
    pub use crate::simulator::Simulator;
    pub use crate::supervisor::{Folders, Hardware, Hub, Setup, Supervisor};
}
