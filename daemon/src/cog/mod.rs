//! The thread of a small LCD or OLED.

mod backlight;
mod canvas;
mod mirror;
mod power_down;
mod source_reader;

pub use mirror::Mirror;
pub use power_down::power_down;
pub use source_reader::SourceReader;
