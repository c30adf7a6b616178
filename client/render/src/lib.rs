//! Renders picture files, text in font files, QR codes and terminal output for `panelctl`. This
//! crate does not depend on D-Bus, so the fuzzer and the benchmarks can call all of it.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

pub mod font_file;
pub mod picture_file;
pub mod qr;
pub mod terminal;
