//! When a COG's source is read: at once if it tells of a frame, and else by polling.

use std::os::fd::BorrowedFd;
use std::path::Path;

use paneld_config::CogConfig;
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::Pacer;
use paneld_core::picture::{Converter, Picture};
use paneld_linux::source::Source;

/// So often between two polls the source may report an event without a new picture. Writing a frame takes a
/// few events, but a writer that repeats itself must not cost more than polling does.
const MAX_EVENTS: u32 = 6;

/// What a look at the source gave.
#[derive(Default)]
pub struct SourceUpdate {
    /// Since when there has been a new picture.
    pub changed_since: Option<Moment>,
    pub missed_polls: u32,
}

pub struct SourceReader {
    source: Source,
    converter: Converter,
    events: u32,
    /// Whether the last wait could be ended by inotify too.
    listens: bool,
    /// As of the last poll.
    was_empty: bool,
}

impl SourceReader {
    /// If the source is the built-in framebuffer, that is made at `path`.
    pub fn new(cog: &CogConfig, path: &Path) -> Self {
        let (source, converter) =
            (Source::new(cog, path.into()), Converter::new(cog.conversion, cog.size()));
        Self { source, converter, events: 0, listens: true, was_empty: true }
    }

    pub fn dots(&self) -> &Picture {
        self.converter.dots()
    }

    pub fn is_empty(&self) -> bool {
        self.source.is_empty()
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.source.fault()
    }

    pub fn is_polled(&self) -> bool {
        self.source.needs_polls()
    }

    pub fn look(&mut self, pacer: &mut Pacer, now: Moment) -> SourceUpdate {
        let was_polled = self.source.needs_polls();
        let is_ready = self.source.listen(&self.converter, now);
        if !was_polled {
            pacer.resume_polls(now);
        }
        let (since, missed_polls) = match pacer.poll(now) {
            Some((deadline, missed)) => {
                self.events = 0;
                (deadline, missed)
            }
            None if is_ready && now >= pacer.next_frame() => {
                self.events += 1;
                (now, 0)
            }
            None => {
                self.events = if self.source.needs_polls() { self.events + 1 } else { 0 };
                return SourceUpdate::default();
            }
        };
        let changed = self.source.poll(&mut self.converter, now)
            | (std::mem::replace(&mut self.was_empty, self.source.is_empty()) != self.was_empty);
        if changed {
            self.events = 0;
            pacer.poll_from(since.max(pacer.next_frame()));
        }
        SourceUpdate { changed_since: changed.then_some(since), missed_polls }
    }

    /// When to look again, unless inotify tells of something first.
    pub fn next_look(&mut self, pacer: &Pacer, now: Moment) -> Option<Moment> {
        let (polls, is_too_soon) = (self.source.needs_polls(), now < pacer.next_frame());
        // While frames follow each other the next poll hears it all.
        let is_busy = polls && (is_too_soon || self.events >= MAX_EVENTS);
        self.listens = !is_busy || self.source.is_flooded();
        if polls { Some(pacer.next_poll()) } else { self.source.next_deadline() }
    }

    /// For a panel that is off: the source is looked after, but not read.
    pub fn poll_without_reading(&mut self, now: Moment) -> Option<Moment> {
        self.source.listen(&self.converter, now);
        self.listens = true;
        self.source.next_deadline()
    }

    /// What to wait for besides the time.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        self.source.inotify().filter(|_| self.listens)
    }
}
