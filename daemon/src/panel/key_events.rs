//! The latest events of a panel's keys, on their way to the clients.

use std::collections::VecDeque;

use paneld_core::input::keys::Action;

/// A connection that falls further behind loses the oldest. A fast knob makes these in 2.5 s.
const MAX_EVENTS: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// One of the panel's own keys, its knob or an input device, or in the simulator one of its terminal's.
    Switch,
    /// A call of `Press`, by this user if that is known.
    Client(Option<u32>),
}

#[derive(Clone)]
pub struct KeyEvent {
    pub key: String,
    pub action: Action,
    pub origin: Origin,
    /// The ids of the layers that it is for.
    pub layers: Vec<u64>,
    pub is_a_menu_open: bool,
}

#[derive(Default)]
pub struct KeyEvents {
    latest: VecDeque<KeyEvent>,
    count: u64,
    /// The keys that have woken the panel, and do nothing else until they are let go. A client's
    /// press of the same name is another key.
    waking: Vec<(String, Origin)>,
}

impl KeyEvents {
    pub fn add(&mut self, event: KeyEvent, wakes_the_panel: bool) {
        let key = (event.key.clone(), event.origin);
        if wakes_the_panel && event.action == Action::Press {
            self.waking.push(key.clone());
        }
        if !self.waking.contains(&key) {
            self.latest.drain(..(self.latest.len() + 1).saturating_sub(MAX_EVENTS));
            self.latest.push_back(event);
            self.count += 1;
        } else if event.action == Action::Release {
            self.waking.retain(|waking| *waking != key);
        }
    }

    /// Those after the first `seen`, which it brings up to date.
    pub fn since(&self, seen: &mut u64) -> Vec<KeyEvent> {
        let new = self.count.saturating_sub(std::mem::replace(seen, self.count));
        self.latest.iter().skip(self.latest.len().saturating_sub(new as usize)).cloned().collect()
    }
}
