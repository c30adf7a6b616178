//! The SSD130x family.

pub mod chips;
pub(crate) mod decoder;
mod instructions;
pub(crate) mod scroll;
