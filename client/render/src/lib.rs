//! What `panelctl` turns into dots: picture and font files, QR codes and terminals. It knows nothing
//! of D-Bus, so the fuzzer and the benchmarks can reach all of it.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

pub mod font_file;
pub mod picture_file;
pub mod qr;
pub mod terminal;
