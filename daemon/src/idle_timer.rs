//! Tracks whether a panel (COG or TFT) is idle, from its activity and the time of day.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::idle::{Activity, IdleRules, LastActive};
use paneld_linux::clock::ClockJumpWatch;

use crate::board::Board;
use crate::panel::{Dimming, Panel, Wishes};

/// The longest time between two readings of the wall clock, for a panel that has `night` set. The
/// clock has to be polled because there is no notification of summer time or of a new time zone.
const CLOCK_CHECK_INTERVAL: Duration = Duration::from_secs(60);

/// A panel thread's record of recent activity, from which it decides when the panel is idle and
/// how bright it may be.
pub struct IdleTimer {
    /// The panel's idle settings, or `None` if it never becomes idle.
    rules: Option<IdleRules>,
    /// The state that was requested of the panel at the last `update`.
    wishes: Wishes,
    /// The times of the latest activity, from which the idle timeouts run.
    last_active: LastActive,
    /// True if the wall clock was within the hours of the panel's `night` setting when it was last
    /// read.
    is_night: bool,
    /// The time at which to read the wall clock again, or `None` if the panel has no `night`.
    next_clock_check: Option<Moment>,
    /// The watch that detects when the wall clock is set. It is `None` if the panel has no `night`,
    /// or if the watch could not be created.
    jump_watch: Option<ClockJumpWatch>,
}

impl IdleTimer {
    /// Creates the timer for a thread that is starting. A panel that a crashed process left idle
    /// stays idle, and one that it left awake stays awake.
    pub fn new(board: &impl Board, panel: &Panel) -> Self {
        let mut timer = Self::from_config(panel, panel.wishes(), board.now());
        let now = board.now();
        if timer.wishes.wakes > 0 {
            timer.last_active.woken = Some(now);
        }
        if panel.status().is_idle {
            timer.last_active.by_day = None;
        }
        timer.update_night(board, now);
        timer
    }

    /// Creates a timer from the panel's current configuration, with the daytime idle timeout
    /// starting at `now`. The wall clock is not read yet.
    fn from_config(panel: &Panel, wishes: Wishes, now: Moment) -> Self {
        let rules = panel.config().idle.clone();
        let has_night = rules.as_ref().is_some_and(|rules| rules.night.is_some());
        Self {
            rules,
            wishes,
            last_active: LastActive { by_day: Some(now), woken: None },
            is_night: false,
            next_clock_check: has_night.then_some(now),
            jump_watch: if has_night { ClockJumpWatch::new() } else { None },
        }
    }

    /// Records any activity that `wishes` shows since the last call, applies a reloaded
    /// configuration, and checks whether it is night. It may block on a mutex or on reading a file.
    pub fn update(&mut self, board: &impl Board, panel: &Panel, wishes: Wishes, now: Moment) {
        let previous = std::mem::replace(&mut self.wishes, wishes);
        if wishes.reloads != previous.reloads {
            *self = Self::from_config(panel, wishes, now);
        }
        if shows_activity(&previous, &wishes) {
            self.last_active.woken = Some(now);
        }
        self.update_night(board, now);
    }

    /// Reads the wall clock and updates `is_night`, if the clock has been set or the next check is
    /// scheduled for now. Does nothing for a panel without `night`.
    fn update_night(&mut self, board: &impl Board, now: Moment) {
        let Some(night) = self.rules.as_ref().and_then(|rules| rules.night) else { return };
        let has_clock_jumped = self.jump_watch.as_ref().is_some_and(ClockJumpWatch::has_jumped);
        let is_check_due = self.next_clock_check.is_some_and(|at| at <= now);
        if has_clock_jumped || is_check_due {
            let status = night.status_at(board.time_of_day());
            self.is_night = status.is_night;
            self.next_clock_check = Some(now + status.valid_for.min(CLOCK_CHECK_INTERVAL));
        }
    }

