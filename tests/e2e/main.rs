//! End-to-end tests, which run the real programs as their users do.
//!
//! `tests/src/lib.rs` has the support code, and explains which tests a plain `cargo test` ignores.

mod alerts;
mod dbus;
mod doctor;
mod greys;
mod keys;
mod layers;
mod library;
mod lifecycle;
mod live;
mod manual;
mod manual_pictures;
mod memory_limit;
mod menus;
mod notices;
mod pages;
mod panelctl;
mod pictures;
mod python;
mod raw;
mod recipes;
mod reload;
mod run;
mod run_as;
mod security;
mod simulator;
mod stack;
mod svg;
mod terminal;
mod theme;
mod typesetting;
mod values;
mod xvfb;
