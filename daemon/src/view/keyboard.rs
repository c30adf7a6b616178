//! Turns the keys that are typed in the simulator's terminal into key presses on the panels.

use std::io::{self, Read};
use std::sync::Arc;
use std::thread;

use paneld_core::input::keys::Meaning;
use paneld_linux::raw_mode::RawMode;

use crate::panel::Origin;
use crate::registry::Registry;

/// The byte that a terminal sends for the Escape key, and at the start of an escape sequence.
const ESCAPE: u8 = 0x1b;
/// The byte that a terminal sends for the Backspace key.
const BACKSPACE: u8 = 0x7f;

/// Parses the first key in the terminal input `typed`. Returns the panel key that it stands for,
/// or `None` if it stands for none, and the number of bytes to consume.
fn parse_key(typed: &[u8]) -> (Option<Meaning>, usize) {
    match typed {
        [ESCAPE, b'[' | b'O', b'A', ..] => (Some(Meaning::Up), 3),
        [ESCAPE, b'[' | b'O', b'B', ..] => (Some(Meaning::Down), 3),
        [ESCAPE, b'[' | b'O', b'C', ..] => (Some(Meaning::Right), 3),
        [ESCAPE, b'[' | b'O', b'D', ..] => (Some(Meaning::Left), 3),
        [ESCAPE] | [BACKSPACE, ..] => (Some(Meaning::Back), 1),
        [b'\n' | b'\r', ..] => (Some(Meaning::Select), 1),
        [b' ', ..] => (Some(Meaning::Next), 1),
        [b'+', ..] => (Some(Meaning::Clockwise), 1),
        [b'-', ..] => (Some(Meaning::Counterclockwise), 1),
        _ => (None, 1),
    }
}

/// Turns off the terminal's echo and line buffering, and spawns a thread that presses each typed
/// key on all panels. Dropping the result restores the terminal's modes.
///
/// Returns `None` if stdin is not a terminal, the process is a background job, or the thread
/// cannot be spawned.
pub fn listen(registry: Arc<Registry>) -> Option<RawMode> {
    let raw_keys = RawMode::enter_keeping_signals()?;
    let read_keys = move || {
        let mut buffer = [0; 96];
        while let Ok(length @ 1..) = io::stdin().read(&mut buffer) {
            let mut typed = &buffer[..length];
            while !typed.is_empty() {
                let (key, consumed) = parse_key(typed);
                typed = &typed[consumed..];
                let Some(key) = key else { continue };
                for panel in registry.panels() {
                    panel.press_and_release(key.name(), false, Origin::Hardware);
                }
            }
        }
    };
    thread::Builder::new().name("keyboard".into()).spawn(read_keys).ok()?;
    Some(raw_keys)
}