    /// Returns a file descriptor that becomes readable when the wall clock is set, and stays so
    /// until the next `update`. Returns `None` if the clock is not being watched.
    pub fn clock_jump_fd(&self) -> Option<BorrowedFd<'_>> {
        self.jump_watch.as_ref().map(ClockJumpWatch::as_fd)
    }

    /// Returns true if a new picture currently wakes the panel and restarts its idle timeout: the
    /// panel's `wake_on` includes pictures, and it is not night.
    pub fn counts_pictures(&self) -> bool {
        !self.is_night
            && self.rules.as_ref().is_some_and(|rules| rules.wake_on.contains(&Activity::Picture))
    }

    /// Restarts the idle timeout for a new picture, if pictures currently count as activity.
    pub fn on_new_picture(&mut self, now: Moment) {
        if self.counts_pictures() {
            self.last_active.by_day = Some(now);
        }
    }

    /// Restarts the idle timeout at `now`. At night, this keeps the panel awake only if it was
    /// still awake at `previous_step` (when its thread last updated this timer), so it never wakes
    /// a panel that night has made idle.
    pub fn restart(&mut self, previous_step: Moment, now: Moment) {
        if self.is_night && self.brightness_limit(previous_step).is_none() {
            self.last_active.woken = Some(now);
        }
        self.last_active.by_day = Some(now);
    }

    /// Returns the time, past or future, from which the panel is idle unless there is more
    /// activity. Returns `None` if no timeout applies, or while the key named `presence` (a sensor
    /// that shows that somebody is there) is held.
    fn idle_from(&self) -> Option<Moment> {
        if self.wishes.is_presence_held {
            return None;
        }
        self.rules.as_ref()?.idle_from(self.last_active, self.is_night)
    }

    /// Returns the highest brightness (0 to 100) that the panel may have while it is idle, or
    /// `None` if it is not idle at `now`.
    pub fn brightness_limit(&self, now: Moment) -> Option<u8> {
        let rules = self.rules.as_ref()?;
        let is_idle = self.idle_from().is_some_and(|at| at <= now);
        is_idle.then_some(rules.brightness)
    }

    /// Returns the level (1 to 100) that the light should have at `now`, or `None` for off. This is
    /// the user's brightness, capped at the idle brightness while the panel is idle.
    pub fn level(&self, now: Moment) -> Option<f64> {
        let level = self.wishes.light.level(now)?;
        match self.brightness_limit(now) {
            Some(0) => None,
            Some(limit) => Some(level.min(limit.into())),
            None => Some(level),
        }
    }

    /// Returns the next time at which the idle state may change without any activity: when the
    /// timeout expires, or when the wall clock has to be read. Returns `None` if neither is
    /// pending.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        let timeout = self.idle_from().filter(|at| *at > now);
        earliest([timeout, self.next_clock_check])
    }

    /// Publishes on `panel` whether it is idle, and whether that has dimmed its light. A panel for
    /// which `is_on` is false is always reported as not idle.
    pub fn report(&self, panel: &Panel, is_on: bool, now: Moment) {
        let limit = if is_on { self.brightness_limit(now) } else { None };
        let is_dimmed = limit.is_some_and(|limit| {
            limit < self.wishes.light.target() && (limit == 0 || panel.config().can_dim())
        });
        panel.report_dimming(Dimming { is_dark: limit == Some(0), is_dimmed });
        panel.report_idle(limit.is_some());
    }
}

/// Returns true if the change from `previous` to `current` wakes an idle panel: a new brightness, a
/// key or an alert, a change of presence, or a client's request that waits for its result, such as
/// `Wake` or `SetPower`.
fn shows_activity(previous: &Wishes, current: &Wishes) -> bool {
    // A reload increments `requests` too, but is no reason to light up at night.
    let client_requests = |wishes: &Wishes| wishes.requests.wrapping_sub(wishes.reloads);
    current.light != previous.light
        || current.wakes != previous.wakes
        || current.is_presence_held != previous.is_presence_held
        || client_requests(current) != client_requests(previous)
}
