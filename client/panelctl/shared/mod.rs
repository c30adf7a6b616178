//! The code that several commands share. Nothing here imports a command.

pub mod boot_advice;
pub mod cog_handle;
pub mod failure;
pub mod geometry;
pub mod keys;
pub mod live;
pub mod notice;
pub mod output;
pub mod rendering;
pub mod signal_witness;
pub mod snapshot;
pub mod svg_process;
pub mod target;
pub mod test_pattern;
pub mod typesetting;
pub mod user_input;
