//! Decides when to read a COG panel's source: at once if inotify reports a complete frame, and
//! otherwise by polling at the frame rate.

use std::os::fd::BorrowedFd;
use std::path::Path;

use paneld_config::CogConfig;
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::{DuePoll, Pacer};
use paneld_core::picture::{Converter, Picture};
use paneld_linux::source::Source;

/// The number of wake-ups without a new picture after which inotify is ignored until the next poll.
///
/// Writing one frame causes a few events, but a writer that keeps repeating the same picture must
/// not cost more than polling does.
const MAX_FRUITLESS_WAKEUPS: u32 = 6;

/// The result of checking the source for a new picture.
#[derive(Default)]
pub struct SourceUpdate {
    /// The time from which the new picture counts as waiting to be sent, or `None` if the picture
    /// is unchanged or was not read.
    pub changed_since: Option<Moment>,
    /// The number of scheduled polls that were skipped because the thread was late.
    pub missed_polls: u32,
}

/// Reads a panel's source (the framebuffer that it mirrors), and converts its pixels to dots.
pub struct SourceReader {
    /// The framebuffer that is read.
    source: Source,
    /// The converter that scales and dithers the source, and holds the resulting dots.
    converter: Converter,
    /// The number of wake-ups that found no new picture since the last scheduled poll or the last
    /// new picture.
    fruitless_wakeups: u32,
    /// True if an inotify event should end the thread's next wait.
    wakes_on_inotify: bool,
    /// True if nothing had drawn on the source yet when it was last read.
    was_empty: bool,
}

impl SourceReader {
    /// Creates a reader for the source that `cog` names. If that is the built-in framebuffer, its
    /// file is created at `path`.
    pub fn new(cog: &CogConfig, path: &Path) -> Self {
        Self {
            source: Source::new(cog, path.into()),
            converter: Converter::new(cog.conversion, cog.size()),
            fruitless_wakeups: 0,
            wakes_on_inotify: true,
            was_empty: true,
        }
    }

    /// Returns the picture that was last read, converted to the panel's size and levels.
    pub fn dots(&self) -> &Picture {
        self.converter.dots()
    }

    /// Returns true if no frame has been read yet, or if the source is the daemon's own framebuffer
    /// file and no program has drawn in it. A kernel or Xvfb source is never empty once it is read.
    pub fn is_empty(&self) -> bool {
        self.source.is_empty()
    }

    /// Returns the reason why the last read gave no frame, if it failed.
    pub fn fault(&self) -> Option<&Fault> {
        self.source.fault()
    }

    /// Returns true if the source has to be polled, because it can change without an inotify event.
    pub fn is_polled(&self) -> bool {
        self.source.needs_polls()
    }

    /// Handles pending inotify events, and reads the source if a poll is scheduled for now, or if a
    /// frame is ready and the frame rate allows it. Advances `pacer`'s poll schedule. A new picture
    /// is then available from `dots`.
    pub fn read_if_due(&mut self, pacer: &mut Pacer, now: Moment) -> SourceUpdate {
        let was_polled = self.source.needs_polls();
        let is_frame_ready = self.source.handle_events(&self.converter, now);
        if !was_polled {
            pacer.resume_polls(now);
        }
        let (since, missed_polls) = match pacer.poll(now) {
            Some(DuePoll { deadline, missed }) => {
                self.fruitless_wakeups = 0;
                (deadline, missed)
            }
            None if is_frame_ready && now >= pacer.next_frame() => {
                self.fruitless_wakeups += 1;
                (now, 0)
            }
            None => {
                if self.source.needs_polls() {
                    self.fruitless_wakeups += 1;
                } else {
                    self.fruitless_wakeups = 0;
                }
                return SourceUpdate::default();
            }
        };

        let have_dots_changed = self.source.poll(&mut self.converter, now);
        let is_empty = self.source.is_empty();
        let has_changed = have_dots_changed || is_empty != self.was_empty;
        self.was_empty = is_empty;
        if has_changed {
            self.fruitless_wakeups = 0;
            pacer.restart_polls(since.max(pacer.next_frame()));
        }
        SourceUpdate { changed_since: has_changed.then_some(since), missed_polls }
    }

    /// Decides whether inotify may end the thread's next wait, and returns the time at which to
    /// call `read_if_due` again. `None` means that only an inotify event requires that.
    pub fn schedule_next_read(&mut self, pacer: &Pacer, now: Moment) -> Option<Moment> {
        let is_polled = self.source.needs_polls();
        let is_too_soon = now < pacer.next_frame();
        // While frames follow each other closely, the next poll handles all their events anyway.
        let is_busy = is_polled && (is_too_soon || self.fruitless_wakeups >= MAX_FRUITLESS_WAKEUPS);
        self.wakes_on_inotify = !is_busy || self.source.is_flooded();
        if is_polled { Some(pacer.next_poll()) } else { self.source.next_deadline() }
    }

    /// Handles the pending inotify events and timers of the source's file, but reads no frame. This
    /// is for a panel that is off or dark.
    ///
    /// Returns the time at which to call it again, or `None` if only an inotify event requires
    /// that.
    pub fn maintain(&mut self, now: Moment) -> Option<Moment> {
        self.source.handle_events(&self.converter, now);
        self.wakes_on_inotify = true;
        self.source.next_deadline()
    }

    /// Returns the inotify file descriptor that the thread's next wait should poll. Returns `None`
    /// if the source has none, or if its events can wait for the next scheduled poll.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        if self.wakes_on_inotify { self.source.inotify() } else { None }
    }
}
