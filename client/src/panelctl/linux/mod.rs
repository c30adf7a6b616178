//! What only `panelctl` asks of the kernel, and its only place for `unsafe`.
#![allow(unsafe_code)]

pub mod intercept;
pub mod process;
