//! From a file's or a command's output to a reading, and when the next is due.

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

/// The most that a file or a command may give, and the longest line that is followed.
pub const MAX_OUTPUT: usize = 1 << 20;

/// What is said of more than that.
pub const OUTPUT_TOO_LARGE: &str = "it gives over 1 MiB; have it give less";
