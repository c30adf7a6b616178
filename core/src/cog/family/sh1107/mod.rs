//! The SH1107 family.

pub mod chips;
pub(crate) mod decoder;
mod instructions;
