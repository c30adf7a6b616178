//! A minimal `tracing` subscriber that writes one line per event to stderr.
//!
//! When stderr is the systemd journal, each line starts with its syslog priority.

use std::collections::VecDeque;
use std::fmt::{self, Write as _};
use std::io::Write;
use std::sync::Mutex;

use paneld_core::lock;
use paneld_core::user_text::printable;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

/// The maximum number of earlier lines that `BUFFER` keeps when a new line is added. Older lines
/// are dropped silently.
const MAX_BUFFERED_LINES: usize = 100;

/// The log lines that are held back, oldest first, while the simulator's view occupies the
/// terminal. Only the newest `MAX_BUFFERED_LINES + 1` are kept. `None` means that buffering is off
/// and lines go straight to stderr.
static BUFFER: Mutex<Option<VecDeque<String>>> = Mutex::new(None);

/// Installs the logger as the global `tracing` subscriber, unless one is installed already.
pub fn init() {
    let _ = tracing::subscriber::set_global_default(Logger { is_journal: stderr_is_journal() });
}

/// Returns true if stderr is connected to the systemd journal.
///
/// Child processes inherit `JOURNAL_STREAM` even if their stderr is redirected, so the variable
/// counts only if its device and inode numbers are those of stderr.
fn stderr_is_journal() -> bool {
    let Ok(stat) = rustix::fs::fstat(std::io::stderr()) else { return false };
    let stream = format!("{}:{}", stat.st_dev, stat.st_ino);
    std::env::var("JOURNAL_STREAM") == Ok(stream)
}

/// Starts to collect log lines in memory instead of writing them to stderr, where they would
/// corrupt the simulator's full-screen view. Only the newest `MAX_BUFFERED_LINES + 1` are kept, and
/// older ones are lost.
pub fn start_buffering() {
    *lock(&BUFFER) = Some(VecDeque::new());
}

/// Returns copies of the last `count` buffered lines, oldest first. The result is empty while
/// buffering is off.
pub fn last_buffered(count: usize) -> Vec<String> {
    let buffer = lock(&BUFFER);
    let Some(lines) = &*buffer else { return Vec::new() };
    lines.iter().skip(lines.len().saturating_sub(count)).cloned().collect()
}

/// Turns buffering off, and writes the buffered lines to stderr. These are at most the newest
/// `MAX_BUFFERED_LINES + 1`; older ones have been dropped.
pub fn stop_buffering() {
    let Some(lines) = lock(&BUFFER).take() else { return };
    for line in lines {
        write_line(line);
    }
}

/// Writes `line` and a newline to stderr. Errors are ignored, because a log that has lost its
/// reader is no reason to stop the daemon.
fn write_line(line: String) {
    let _ = std::io::stderr().write_all((line + "\n").as_bytes());
}

/// The `tracing` subscriber, which logs events of level `INFO` and more severe ones.
struct Logger {
    /// True if stderr is the systemd journal, so that lines get a priority prefix such as `<3>`.
    is_journal: bool,
}

impl Subscriber for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    /// Writes the event to stderr as one line. While buffering is on, appends the line to `BUFFER`
    /// instead, and drops the oldest line if that is full.
    fn event(&self, event: &Event<'_>) {
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| {
            let _ = write!(message, "{value:?}");
        });
        let prefix = match (*event.metadata().level(), self.is_journal) {
            (Level::ERROR, true) => "<3>",
            (Level::WARN, true) => "<4>",
            (_, true) => "<6>",
            (Level::ERROR, false) => "error: ",
            (Level::WARN, false) => "warning: ",
            (_, false) => "",
        };
        let line = format!("{prefix}{}", printable(&message));
        if let Some(buffer) = &mut *lock(&BUFFER) {
            let excess = buffer.len().saturating_sub(MAX_BUFFERED_LINES);
            buffer.drain(..excess);
            buffer.push_back(line);
            return;
        }
        write_line(line);
    }

    // `enabled` rejects all spans, so the remaining methods have nothing to do.
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
