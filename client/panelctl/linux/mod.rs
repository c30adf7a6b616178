//! What only `panelctl` asks of the kernel, and its only place for `unsafe`.
#![allow(unsafe_code)]

pub mod filter;
pub mod i2c_bus;
pub mod intercept;
pub mod memory;
pub mod process;
pub mod strftime;
