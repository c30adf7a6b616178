//! Time, as the pure parts of the daemon take it.

use std::time::Duration;

/// A moment on the monotonic clock. Unlike `Instant`, it can be made up by a test and means the
/// same to the next process.
pub type Moment = Duration;

/// A time as users write it, like `5m`. Without a unit it is in seconds.
pub fn parse_time(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.iter().find_map(|(unit, seconds)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds)
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "write a time like 500ms, 2s, 5m or 1h".into())
}

/// The first of some deadlines.
pub fn earliest<const N: usize>(deadlines: [Option<Moment>; N]) -> Option<Moment> {
    deadlines.into_iter().flatten().min()
}

/// When to try again something that keeps failing: each wait is twice the last, up to a limit.
#[derive(Clone, Debug, Default)]
pub struct Backoff {
    failures: u32,
    retry_at: Option<Moment>,
}

impl Backoff {
    /// Returns the wait.
    pub fn fail(&mut self, now: Moment, first: Duration, longest: Duration) -> Duration {
        let wait = first.saturating_mul(1 << self.failures.min(16)).min(longest);
        self.failures = self.failures.saturating_add(1);
        self.retry_at = Some(now + wait);
        wait
    }

    pub fn succeed(&mut self) {
        *self = Self::default();
    }

    /// Allows the next try at once.
    pub fn hurry(&mut self) {
        self.retry_at = None;
    }

    /// The end of the wait, while it lasts.
    pub fn waits_until(&self, now: Moment) -> Option<Moment> {
        self.retry_at.filter(|at| *at > now)
    }

    pub fn failures(&self) -> u32 {
        self.failures
    }
}
