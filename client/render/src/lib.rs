//! What `panelctl` turns into dots: picture and font files, QR codes, terminals, status pages, and what a
//! program asks of an I2C bus. It knows nothing of
//! D-Bus, so the fuzzer and the benchmarks can reach all of it.
//!
//! This API is internal and may change.

pub mod font_file;
pub mod i2c_dev;
pub mod pages;
pub mod picture_file;
pub mod qr;
pub mod terminal;
