//! Decides when a file, a command or a built-in value is read next.

use std::time::Duration;

use paneld_core::clock::{Backoff, Moment, earliest};

/// The delay before the first retry of a failed read. It doubles with each failure, until the
/// regular read comes sooner.
const FIRST_RETRY: Duration = Duration::from_secs(2);
/// The upper limit of the retry delay.
const MAX_RETRY: Duration = Duration::from_secs(86_400);
/// A reading is no longer shown once the next read is overdue by this much.
const STALE_AFTER: Duration = Duration::from_secs(2);
/// How long before its page shows a value is read, if the duration of a read is not yet known.
const FIRST_LEAD: Duration = Duration::from_secs(3);
/// The margin added to the expected duration of a read that is started ahead of its page.
const LEAD_MARGIN: Duration = Duration::from_millis(300);

/// Returns the time from `wall`, the wall clock's time since the epoch, to the next multiple of
/// `period`. Aligning reads in this way lets them share one wake-up, just as the displayed clock
/// changes.
pub fn until_next_tick(period: Duration, wall: Duration) -> Duration {
    period - Duration::from_nanos((wall.as_nanos() % period.as_nanos().max(1)) as u64)
}

/// The timing of one value's reads: regular polling, retries after a failure, and expiry.
#[derive(Default)]
pub struct Schedule {
    /// When the last read began, on the monotonic clock and as wall-clock time since the epoch. It
    /// is `None` before the first read.
    began: Option<(Moment, Duration)>,
    /// When the last read ended, and how long it took. It is `None` until a read has ended.
    ended: Option<(Moment, Duration)>,
    /// The backoff state of consecutive failed reads.
    failures: Backoff,
    /// The time of a read ahead of the regular one, to retry a failure or because the reading
    /// expires. It is `None` if there is no such need.
    early: Option<Moment>,
    /// True if the underlying data may have changed since the last read began.
    is_outdated: bool,
}

impl Schedule {
    /// Returns when the next read should start, given the polling interval `every`. `Moment::ZERO`
    /// means at once.
    pub fn due(&self, every: Duration) -> Moment {
        if self.is_outdated { Moment::ZERO } else { self.scheduled_time(every) }
    }

    /// Returns when the next read should start, ignoring `is_outdated`. That is the next multiple
    /// of `every` on the wall clock, or sooner for a retry or an expiring reading. A multiple that
    /// follows the last read within a quarter of `every` is skipped.
    fn scheduled_time(&self, every: Duration) -> Moment {
        let Some((began, wall)) = self.began else { return Moment::ZERO };
        let wait = until_next_tick(every, wall);
        let usual = began + if wait > every / 4 { wait } else { wait + every };
        self.early.map_or(usual, |early| early.min(usual))
    }

    /// Returns true if the next read is overdue by more than `STALE_AFTER`, because nothing needed
    /// the value, so that the last reading should not be shown.
    pub fn is_stale(&self, every: Duration, now: Moment) -> bool {
        self.ended
            .is_some_and(|(ended, _)| now > self.scheduled_time(every).max(ended) + STALE_AFTER)
    }

    /// Returns how long before a page shows the read should start, so that it finishes in time.
    pub fn lead(&self) -> Duration {
        self.ended.map_or(FIRST_LEAD, |(_, took)| took * 3 / 2 + LEAD_MARGIN)
    }

    /// Records that a read starts `now`. `wall` is the wall clock's time since the epoch.
    pub fn begin(&mut self, now: Moment, wall: Duration) {
        self.began = Some((now, wall));
        self.early = None;
        self.is_outdated = false;
    }

    /// Records that the underlying data may have changed, so the value is read as soon as it is
    /// needed.
    pub fn mark_outdated(&mut self) {
        self.is_outdated = true;
    }

    /// Records that a read has ended, and schedules a retry if it failed. `good_until` is when its
    /// result becomes too old, if it ever does.
    pub fn end(&mut self, now: Moment, has_failed: bool, good_until: Option<Moment>) {
        self.ended = self.began.map(|(began, _)| (now, now.saturating_duration_since(began)));
        let retry = if has_failed {
            Some(now + self.failures.fail(now, FIRST_RETRY, MAX_RETRY))
        } else {
            self.failures.succeed();
            None
        };
        self.early = earliest([retry, good_until]);
    }
}
