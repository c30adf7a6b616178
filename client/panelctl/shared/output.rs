//! Prints to standard output and standard error.

use std::io::{self, Write};

use paneld_core::user_text::printable;

use crate::shared::failure::Outcome;

/// Prints `line` to stderr after the prefix `panelctl: `, with control characters escaped. A write
/// error is ignored.
pub fn warn(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "panelctl: {}", printable(&line.to_string()));
}

/// Prints `line` to stdout, with control characters escaped. Unlike `println!`, this returns an
/// error instead of panicking if the pipe is closed.
pub fn print_line(line: impl std::fmt::Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}
