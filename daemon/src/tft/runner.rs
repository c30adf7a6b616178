//! The main loop of a TFT panel's thread. It turns the requested state and the idle timer into a
//! goal for the power sequence, and publishes the resulting status.

use paneld_config::{LightConfig, TftConfig};
use paneld_core::clock::{Moment, earliest};

use super::control::{Control, Goal, Next};
use crate::board::Board;
use crate::idle_timer::IdleTimer;
use crate::panel::{Panel, State, Wishes};

/// The state of a TFT panel's thread, which connects the shared `Panel` to the power sequence.
pub struct Runner<'a, B: Board> {
    board: &'a B,
    /// The state that this thread shares with the rest of the daemon.
    panel: &'a Panel,
    /// The power sequence, together with the pins and the dimmer that it drives.
    pub control: Control<'a, B>,
    idle_timer: IdleTimer,
    /// The state that was requested of the panel at the last step.
    wishes: Wishes,
    /// The time of the last call of `step` that updated the idle timer.
    last_step: Moment,
    /// True while a panel that a crashed process left idle is being brought back to that state.
    /// That does not count as a start, and so does not restart the idle timeout.
    is_resuming_idle: bool,
    /// The value of `Wishes::reloads` for which the sequence's timing was last applied.
    applied_reloads: u64,
}

/// Returns the goal of the power sequence for the requested state `wishes`. Being idle only lowers
/// the brightness level in the goal, so the sequence itself has no idle state.
fn goal_for(wishes: Wishes, idle_timer: &IdleTimer, now: Moment) -> Goal {
    if wishes.stop {
        Goal::Shutdown
    } else if wishes.power {
        Goal::On(idle_timer.level(now))
    } else {
        Goal::Off
    }
}

impl<'a, B: Board> Runner<'a, B> {
    /// Creates the thread's state, and claims the panel's pins and dimmer without changing them.
    pub fn new(board: &'a B, panel: &'a Panel, tft: &'a TftConfig, light: &'a LightConfig) -> Self {
        let wishes = panel.wishes();
        let idle_timer = IdleTimer::new(board, panel);
        let goal = goal_for(wishes, &idle_timer, board.now());
        let control = Control::new(board, tft, light, goal);
        Self {
            board,
            panel,
            last_step: board.now(),
            is_resuming_idle: panel.status().is_idle,
            control,
            idle_timer,
            wishes,
            applied_reloads: 0,
        }
    }

    /// Returns the goal of the power sequence at `now`, for the state that was requested at the
    /// last step.
    pub fn goal(&self, now: Moment) -> Goal {
        goal_for(self.wishes, &self.idle_timer, now)
    }

    /// Runs steps, and sleeps between them, until the panel has been asked to stop and is powered
    /// down.
    pub fn run(&mut self) {
        loop {
            let deadline = match self.step() {
                Next::Now => continue,
                Next::At(due) => Some(due),
                Next::Settled if self.wishes.stop => return,
                Next::Settled => None,
            };
            // An urgent step does not update the idle timer. After a clock jump the descriptor
            // would therefore stay readable, and end every wait at once.
            let clock_jump_fd =
                if self.control.is_urgent() { None } else { self.idle_timer.clock_jump_fd() };
            self.panel.wait_or_poll(deadline, [clock_jump_fd, None]);
        }
    }

    /// Reads the requested state, publishes the status, and raises or lowers at most one power or
    /// backlight signal. Returns when to call it again.
    ///
    /// While the logic supply is on without video (the intervals T2 and T9, which have upper
    /// limits), it blocks on no mutex and publishes nothing.
    pub fn step(&mut self) -> Next {
        // An urgent step must not wait for a mutex, because a thread without real-time priority
        // could be holding it. Whoever is changing the wishes wakes this thread afterwards.
        let is_urgent = self.control.is_urgent();
        let wishes = if is_urgent {
            self.panel.try_wishes().unwrap_or(self.wishes)
        } else {
            self.panel.wishes()
        };
        let previous = std::mem::replace(&mut self.wishes, wishes);
        if wishes.requests != previous.requests {
            self.control.skip_retry_delay();
        }
        let now = self.board.now();
        if !is_urgent {
            self.update_idle_and_timing(now);
            self.report_status(now);
        }

        let goal = self.goal(now);
        let next = self.control.step(goal);
        let follows_light = matches!(goal, Goal::On(_)) && !self.control.is_urgent();
        let next_light_change = if follows_light {
            earliest([wishes.light.next_step(now), self.idle_timer.deadline(now)])
        } else {
            None
        };
        match (next, next_light_change) {
            (Next::At(due), Some(change)) => Next::At(due.min(change)),
            (Next::Settled, Some(change)) => Next::At(change),
            (next, _) => next,
        }
    }

    /// Updates the idle timer, polls the video signal, and applies the timing of a reloaded
    /// configuration. It may block, so it must not be called while `Control::is_urgent` is true,
    /// when the next signal must change within a time limit.
    fn update_idle_and_timing(&mut self, now: Moment) {
        self.idle_timer.update(self.board, self.panel, self.wishes, now);
        let goal = self.goal(now);
        let previous_step = std::mem::replace(&mut self.last_step, now);
        self.control.poll_video(goal);

        // The idle timeout counts from when the panel is lit, however late its video comes.
        let is_starting = self.control.state(goal) == State::Starting;
        if !is_starting {
            self.is_resuming_idle = false;
        } else if !self.is_resuming_idle {
            self.idle_timer.restart(previous_step, now);
        }

        if self.wishes.reloads != self.applied_reloads {
            let is_applied = self.control.try_set_timing(self.panel.config().tft());
            if is_applied {
                self.applied_reloads = self.wishes.reloads;
            }
        }
    }

    /// Publishes the panel's state, idle state, measurements and fault in its shared `Status`. A
    /// fault of the power sequence takes precedence over missing video, and that over an input's
    /// fault. Once `Control::is_settled` is true, it also marks all requests so far as answered.
    fn report_status(&self, now: Moment) {
        let control = &self.control;
        let goal = self.goal(now);
        // A panel without video must not count as idle, or its touchscreen would be grabbed. The
        // touch has to reach the compositor, which would otherwise never unblank.
        let is_on = matches!(goal, Goal::On(_)) && control.has_video() && control.fault().is_none();
        self.idle_timer.report(self.panel, is_on, now);
        self.panel.report_measurements(control.measurements());
        let input_fault = self.panel.input_fault();
        let fault = control.fault().or(control.video_fault(goal)).or(input_fault.as_ref());
        let answered = control.is_settled(goal).then_some(self.wishes.requests);
        self.panel.report_state(control.state(goal), fault, answered);
    }
}
