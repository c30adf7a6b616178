//! The terminal's keys, as the simulated panels' own.

use std::io::{self, Read};
use std::sync::Arc;
use std::thread;

use paneld_core::input::keys::Meaning;
use paneld_linux::keyboard::RawKeys;

use crate::panel::Origin;
use crate::registry::Registry;

/// The key that `typed` begins with, if it is one of the panels', and how many bytes it takes.
fn first_key(typed: &[u8]) -> (Option<Meaning>, usize) {
    match typed {
        [0x1b, b'[' | b'O', arrow @ b'A'..=b'D', ..] => (
            Some(
                [Meaning::Up, Meaning::Down, Meaning::Right, Meaning::Left]
                    [usize::from(arrow - b'A')],
            ),
            3,
        ),
        [0x1b] | [0x7f, ..] => (Some(Meaning::Back), 1),
        [b'\n' | b'\r', ..] => (Some(Meaning::Select), 1),
        [b' ', ..] => (Some(Meaning::Next), 1),
        [b'+', ..] => (Some(Meaning::Clockwise), 1),
        [b'-', ..] => (Some(Meaning::Counterclockwise), 1),
        _ => (None, 1),
    }
}

/// `None` if standard input is no terminal of this job's.
pub fn listen(registry: Arc<Registry>) -> Option<RawKeys> {
    let raw_keys = RawKeys::take_plain()?;
    let listen = move || {
        let mut part = [0; 96];
        while let Ok(length @ 1..) = io::stdin().read(&mut part) {
            let mut typed = &part[..length];
            while !typed.is_empty() {
                let (key, length) = first_key(typed);
                typed = &typed[length..];
                let Some(key) = key else { continue };
                for panel in registry.panels() {
                    panel.press(key.name(), false, Origin::Switch);
                }
            }
        }
    };
    thread::Builder::new().name("keyboard".into()).spawn(listen).ok().map(|_| raw_keys)
}
