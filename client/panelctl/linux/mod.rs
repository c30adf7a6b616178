//! Wrappers for the Linux and C library interfaces that only `panelctl` uses. This is the only
//! module of `panelctl` that may contain `unsafe` code.
#![allow(unsafe_code)]

pub mod filter;
pub mod i2c_bus;
pub mod intercept;
pub mod memory;
pub mod process;
pub mod strftime;
