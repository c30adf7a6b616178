//! Instants, deadlines and retry delays. Callers pass the current time in, so tests can use a
//! virtual clock.

mod parse;

use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

pub use parse::parse_duration;
use serde::{Deserialize, Serialize};

/// An instant on the monotonic clock (`CLOCK_MONOTONIC`).
///
/// Unlike `std::time::Instant`, a `Moment` can be constructed by a test, and can be handed to the
/// next process after a crash. It is stored in the same form as a `Duration`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Moment(Duration);

impl Moment {
    /// The clock's origin, which is the boot on a real machine. No moment is earlier, so as a
    /// deadline it has always passed.
    pub const ZERO: Self = Self(Duration::ZERO);

    /// Returns the moment that lies `elapsed` after the clock's origin.
    #[inline]
    pub const fn from_origin(elapsed: Duration) -> Self {
        Self(elapsed)
    }

    /// Returns the time from the clock's origin to this moment.
    #[inline]
    pub const fn since_origin(self) -> Duration {
        self.0
    }

    /// Returns the time from `earlier` to this moment, or `None` if `earlier` is in fact later.
    #[inline]
    pub fn checked_duration_since(self, earlier: Self) -> Option<Duration> {
        self.0.checked_sub(earlier.0)
    }

    /// Returns the time from `earlier` to this moment, or zero if `earlier` is in fact later.
    #[inline]
    pub fn saturating_duration_since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    /// Returns the moment that is `duration` later, or `None` on overflow.
    #[inline]
    pub fn checked_add(self, duration: Duration) -> Option<Self> {
        self.0.checked_add(duration).map(Self)
    }

    /// Returns the moment that is `duration` later, or the latest possible moment on overflow.
    #[inline]
    pub fn saturating_add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }

    /// Returns the moment that is `duration` earlier, but none before [`Moment::ZERO`].
    #[inline]
    pub fn saturating_sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration))
    }
}

impl Add<Duration> for Moment {
    type Output = Self;

    #[inline]
    fn add(self, duration: Duration) -> Self {
        Self(self.0 + duration)
    }
}

impl AddAssign<Duration> for Moment {
    #[inline]
    fn add_assign(&mut self, duration: Duration) {
        self.0 += duration;
    }
}

impl Sub<Duration> for Moment {
    type Output = Self;

    /// Panics if the result would lie before the clock's origin.
    #[inline]
    fn sub(self, duration: Duration) -> Self {
        Self(self.0 - duration)
    }
}

impl Sub for Moment {
    type Output = Duration;

    /// Panics if `earlier` is in fact later. `saturating_duration_since` does not.
    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        self.0 - earlier.0
    }
}

/// Returns the earliest of the `deadlines` that are set, or `None` if none is set.
pub fn earliest<const N: usize>(deadlines: [Option<Moment>; N]) -> Option<Moment> {
    deadlines.into_iter().flatten().min()
}

/// Exponential backoff for an operation that keeps failing: each delay before a retry is twice the
/// previous one, up to a limit.
#[derive(Clone, Debug, Default)]
pub struct Backoff {
    /// The number of failures since the last success.
    failures: u32,
    /// The earliest time for the next attempt, or `None` if it may be made at once.
    retry_at: Option<Moment>,
}

impl Backoff {
    /// Records a failure at `now`, and returns the delay until the next attempt. The delay is
    /// `first` after the first failure, and doubles with each further one, up to `longest`.
    pub fn fail(&mut self, now: Moment, first: Duration, longest: Duration) -> Duration {
        let wait = first.saturating_mul(1 << self.failures.min(16)).min(longest);
        self.failures = self.failures.saturating_add(1);
        self.retry_at = Some(now + wait);
        wait
    }

    /// Records a success, which resets the failure count and cancels any delay.
    pub fn succeed(&mut self) {
        *self = Self::default();
    }

    /// Cancels the current delay, so that the next attempt may be made at once. The failure count
    /// is kept.
    pub fn cancel_delay(&mut self) {
        self.retry_at = None;
    }

    /// Returns the time at which the current delay ends, or `None` if an attempt may be made `now`.
    pub fn pending_retry(&self, now: Moment) -> Option<Moment> {
        self.retry_at.filter(|at| *at > now)
    }

    /// Returns the number of failures since the last success.
    pub fn failures(&self) -> u32 {
        self.failures
    }
}
