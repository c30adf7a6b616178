//! From a TFT's wishes and idle time to the goal of its sequence, and back to its status.

use paneld_config::{LightConfig, TftConfig};
use paneld_core::clock::{Moment, earliest};

use super::control::{Control, Goal, Next};
use crate::board::Board;
use crate::idle_timer::IdleTimer;
use crate::panel::{Panel, State, Wishes};

pub struct Runner<'a, B: Board> {
    board: &'a B,
    panel: &'a Panel,
    pub control: Control<'a, B>,
    idle_timer: IdleTimer,
    /// As of the last step.
    wishes: Wishes,
    last_step: Moment,
    /// A crashed process left it idle, so coming up to that again is no start.
    is_being_taken_over: bool,
    /// The last of `Wishes::reloads` whose timing has been taken.
    reloads: u64,
}

/// Being idle is only a lower level, so the sequence knows nothing of it.
fn goal(wishes: Wishes, idle_timer: &IdleTimer, now: Moment) -> Goal {
    match wishes {
        Wishes { stop: true, .. } => Goal::Shutdown,
        Wishes { power: false, .. } => Goal::Off,
        _ => Goal::On(idle_timer.level(now)),
    }
}

impl<'a, B: Board> Runner<'a, B> {
    pub fn new(board: &'a B, panel: &'a Panel, tft: &'a TftConfig, light: &'a LightConfig) -> Self {
        let (wishes, idle_timer) = (panel.wishes(), IdleTimer::new(board, panel));
        let control = Control::new(board, tft, light, goal(wishes, &idle_timer, board.now()));
        Self {
            board,
            panel,
            last_step: board.now(),
            is_being_taken_over: panel.status().is_idle,
            control,
            idle_timer,
            wishes,
            reloads: 0,
        }
    }

    pub fn goal(&self, now: Moment) -> Goal {
        goal(self.wishes, &self.idle_timer, now)
    }

    /// Returns when told to stop, with the panel down.
    pub fn run(&mut self) {
        loop {
            let due = match self.step() {
                Next::Now => continue,
                Next::At(due) => Some(due),
                Next::Settled if self.wishes.stop => return,
                Next::Settled => None,
            };
            // A jump that is not taken note of would end each wait at once.
            let jumps = self.idle_timer.clock_jump_fd().filter(|_| !self.control.is_urgent());
            self.panel.wait_or_poll(due, [jumps, None]);
        }
    }

    /// Makes at most one edge.
    pub fn step(&mut self) -> Next {
        // While an upper limit runs, this thread waits for no lock: an ordinary thread could be
        // holding it. Whoever is changing the wishes wakes this thread afterwards.
        let is_urgent = self.control.is_urgent();
        let latest =
            if is_urgent { self.panel.try_wishes() } else { Some(self.panel.wishes()) };
        let wishes = latest.unwrap_or(self.wishes);
        if std::mem::replace(&mut self.wishes, wishes).requests != wishes.requests {
            self.control.hurry();
        }
        let now = self.board.now();
        if !is_urgent {
            self.update_idle_and_timing(now);
            self.report(now);
        }
        let goal = self.goal(now);
        let next = self.control.step(goal);
        let light_changes = earliest([wishes.light.next_step(now), self.idle_timer.deadline(now)])
            .filter(|_| matches!(goal, Goal::On(_)) && !self.control.is_urgent());
        match (next, light_changes) {
            (Next::At(due), Some(change)) => Next::At(due.min(change)),
            (Next::Settled, Some(change)) => Next::At(change),
            (next, _) => next,
        }
    }

    fn update_idle_and_timing(&mut self, now: Moment) {
        self.idle_timer.update(self.board, self.panel, self.wishes, now);
        let (goal, last_step) = (self.goal(now), std::mem::replace(&mut self.last_step, now));
        self.control.poll_video(goal);
        // The idle time counts from when it is lit, however late its video comes.
        let is_starting = self.control.state(goal) == State::Starting;
        self.is_being_taken_over &= is_starting;
        if is_starting && !self.is_being_taken_over {
            self.idle_timer.restart(last_step, now);
        }
        if self.wishes.reloads != self.reloads && self.control.set_timing(self.panel.config().tft())
        {
            self.reloads = self.wishes.reloads;
        }
    }

    fn report(&self, now: Moment) {
        let (control, goal) = (&self.control, self.goal(now));
        // Without video the touch has to reach the compositor, or that would never unblank.
        let is_on = matches!(goal, Goal::On(_)) && control.has_video() && control.fault().is_none();
        self.idle_timer.report(self.panel, is_on, now);
        self.panel.report_measurements(control.measurements());
        let input_fault = self.panel.input_fault();
        let fault = control.fault().or(control.video_fault(goal)).or(input_fault.as_ref());
        let answered = control.is_settled(goal).then_some(self.wishes.requests);
        self.panel.report(control.state(goal), fault, answered);
    }
}
