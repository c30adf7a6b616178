//! When a panel is idle. Nothing here does I/O.

use std::time::Duration;

use crate::clock::Moment;
use crate::words::{Named, quoted};

const DAY: u64 = 86_400;
/// How long a panel without an idle time stays awake at night.
const AWAKE_AT_NIGHT: Duration = Duration::from_secs(30);

/// What can keep a panel awake, besides a client that asks for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    Picture,
    Key,
    Alert,
}

impl Named for Activity {
    const NAMES: &'static [(&'static str, Self)] =
        &[("picture", Self::Picture), ("key", Self::Key), ("alert", Self::Alert)];
}

/// In seconds of the day. It may pass midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Night {
    from: u64,
    until: u64,
}

impl Night {
    /// Like `23:00-07:00`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let seconds = |time: &str| {
            let (hours, minutes) =
                time.trim().split_once(':').filter(|(_, minutes)| minutes.len() == 2)?;
            let (hours, minutes) =
                (u64::from(hours.parse::<u8>().ok()?), u64::from(minutes.parse::<u8>().ok()?));
            (minutes < 60 && hours * 60 + minutes <= 24 * 60).then_some((hours * 60 + minutes) * 60)
        };
        let times = text
            .split_once(['-', '–', '—'])
            .and_then(|(from, until)| seconds(from).zip(seconds(until)));
        match times {
            Some((from, until)) if from == until || (from, until) == (DAY, 0) => {
                Err("it ends as it begins; for all day write \"00:00-24:00\"".into())
            }
            Some((from, until)) => Ok(Self { from: from % DAY, until }),
            None => Err(format!(
                "{} will not do; write two times of a 24-hour day, like \"23:00-07:00\"",
                quoted(text)
            )),
        }
    }

    /// Whether it is night at this time of day, and how long until that may change.
    pub fn at(self, time: Duration) -> (bool, Duration) {
        let since = |start: u64| (time.as_secs() + DAY - start % DAY) % DAY;
        let length = (self.until + DAY - self.from - 1) % DAY + 1;
        let is_night = since(self.from) < length;
        let left = DAY - since(if is_night { self.until } else { self.from });
        (is_night, Duration::from_secs(left) - Duration::from_nanos(time.subsec_nanos().into()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdleRules {
    /// With no activity for so long, the light goes down to `brightness`.
    pub after: Option<Duration>,
    pub brightness: u8,
    pub wake_on: Vec<Activity>,
    pub night: Option<Night>,
}

/// When a panel was last active.
#[derive(Clone, Copy)]
pub struct LastActive {
    /// By a start, a reload or a new picture, none of which counts at night.
    pub by_day: Option<Moment>,
    /// By a key, an alert or a client.
    pub woken: Option<Moment>,
}

impl IdleRules {
    /// From when on it is idle, if it will.
    pub fn begins(&self, last: LastActive, is_night: bool) -> Option<Moment> {
        let (at, awake_for) = if is_night {
            (last.woken, self.after.unwrap_or(AWAKE_AT_NIGHT))
        } else {
            (last.by_day.max(last.woken), self.after?)
        };
        Some(at.map_or(Moment::ZERO, |at| at + awake_for))
    }
}
