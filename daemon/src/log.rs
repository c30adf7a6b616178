//! The log: one line an event on standard error, with priorities if that is the journal.

use std::collections::VecDeque;
use std::fmt::{self, Write as _};
use std::io::Write;
use std::sync::Mutex;

use paneld_core::lock;
use paneld_core::words::printable;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

const MAX_BUFFERED_LINES: usize = 100;

/// Lines that are held back while the simulator's view has the terminal.
static BUFFER: Mutex<Option<VecDeque<String>>> = Mutex::new(None);

pub fn start() {
    let _ = tracing::subscriber::set_global_default(Log { journal: is_journal() });
}

/// `JOURNAL_STREAM` is inherited, so it counts only if it names this very stream.
fn is_journal() -> bool {
    let stream = rustix::fs::fstat(std::io::stderr()).map(|s| format!("{}:{}", s.st_dev, s.st_ino));
    stream.is_ok_and(|stream| std::env::var("JOURNAL_STREAM") == Ok(stream))
}

pub fn hold() {
    *lock(&BUFFER) = Some(VecDeque::new());
}

pub fn last_buffered(count: usize) -> Vec<String> {
    let held = lock(&BUFFER);
    held.iter()
        .flat_map(|lines| lines.iter().skip(lines.len().saturating_sub(count)))
        .cloned()
        .collect()
}

pub fn release() {
    let held = lock(&BUFFER).take();
    held.into_iter().flatten().for_each(write);
}

fn write(line: String) {
    // A log that nobody reads any more is no reason to stop.
    let _ = std::io::stderr().write_all((line + "\n").as_bytes());
}

struct Log {
    journal: bool,
}

impl Subscriber for Log {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event<'_>) {
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| _ = write!(message, "{value:?}"));
        let prefix = match (*event.metadata().level(), self.journal) {
            (Level::ERROR, true) => "<3>",
            (Level::WARN, true) => "<4>",
            (_, true) => "<6>",
            (Level::ERROR, false) => "error: ",
            (Level::WARN, false) => "warning: ",
            (_, false) => "",
        };
        let line = format!("{prefix}{}", printable(&message));
        if let Some(held) = &mut *lock(&BUFFER) {
            held.drain(..held.len().saturating_sub(MAX_BUFFERED_LINES));
            return held.push_back(line);
        }
        write(line);
    }

    // There are no spans.
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
