//! Counts the service's consecutive failures, so that a persistent failure is not retried ten
//! times a second.
//!
//! systemd has its own restart backoff only from version 254, and does not run `ExecStopPost` if
//! the service is stopped during that delay.

use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use paneld_core::clock::Moment;

use super::Directories;

/// The delay before the service starts after no failure or one. Each further failure doubles it.
const FIRST_DELAY: Duration = Duration::from_millis(100);
/// The upper limit of the delay before the service restarts.
const MAX_DELAY: Duration = Duration::from_secs(30);
/// The maximum number of times that the restart delay is doubled, which prevents an overflow.
const MAX_DOUBLINGS: u32 = 16;
/// The minimum time for which a process must run to count as having started successfully. A failure
/// after that starts the count again at 1.
const STABLE_RUN_TIME: Duration = Duration::from_secs(20);

/// The number of the service's consecutive failures, which is kept in a file between processes.
pub struct FailureCount {
    /// The path of `failures.json` in the runtime directory.
    path: PathBuf,
    /// The number of consecutive failures.
    count: u32,
    /// The time of the most recent failure, or zero if none is recorded.
    last_failure_at: Moment,
}

impl FailureCount {
    /// Reads the count from the runtime directory. A missing or invalid file means no failures.
    pub fn read(directories: &Directories) -> Self {
        let path = directories.runtime.join("failures.json");
        let json = fs::read(&path).unwrap_or_default();
        let (count, last_failure_at) = serde_json::from_slice(&json).unwrap_or_default();
        Self { path, count, last_failure_at }
    }

    /// Returns how long the next start of the service should wait: 100 ms, doubled for each
    /// consecutive failure after the first, up to 30 s.
    pub fn restart_delay(&self) -> Duration {
        let doublings = self.count.saturating_sub(1).min(MAX_DOUBLINGS);
        MAX_DELAY.min(FIRST_DELAY * (1 << doublings))
    }

    /// Counts a failure at `now`, and writes the count to its file. The count starts again at 1 if
    /// the process ran for at least `STABLE_RUN_TIME`. An error means that the file could not be
    /// written.
    pub fn record_failure(&mut self, now: Moment) -> io::Result<()> {
        let is_consecutive = now < self.last_failure_at + self.restart_delay() + STABLE_RUN_TIME;
        self.count = if is_consecutive { self.count.saturating_add(1) } else { 1 };
        self.last_failure_at = now;
        let json = serde_json::to_vec(&(self.count, self.last_failure_at)).unwrap_or_default();
        fs::write(&self.path, json)
    }

    /// Sets the count to zero, and deletes its file.
    pub fn reset(&mut self) {
        self.count = 0;
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_doubles_until_a_process_has_run_for_a_while() {
        let directory = tempfile::tempdir().unwrap();
        let directories =
            Directories { runtime: directory.path().into(), state: directory.path().into() };
        let mut now = Moment::from_origin(Duration::from_secs(1000));
        let mut fail_after = |run_seconds: u64| {
            now +=
                FailureCount::read(&directories).restart_delay() + Duration::from_secs(run_seconds);
            FailureCount::read(&directories).record_failure(now).unwrap();
            FailureCount::read(&directories).restart_delay().as_millis()
        };
        let delays = [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 60].map(&mut fail_after);
        assert_eq!(delays, [100, 200, 400, 800, 1600, 3200, 6400, 12800, 25600, 30000, 30000, 100]);
    }
}
