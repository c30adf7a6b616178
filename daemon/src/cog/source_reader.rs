//! When a COG's source is read: at once if it tells of a frame, and else by polling.

use std::os::fd::BorrowedFd;

use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::Pacer;
use paneld_core::picture::{Converter, Picture};
use paneld_linux::source::Source;

/// So often between two polls the source may ring without a new picture. Writing a frame takes a
/// few rings, but a writer that repeats itself must not cost more than polling does.
const RINGS: u32 = 6;

/// What a look at the source gave.
#[derive(Default)]
pub struct Fed {
    /// Since when there has been a new picture.
    pub changed_since: Option<Moment>,
    pub missed_polls: u32,
}

pub struct Feed {
    source: Source,
    converter: Converter,
    rings: u32,
    /// Whether the last rest was ended by the bell too.
    listens: bool,
}

impl Feed {
    pub fn new(source: Source, converter: Converter) -> Self {
        Self { source, converter, rings: 0, listens: true }
    }

    pub fn dots(&self) -> &Picture {
        self.converter.dots()
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.source.fault()
    }

    pub fn is_polled(&self) -> bool {
        self.source.needs_polls()
    }

    pub fn look(&mut self, pacer: &mut Pacer, now: Moment) -> Fed {
        let was_polled = self.source.needs_polls();
        let is_ready = self.source.listen(&self.converter, now);
        if !was_polled {
            pacer.resume_polls(now);
        }
        let (since, missed_polls) = match pacer.poll(now) {
            Some((deadline, missed)) => {
                self.rings = 0;
                (deadline, missed)
            }
            None if is_ready && now >= pacer.next_frame() => {
                self.rings += 1;
                (now, 0)
            }
            None => {
                self.rings = if self.source.needs_polls() { self.rings + 1 } else { 0 };
                return Fed::default();
            }
        };
        let changed = self.source.poll(&mut self.converter, now);
        if changed {
            self.rings = 0;
            pacer.poll_from(since.max(pacer.next_frame()));
        }
        Fed { changed_since: changed.then_some(since), missed_polls }
    }

    /// When to look again, unless the bell rings first.
    pub fn next_look(&mut self, pacer: &Pacer, now: Moment) -> Option<Moment> {
        let (polls, is_too_soon) = (self.source.needs_polls(), now < pacer.next_frame());
        // While frames follow each other the next poll hears it all.
        let is_busy = polls && (is_too_soon || self.rings >= RINGS);
        self.listens = !is_busy || self.source.is_flooded();
        match polls {
            true => Some(pacer.next_poll()),
            false => self.source.next_chore(),
        }
    }

    /// For a panel that is off: the source is looked after, but not read.
    pub fn tend(&mut self, now: Moment) -> Option<Moment> {
        self.source.listen(&self.converter, now);
        self.listens = true;
        self.source.next_chore()
    }

    /// What to wait for besides the time.
    pub fn bell(&self) -> Option<BorrowedFd<'_>> {
        self.source.bell().filter(|_| self.listens)
    }
}
