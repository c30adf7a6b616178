//! Turns the output of a file or command into a reading, and schedules the next read.

mod json;
mod lines;
mod number;
mod pick;
mod reading;
mod readings;
mod schedule;
mod trouble;

pub use lines::Lines;
pub use pick::{Miss, Pick};
pub use reading::{PLACEHOLDER, Reading, Unit};
pub use readings::Readings;
pub use schedule::{Schedule, until_next_tick};

/// The maximum size in bytes of a file, a command's output, or one line of a long-running
/// (`follow`) command. Anything larger is an error, and gives no reading.
pub const MAX_OUTPUT: usize = 1 << 20;

/// The error message for output that exceeds `MAX_OUTPUT`.
pub const OUTPUT_TOO_LARGE: &str = "it gives over 1 MiB; have it give less";
