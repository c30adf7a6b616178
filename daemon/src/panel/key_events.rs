//! A bounded buffer of a panel's recent key events, from which they are sent to clients.

use std::collections::VecDeque;

use paneld_core::input::keys::Action;

/// The number of key events that are buffered. A connection that falls further behind loses the
/// oldest ones. A fast knob produces this many in 2.5 s.
const MAX_EVENTS: usize = 512;

/// Where a key event came from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// The event came from real input: one of the panel's GPIO keys, its knob or an input device.
    /// In the simulator, the terminal's keys count as such.
    Hardware,
    /// A client called the D-Bus method `Press`. The value is the client's UID, if that is known.
    Client(Option<u32>),
}

/// One action of a key, as it is reported to clients.
#[derive(Clone)]
pub struct KeyEvent {
    /// The name of the key, such as `up`.
    pub key: String,
    /// What the key did, such as being pressed or released.
    pub action: Action,
    pub origin: Origin,
    /// The IDs of the layers that should act on the event. It is empty if none should.
    pub layers: Vec<u64>,
    /// True if a menu was open on the panel when the event happened.
    pub is_menu_open: bool,
}

/// A ring buffer of a panel's recent key events. Each reader keeps its own position in it.
#[derive(Default)]
pub struct KeyEvents {
    /// The most recent events, oldest first.
    recent: VecDeque<KeyEvent>,
    /// The number of events that have ever been buffered, including those that were since dropped.
    total: u64,
    /// The held keys whose press woke the panel. Their events are discarded up to and including
    /// their release. A key is identified by its name and its origin, so a client's press of the
    /// same name is a different key.
    suppressed_keys: Vec<(String, Origin)>,
}

impl KeyEvents {
    /// Appends `event`, and drops the oldest event if the buffer is full.
    ///
    /// `woke_panel` is true if the event woke a dark panel. Such a press is discarded instead, and
    /// so are that key's further events, up to and including its release.
    pub fn add(&mut self, event: KeyEvent, woke_panel: bool) {
        let key = (event.key.clone(), event.origin);
        if woke_panel && event.action == Action::Press {
            self.suppressed_keys.push(key.clone());
        }
        if self.suppressed_keys.contains(&key) {
            if event.action == Action::Release {
                self.suppressed_keys.retain(|suppressed| *suppressed != key);
            }
            return;
        }
        if self.recent.len() >= MAX_EVENTS {
            self.recent.pop_front();
        }
        self.recent.push_back(event);
        self.total += 1;
    }

    /// Returns the buffered events that are newer than `seen`, oldest first, and advances `seen`.
    /// `seen` is the number of events that the caller has had, and starts at 0. A caller that is
    /// more than `MAX_EVENTS` behind silently misses the older ones.
    pub fn since(&self, seen: &mut u64) -> Vec<KeyEvent> {
        let unseen = self.total.saturating_sub(*seen);
        *seen = self.total;
        let first_unseen = self.recent.len().saturating_sub(unseen as usize);
        self.recent.iter().skip(first_unseen).cloned().collect()
    }
}
