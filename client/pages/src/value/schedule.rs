//! When a file, a command or a built-in value is read next.

use std::time::Duration;

use paneld_core::clock::{Backoff, Moment, earliest};

/// The wait after a first failure. It doubles until it is no sooner than the usual reading.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const MAX_RETRY: Duration = Duration::from_secs(86_400);
/// A reading whose successor is overdue by this much is no longer shown.
const STALE_AFTER: Duration = Duration::from_secs(2);
/// What is allowed for a first read, and added to the time of any other, ahead of a page's turn.
const FIRST_LEAD: Duration = Duration::from_secs(3);
const LEAD_MARGIN: Duration = Duration::from_millis(300);

/// To the next multiple of `period` on the `wall` clock. So all that is due is done in one waking,
/// just as the clock's own figures change.
pub fn until_next_tick(period: Duration, wall: Duration) -> Duration {
    period - Duration::from_nanos((wall.as_nanos() % period.as_nanos().max(1)) as u64)
}

#[derive(Default)]
pub struct Schedule {
    /// When the last read began, and what the wall clock said then.
    began: Option<(Moment, Duration)>,
    /// When the last read ended, and how long it took.
    ended: Option<(Moment, Duration)>,
    failures: Backoff,
    /// Before its usual time, since it has failed or will be too old.
    early: Option<Moment>,
    /// What it reads may have changed since the last read began.
    is_outdated: bool,
}

impl Schedule {
    /// For a value that wants a reading `every` so often.
    pub fn due(&self, every: Duration) -> Moment {
        if self.is_outdated { Moment::ZERO } else { self.scheduled_time(every) }
    }

    fn scheduled_time(&self, every: Duration) -> Moment {
        let Some((began, wall)) = self.began else { return Moment::ZERO };
        let wait = until_next_tick(every, wall);
        let usual = began + if wait > every / 4 { wait } else { wait + every };
        self.early.map_or(usual, |early| early.min(usual))
    }

    /// Whether nothing has wanted it for so long that its last reading is out of date.
    pub fn is_stale(&self, every: Duration, now: Moment) -> bool {
        self.ended
            .is_some_and(|(ended, _)| now > self.scheduled_time(every).max(ended) + STALE_AFTER)
    }

    /// How long before a page's turn to begin, so that the reading is there in time.
    pub fn lead(&self) -> Duration {
        self.ended.map_or(FIRST_LEAD, |(_, took)| took * 3 / 2 + LEAD_MARGIN)
    }

    pub fn begin(&mut self, now: Moment, wall: Duration) {
        (self.began, self.early, self.is_outdated) = (Some((now, wall)), None, false);
    }

    /// It is due as soon as it is wanted.
    pub fn mark_outdated(&mut self) {
        self.is_outdated = true;
    }

    /// With the moment at which what was read gets too old.
    pub fn end(&mut self, now: Moment, has_failed: bool, good_until: Option<Moment>) {
        self.ended = self.began.map(|(began, _)| (now, now.saturating_duration_since(began)));
        if !has_failed {
            self.failures.succeed();
        }
        let retry = has_failed.then(|| now + self.failures.fail(now, FIRST_RETRY, MAX_RETRY));
        self.early = earliest([retry, good_until]);
    }
}
