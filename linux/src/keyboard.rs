//! The keys of the terminal on standard input.

use std::io;

use rustix::termios::{self, LocalModes, OptionalActions, Termios};

/// Such a job would be stopped for touching its terminal.
pub fn is_in_the_background() -> bool {
    termios::tcgetpgrp(io::stdin()).is_ok_and(|job| job != rustix::process::getpgrp())
}

/// While this lives, each key can be read as it is pressed, and is not echoed.
pub struct RawKeys(Termios);

impl RawKeys {
    /// Ctrl-C and its like are keys too.
    pub fn take_all() -> Option<Self> {
        Self::take(Termios::make_raw)
    }

    /// Ctrl-C still stops the program.
    pub fn take_plain() -> Option<Self> {
        Self::take(|modes| modes.local_modes -= LocalModes::ICANON | LocalModes::ECHO)
    }

    fn take(change: impl FnOnce(&mut Termios)) -> Option<Self> {
        let before = termios::tcgetattr(io::stdin()).ok().filter(|_| !is_in_the_background())?;
        let mut raw = before.clone();
        change(&mut raw);
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok().map(|()| Self(before))
    }
}

impl Drop for RawKeys {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.0);
    }
}
