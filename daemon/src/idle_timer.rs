//! Whether a panel of either kind is idle, by its activity and the time of day.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::idle::{Activity, IdleRules, LastActive};
use paneld_linux::clock::JumpWatch;

use crate::board::Board;
use crate::panel::{Dimming, Panel, Wishes};

/// Summer time and a new time zone are not announced, so the clock is read this often.
const CLOCK_CHECK_INTERVAL: Duration = Duration::from_secs(60);

pub struct IdleTimer {
    rules: Option<IdleRules>,
    /// As of the last `follow`.
    wishes: Wishes,
    last: LastActive,
    is_night: bool,
    next_look: Option<Moment>,
    jumps: Option<JumpWatch>,
}

impl IdleTimer {
    /// A panel that a crashed process left idle or awake stays so.
    pub fn new(board: &impl Board, panel: &Panel) -> Self {
        let (mut timer, now) = (Self::starting(panel, panel.wishes(), board.now()), board.now());
        timer.last.woken = (timer.wishes.wakes > 0).then_some(now);
        timer.last.by_day.take_if(|_| panel.status().is_idle);
        timer.update_night(board, now);
        timer
    }

    fn starting(panel: &Panel, wishes: Wishes, now: Moment) -> Self {
        let rules = panel.config().idle.clone();
        let night = rules.as_ref().and_then(|rules| rules.night);
        Self {
            rules,
            wishes,
            last: LastActive { by_day: Some(now), woken: None },
            is_night: false,
            next_look: night.map(|_| now),
            jumps: night.and_then(|_| JumpWatch::new()),
        }
    }

    /// Takes note of what has been asked of the panel, and of the time. It may wait for a lock or a file.
    pub fn update(&mut self, board: &impl Board, panel: &Panel, wishes: Wishes, now: Moment) {
        let before = std::mem::replace(&mut self.wishes, wishes);
        if wishes.reloads != before.reloads {
            *self = Self::starting(panel, wishes, now);
        }
        // A reload is a request too, but no reason to light up at night.
        let signs_of_life = |of: Wishes| {
            (of.light, of.wakes, of.is_presence_held, of.requests.wrapping_sub(of.reloads))
        };
        if signs_of_life(wishes) != signs_of_life(before) {
            self.last.woken = Some(now);
        }
        self.update_night(board, now);
    }

    fn update_night(&mut self, board: &impl Board, now: Moment) {
        let Some(night) = self.rules.as_ref().and_then(|rules| rules.night) else { return };
        if self.jumps.as_ref().is_some_and(JumpWatch::has_jumped)
            || self.next_look.is_some_and(|at| at <= now)
        {
            let (is_night, left) = night.at(board.time_of_day());
            (self.is_night, self.next_look) = (is_night, Some(now + left.min(CLOCK_CHECK_INTERVAL)));
        }
    }

    /// It can be read when the clock has been set.
    pub fn clock_jump_fd(&self) -> Option<BorrowedFd<'_>> {
        self.jumps.as_ref().map(JumpWatch::as_fd)
    }

    pub fn counts_pictures(&self) -> bool {
        !self.is_night
            && self.rules.as_ref().is_some_and(|rules| rules.wake_on.contains(&Activity::Picture))
    }

    pub fn on_new_picture(&mut self, now: Moment) {
        if self.counts_pictures() {
            self.last.by_day = Some(now);
        }
    }

    /// Starts the idle time anew. At night that takes a panel that was still awake at `before`.
    pub fn restart(&mut self, before: Moment, now: Moment) {
        if self.is_night && self.brightness_limit(before).is_none() {
            self.last.woken = Some(now);
        }
        self.last.by_day = Some(now);
    }

    fn begins(&self) -> Option<Moment> {
        let rules = self.rules.as_ref().filter(|_| !self.wishes.is_presence_held)?;
        rules.begins(self.last, self.is_night)
    }

    /// The most brightness that it may have, if it is idle.
    pub fn brightness_limit(&self, now: Moment) -> Option<u8> {
        self.begins().filter(|at| *at <= now).and(self.rules.as_ref()).map(|rules| rules.brightness)
    }

    /// The user's brightness, or less while the panel is idle.
    pub fn level(&self, now: Moment) -> Option<f64> {
        let level = self.wishes.light.level(now)?;
        match self.brightness_limit(now) {
            Some(most) => (most > 0).then(|| level.min(most.into())),
            None => Some(level),
        }
    }

    /// When that may change by itself.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        earliest([self.begins().filter(|at| *at > now), self.next_look])
    }

    /// A panel is idle only while it `is_on`.
    pub fn report(&self, panel: &Panel, is_on: bool, now: Moment) {
        let most = self.brightness_limit(now).filter(|_| is_on);
        let is_dimmed = most.is_some_and(|most| {
            most < self.wishes.light.target() && (most == 0 || panel.config().can_dim())
        });
        panel.report_dimming(Dimming { is_dark: most == Some(0), is_dimmed });
        panel.report_idle(most.is_some());
    }
}
