//! The thread that drives a small LCD or OLED (a COG panel).

mod backlight;
mod canvas;
mod mirror;
mod power_down;
mod source_reader;
mod start_line_file;

pub use mirror::{CogFiles, Mirror};
pub use power_down::power_down;
pub use source_reader::SourceReader;
pub use start_line_file::StartLineFile;
