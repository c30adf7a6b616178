//! When one alert is up, and what it says.

use std::time::Duration;

use paneld_core::clock::{Moment, earliest};

use crate::file::{Alert, Condition};
use crate::value::{Reading, Readings};

/// A value that is back within its bound by less than this part of it has to stay there a while.
const HYSTERESIS: f64 = 0.05;
const HYSTERESIS_TIME: Duration = Duration::from_secs(10);

/// What a reading says about an alert.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Holds,
    /// It does not hold, but might again at once.
    Near,
    Clear,
    Unknown,
}

impl Alert {
    /// Whether its condition holds now, however briefly.
    pub fn holds(&self, readings: &Readings) -> bool {
        self.verdict(&readings.latest[self.value]) == Verdict::Holds
    }

    /// Whether this leaves it nothing to judge by.
    pub(crate) fn misses(&self, reading: &Reading) -> bool {
        match reading {
            Reading::Awaited => false,
            Reading::Missing | Reading::Absent => true,
            // It is what a script leaves that has failed in silence.
            Reading::Known { text, .. }
                if text.is_empty() && self.condition == Condition::Never =>
            {
                true
            }
            Reading::Known { number, .. } => number.is_none() && self.needs_number(),
        }
    }

    fn verdict(&self, reading: &Reading) -> Verdict {
        let holds_if = |holds| if holds { Verdict::Holds } else { Verdict::Clear };
        let is_any = |wanted: &[String]| wanted.iter().any(|wanted| reading.is(wanted));
        match (&self.condition, reading.number()) {
            _ if self.misses(reading) && self.holds_if_missing => Verdict::Holds,
            _ if self.misses(reading) || *reading == Reading::Awaited => Verdict::Unknown,
            (Condition::Is(wanted), _) => holds_if(is_any(wanted)),
            (Condition::IsNot(wanted), _) => holds_if(!is_any(wanted)),
            (Condition::OutOfBounds { above, below }, Some(number)) => {
                // How far it is within each bound.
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

    /// Its own text, unless that would claim something of a reading that is missing. `name` is its value's.
    pub fn words(&self, name: &str, readings: &Readings) -> String {
        let shows_it = self.text.values().any(|value| value == self.value);
        if self.misses(&readings.latest[self.value]) && (shows_it || !self.holds_if_missing) {
            return format!("⚠ {name}: the reading is missing");
        }
        readings.write(&self.text).filter(|text| !text.trim().is_empty()).unwrap_or("⚠".into())
    }
}

#[derive(Clone, Copy, Default)]
pub struct State {
    pub is_up: bool,
    holds_since: Option<Moment>,
    /// When it ends, while it is up and its value is near its bound.
    ends_at: Option<Moment>,
}

impl State {
    /// Returns when it may change by itself. A missing reading neither raises nor ends it.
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
