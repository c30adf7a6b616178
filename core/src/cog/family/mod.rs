//! The families of controllers. Each has a folder with its chips, instructions and decoder.

pub mod sh1107;
pub mod ssd130x;
pub mod ssd132x;
pub mod st7565;
