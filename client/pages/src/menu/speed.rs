//! Accelerates movement in a menu while a knob turns fast or a key is held.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::{Action, Meaning};

/// A knob's turn counts as fast, and accelerates, while its detents are less than this far apart.
const FAST_INTERVAL: Duration = Duration::from_millis(50);
/// The number of fast detents or key repeats after which each key event moves twice as many steps.
const DOUBLES_AFTER: u32 = 4;
/// The fewest key events in which a long list or range can be crossed, which limits the
/// acceleration.
const MIN_STRIDES: i64 = 20;

/// Tracks recent key events to accelerate a fast turn or a held key.
#[derive(Default)]
pub struct Speed {
    /// The previous key and its time.
    last: Option<(Meaning, Moment)>,
    /// The number of consecutive fast detents or key repeats.
    streak: u32,
}

impl Speed {
    /// Records a key event. A key repeat or a fast detent adds to the acceleration, and any other
    /// event resets it.
    pub fn note(&mut self, key: Meaning, action: Action, now: Moment) {
        let last = self.last.replace((key, now));
        let is_fast_turn = Meaning::KNOB_TURNS.contains(&key)
            && last.is_some_and(|(last_key, at)| last_key == key && now < at + FAST_INTERVAL);
        self.streak = if is_fast_turn || action == Action::Repeat {
            self.streak.saturating_add(1)
        } else {
            0
        };
    }

    /// Returns how many steps one key event moves, in a range that has `steps` in all.
    pub fn stride(&self, steps: i64) -> i64 {
        let longest = (steps / MIN_STRIDES).max(if steps < 10 { 1 } else { 2 });
        (1 << (self.streak / DOUBLES_AFTER).min(62)).min(longest)
    }
}
