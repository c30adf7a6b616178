//! Whether a panel is idle, by its activity and the time of day.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::idle::{Activity, IdleRules, LastActive};
use paneld_linux::clock::JumpWatch;

use crate::board::Board;

/// Summer time and a new time zone are not announced, so the clock is read this often.
const LOOK_AT_THE_CLOCK: Duration = Duration::from_secs(60);

pub struct IdleTimer {
    rules: Option<IdleRules>,
    last: LastActive,
    is_night: bool,
    next_look: Option<Moment>,
    jumps: Option<JumpWatch>,
}

impl IdleTimer {
    pub fn new(rules: Option<&IdleRules>, now: Moment) -> Self {
        let night = rules.and_then(|rules| rules.night);
        Self {
            rules: rules.cloned(),
            last: LastActive { by_day: now, woken: None },
            is_night: false,
            next_look: night.map(|_| now),
            jumps: night.and_then(|_| JumpWatch::new()),
        }
    }

    pub fn follow_the_clock(&mut self, board: &impl Board, now: Moment) {
        let Some(night) = self.rules.as_ref().and_then(|rules| rules.night) else { return };
        if self.jumps.as_ref().is_some_and(JumpWatch::has_jumped)
            || self.next_look.is_some_and(|at| at <= now)
        {
            let (is_night, left) = night.at(board.time_of_day());
            (self.is_night, self.next_look) = (is_night, Some(now + left.min(LOOK_AT_THE_CLOCK)));
        }
    }

    /// It can be read when the clock has been set.
    pub fn clock_jumps(&self) -> Option<BorrowedFd<'_>> {
        self.jumps.as_ref().map(JumpWatch::as_fd)
    }

    pub fn wake(&mut self, now: Moment) {
        self.last.woken = Some(now);
    }

    pub fn counts_pictures(&self) -> bool {
        !self.is_night
            && self.rules.as_ref().is_some_and(|rules| rules.wake_on.contains(&Activity::Picture))
    }

    pub fn note_new_picture(&mut self, now: Moment) {
        if self.counts_pictures() {
            self.last.by_day = now;
        }
    }

    fn begins(&self) -> Option<Moment> {
        self.rules.as_ref()?.begins(self.last, self.is_night)
    }

    /// The most brightness that it may have, if it is idle.
    pub fn brightness(&self, now: Moment) -> Option<u8> {
        self.begins().filter(|at| *at <= now).and(self.rules.as_ref()).map(|rules| rules.brightness)
    }

    /// When that may change by itself.
    pub fn deadline(&self, now: Moment) -> Option<Moment> {
        earliest([self.begins().filter(|at| *at > now), self.next_look])
    }
}
