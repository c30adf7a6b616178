//! Decides when one alert is raised and ended, and what its message is.

use std::time::Duration;

use paneld_core::clock::{Moment, earliest};

use crate::file::{Alert, Condition};
use crate::value::{Reading, Readings};

/// The margin inside an alert's `above` or `below` bound, as a fraction of that bound. A reading
/// that returns to within this margin ends the alert only after `HYSTERESIS_TIME`; one that is
/// further inside ends it at once.
const HYSTERESIS: f64 = 0.05;
/// How long a raised alert's reading must stay just inside its bound (within `HYSTERESIS`) before
/// the alert ends.
const HYSTERESIS_TIME: Duration = Duration::from_secs(10);

/// The result of testing a reading against an alert's condition.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    /// The condition holds.
    Holds,
    /// The condition does not hold, but the reading is within the `HYSTERESIS` margin of a bound,
    /// so a raised alert ends only after a delay.
    Near,
    /// The condition does not hold.
    Clear,
    /// There is no usable reading to test.
    Unknown,
}

impl Alert {
    /// Returns true if the condition holds for the latest reading, ignoring the alert's delay.
    pub fn holds(&self, readings: &Readings) -> bool {
        self.verdict(&readings.latest[self.value]) == Verdict::Holds
    }

    /// Returns true if `reading` counts as missing for this alert: it failed, is absent, or lacks a
    /// number that the condition needs. Empty text counts too, for an alert that only tests for a
    /// missing reading. A reading that is still pending does not count.
    pub(crate) fn misses(&self, reading: &Reading) -> bool {
        match reading {
            Reading::Awaited => false,
            Reading::Missing | Reading::Absent => true,
            // Empty output is what a script leaves when it fails silently.
            Reading::Known { text, .. }
                if text.is_empty() && self.condition == Condition::Never =>
            {
                true
            }
            Reading::Known { number, .. } => number.is_none() && self.needs_number(),
        }
    }

    /// Tests `reading` against the alert's condition.
    fn verdict(&self, reading: &Reading) -> Verdict {
        let holds_if = |holds| if holds { Verdict::Holds } else { Verdict::Clear };
        let is_any = |wanted: &[String]| wanted.iter().any(|wanted| reading.is(wanted));
        match (&self.condition, reading.number()) {
            _ if self.misses(reading) && self.holds_if_missing => Verdict::Holds,
            _ if self.misses(reading) || *reading == Reading::Awaited => Verdict::Unknown,
            (Condition::Is(wanted), _) => holds_if(is_any(wanted)),
            (Condition::IsNot(wanted), _) => holds_if(!is_any(wanted)),
            (Condition::OutOfBounds { above, below }, Some(number)) => {
                // Pair each bound with how far the number is inside it, which is negative if it is
                // outside.
                let room = [
                    above.map(|bound| (bound - number, bound)),
                    below.map(|bound| (number - bound, bound)),
                ];
                let mut room = room.into_iter().flatten();
                let margin = |bound: f64| if bound == 0.0 { 1.0 } else { HYSTERESIS * bound.abs() };
                if room.clone().any(|(room, _)| room < 0.0) {
                    Verdict::Holds
                } else if room.all(|(room, bound)| room > margin(bound)) {
                    Verdict::Clear
                } else {
                    Verdict::Near
                }
            }
            _ => Verdict::Clear,
        }
    }

    /// Returns the alert's text with the readings filled in, or "⚠" if that is blank. If the
    /// watched reading is missing, returns a standard warning about the value `name` instead,
    /// unless the alert is meant for a missing reading and its text does not show the value.
    pub fn words(&self, name: &str, readings: &Readings) -> String {
        let shows_it = self.text.values().any(|value| value == self.value);
        if self.misses(&readings.latest[self.value]) && (shows_it || !self.holds_if_missing) {
            return format!("⚠ {name}: the reading is missing");
        }
        readings.write(&self.text).filter(|text| !text.trim().is_empty()).unwrap_or("⚠".into())
    }
}

/// Whether one alert is raised, with the timers that debounce raising and ending it.
#[derive(Clone, Copy, Default)]
pub struct State {
    /// True while the alert is raised.
    pub is_up: bool,
    /// When the condition began to hold, which starts the alert's delay. It is `None` while the
    /// condition does not hold, unless the alert is still raised.
    holds_since: Option<Moment>,
    /// When the raised alert ends, if its reading is only just back inside its bound. It is `None`
    /// otherwise.
    ends_at: Option<Moment>,
}

impl State {
    /// Updates the state from `reading`, and returns when it may next change without a new one, or
    /// `None` if no timer is running. A missing reading neither raises nor ends the alert, unless
    /// `holds_if_missing` is set.
    pub fn update(&mut self, alert: &Alert, reading: &Reading, now: Moment) -> Option<Moment> {
        let mut rises_at = None;
        match alert.verdict(reading) {
            Verdict::Holds => {
                let at = *self.holds_since.get_or_insert(now) + alert.delay;
                (self.is_up, self.ends_at) = (self.is_up || at <= now, None);
                rises_at = Some(at).filter(|_| !self.is_up);
            }
            Verdict::Near if self.is_up => _ = self.ends_at.get_or_insert(now + HYSTERESIS_TIME),
            Verdict::Near | Verdict::Clear => *self = Self::default(),
            Verdict::Unknown => {}
        }
        if self.ends_at.is_some_and(|at| at <= now) {
            *self = Self::default();
        }
        earliest([rises_at, self.ends_at])
    }
}
