//! The ST7565 family.

pub mod chips;
pub(crate) mod decoder;
mod instructions;
