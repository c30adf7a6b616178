//! The rules that decide when a panel is idle: after a timeout without activity, and at night.
//! Nothing here does I/O.

use std::time::Duration;

use crate::clock::Moment;
use crate::user_text::{Named, quoted};

const SECONDS_PER_DAY: u64 = 86_400;
/// The time for which a panel stays awake at night after it is woken, if no idle timeout
/// (`idle_seconds`) is configured.
const DEFAULT_NIGHT_TIMEOUT: Duration = Duration::from_secs(30);

/// A kind of event that can wake a panel and keep it awake, as listed in `wake_on`. A client's
/// request always does so, and is not listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// The panel's picture has changed. This does not count at night.
    Picture,
    /// Somebody has used a key, a knob or an input device.
    Key,
    /// A client has posted a notice that has a priority above 0 and is not marked as quiet (unable
    /// to wake the panel).
    Alert,
}

impl Named for Activity {
    const NAMES: &'static [(&'static str, Self)] =
        &[("picture", Self::Picture), ("key", Self::Key), ("alert", Self::Alert)];
}

/// The daily period of local time during which a panel is idle (dimmed or dark) unless it is woken.
/// The period may span midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Night {
    /// The start of the night, in seconds after midnight (0 to 86,399).
    from: u64,
    /// The end of the night (exclusive), in seconds after midnight (0 to 86,400).
    until: u64,
}

/// Whether a given time of day is within a panel's configured night period, and for how long that
/// stays so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NightStatus {
    pub is_night: bool,
    /// The time until the night next begins or ends, if the wall clock is not changed.
    pub valid_for: Duration,
}

impl Night {
    /// Parses a period such as `23:00-07:00`. The error is a message for the user. A period of zero
    /// length is an error; the whole day is written `00:00-24:00`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let times = text
            .split_once(['-', '–', '—'])
            .and_then(|(from, until)| parse_time_of_day(from).zip(parse_time_of_day(until)));
        let Some((from, until)) = times else {
            return Err(format!(
                "{} will not do; write two times of a 24-hour day, like \"23:00-07:00\"",
                quoted(text)
            ));
        };
        if from == until || (from == SECONDS_PER_DAY && until == 0) {
            return Err("it ends as it begins; for all day write \"00:00-24:00\"".into());
        }
        Ok(Self { from: from % SECONDS_PER_DAY, until })
    }

    /// Returns whether it is night at `time_of_day` (the local time since midnight), and how long
    /// it is until that may change.
    pub fn status_at(self, time_of_day: Duration) -> NightStatus {
        // This gives the seconds since the clock last showed `start`, which may have been
        // yesterday.
        let seconds_since = |start: u64| {
            (time_of_day.as_secs() + SECONDS_PER_DAY - start % SECONDS_PER_DAY) % SECONDS_PER_DAY
        };
        // Subtracting 1 and adding it back makes `00:00-24:00` last a whole day instead of 0 s.
        let length = (self.until + SECONDS_PER_DAY - self.from - 1) % SECONDS_PER_DAY + 1;
        let is_night = seconds_since(self.from) < length;

        let next_boundary = if is_night { self.until } else { self.from };
        let seconds_left = SECONDS_PER_DAY - seconds_since(next_boundary);
        let fraction = Duration::from_nanos(time_of_day.subsec_nanos().into());
        NightStatus { is_night, valid_for: Duration::from_secs(seconds_left) - fraction }
    }
}

/// Parses a time such as `7:30` into seconds after midnight. Returns `None` unless it is a valid
/// time from `0:00` to `24:00`, with two digits for the minutes.
fn parse_time_of_day(text: &str) -> Option<u64> {
    let (hours, minutes) = text.trim().split_once(':')?;
    if minutes.len() != 2 {
        return None;
    }
    let hours = u64::from(hours.parse::<u8>().ok()?);
    let minutes = u64::from(minutes.parse::<u8>().ok()?);
    let seconds = (hours * 60 + minutes) * 60;
    (minutes < 60 && seconds <= SECONDS_PER_DAY).then_some(seconds)
}

/// The configured rules for when a panel becomes idle (dimmed or dark), and what wakes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdleRules {
    /// The time without activity after which the panel is dimmed or darkened (`idle_seconds`). With
    /// `None`, it becomes idle only at night.
    pub timeout: Option<Duration>,
    /// The highest brightness of an idle panel, from 0 (dark) to 100.
    pub brightness: u8,
    /// The kinds of activity that wake the panel and restart its timeout.
    pub wake_on: Vec<Activity>,
    /// The daily period during which the panel is idle unless it is woken, if it has one.
    pub night: Option<Night>,
}

/// The times of a panel's most recent activity, from which its idle timeout counts.
#[derive(Clone, Copy)]
pub struct LastActive {
    /// The time of the last activity that counts only by day: a start, a reload or a new picture.
    /// It is `None` if there has been none.
    pub by_day: Option<Moment>,
    /// The time of the last activity that counts by day and at night: a key, an alert (a notice
    /// with a priority above 0 that is not quiet) or a client's request. It is `None` if there has
    /// been none.
    pub woken: Option<Moment>,
}

impl IdleRules {
    /// Returns the time, past or future, from which the panel is idle (dimmed or dark) unless there
    /// is more activity. That is `Moment::ZERO` if there has been no activity that counts.
    ///
    /// Returns `None` if it is day and the panel has no idle timeout.
    pub fn idle_from(&self, last: LastActive, is_night: bool) -> Option<Moment> {
        let timeout =
            if is_night { self.timeout.unwrap_or(DEFAULT_NIGHT_TIMEOUT) } else { self.timeout? };
        let last_activity = if is_night { last.woken } else { last.by_day.max(last.woken) };
        Some(last_activity.map_or(Moment::ZERO, |at| at + timeout))
    }
}
