//! Switches the terminal on stdin to raw mode, so that key presses can be read one at a time.

use std::io;

use rustix::termios::{self, LocalModes, OptionalActions, Termios};

/// Returns true if stdin is a terminal and this process is not in its foreground process group.
/// Such a background job would be stopped for reading the terminal or changing its modes.
pub fn is_background_job() -> bool {
    termios::tcgetpgrp(io::stdin()).is_ok_and(|job| job != rustix::process::getpgrp())
}

/// A guard that lets each key be read from stdin as it is pressed, without echo. It holds the
/// terminal's previous settings, and restores them when it is dropped.
pub struct RawMode(Termios);

impl RawMode {
    /// Puts the terminal in full raw mode, in which Ctrl-C and the like are read as keys and raise
    /// no signal. Returns `None` if stdin is not a terminal or the process is in the background.
    pub fn enter() -> Option<Self> {
        Self::apply(Termios::make_raw)
    }

    /// Turns off only line buffering and echo, so Ctrl-C still stops the program. Returns `None` if
    /// stdin is not a terminal or the process is in the background.
    pub fn enter_keeping_signals() -> Option<Self> {
        Self::apply(|modes| modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO)
    }

    /// Applies `change` to the settings of the terminal on stdin, and returns a guard that restores
    /// them. Returns `None` if stdin is not a terminal, the process is in the background, or the
    /// settings cannot be applied.
    fn apply(change: impl FnOnce(&mut Termios)) -> Option<Self> {
        let original = termios::tcgetattr(io::stdin()).ok()?;
        if is_background_job() {
            return None;
        }
        let mut raw = original.clone();
        change(&mut raw);
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok()?;
        Some(Self(original))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.0);
    }
}
