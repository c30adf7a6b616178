//! Counts the service's failures in a row, so that a lasting one is not retried ten times a second.
//! systemd can back off by itself only from version 254, and runs no `ExecStopPost` if it is stopped
//! in that pause.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use paneld_core::clock::Moment;

use super::Folders;

const FIRST_DELAY: Duration = Duration::from_millis(100);
const MAX_DELAY: Duration = Duration::from_secs(30);
/// A process that has run for so long did not fail at its start.
const LONG_RUN: Duration = Duration::from_secs(20);

pub struct FailureCount {
    path: PathBuf,
    count: u32,
    last_at: Moment,
}

impl FailureCount {
    pub fn read(folders: &Folders) -> Self {
        let path = folders.runtime.join("failures.json");
        let found = serde_json::from_slice(&fs::read(&path).unwrap_or_default());
        let (count, last_at) = found.unwrap_or_default();
        Self { path, count, last_at }
    }

    /// How long the next start waits.
    pub fn pause(&self) -> Duration {
        MAX_DELAY.min(FIRST_DELAY * (1 << self.count.saturating_sub(1).min(16)))
    }

    /// Tells whether the count could be kept.
    pub fn add(&mut self, now: Moment) -> bool {
        let is_in_a_row = now < self.last_at + self.pause() + LONG_RUN;
        (self.count, self.last_at) =
            (if is_in_a_row { self.count.saturating_add(1) } else { 1 }, now);
        let text = serde_json::to_vec(&(self.count, self.last_at)).unwrap_or_default();
        fs::write(&self.path, text).is_ok()
    }

    pub fn forget(&mut self) {
        self.count = 0;
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_until_a_process_has_run_for_a_while() {
        let folder = tempfile::tempdir().unwrap();
        let folders = Folders { runtime: folder.path().into(), state: folder.path().into() };
        let mut now = Moment::from_origin(Duration::from_secs(1000));
        let mut fail_after = |run: u64| {
            now += FailureCount::read(&folders).pause() + Duration::from_secs(run);
            assert!(FailureCount::read(&folders).add(now));
            FailureCount::read(&folders).pause().as_millis()
        };
        let pauses = [0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 60].map(&mut fail_after);
        assert_eq!(pauses, [100, 200, 400, 800, 1600, 3200, 6400, 12800, 25600, 30000, 30000, 100]);
    }
}
