//! A fast turn or a held key goes faster.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::{Action, Meaning};

/// Detents that follow each other within this are a fast turn.
const FAST_INTERVAL: Duration = Duration::from_millis(50);
/// The stride doubles after so many fast detents or repeats,
const DOUBLES_AFTER: u32 = 4;
/// until it crosses everything in this many.
const MIN_STRIDES: i64 = 20;

#[derive(Default)]
pub struct Speed {
    last: Option<(Meaning, Moment)>,
    streak: u32,
}

impl Speed {
    pub fn note(&mut self, key: Meaning, action: Action, now: Moment) {
        let last = self.last.replace((key, now));
        let is_fast_turn = Meaning::OF_A_KNOB.contains(&key)
            && last.is_some_and(|(last_key, at)| last_key == key && now < at + FAST_INTERVAL);
        self.streak = if is_fast_turn || action == Action::Repeat {
            self.streak.saturating_add(1)
        } else {
            0
        };
    }

    /// How many of `steps` to take at once.
    pub fn stride(&self, steps: i64) -> i64 {
        let longest = (steps / MIN_STRIDES).max(if steps < 10 { 1 } else { 2 });
        (1 << (self.streak / DOUBLES_AFTER).min(62)).min(longest)
    }
}
