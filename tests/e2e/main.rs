//! The real programs, as their users run them.

mod dbus;
mod layers;
mod library;
mod lifecycle;
mod panelctl;
mod pictures;
mod raw;
mod simulator;
mod xvfb;
