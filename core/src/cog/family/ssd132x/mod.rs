//! The SSD132x family.

pub mod chips;
pub(crate) mod decoder;
mod instructions;
