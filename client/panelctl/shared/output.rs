//! Prints to standard output and standard error.

use std::io::{self, Write};

use paneld_core::words::printable;

use crate::shared::failure::Outcome;

pub fn warn(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "panelctl: {}", printable(&line.to_string()));
}

/// Prints a line. Unlike `println!`, it does not panic at a closed pipe.
pub fn say(line: impl std::fmt::Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}
