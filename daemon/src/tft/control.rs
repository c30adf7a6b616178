//! Executes a TFT's power sequence on its pins and dimmer, and handles failures and loss of video.
//!
//! "Height" means the number of signals that are high, counted from VDD. See
//! `paneld_core::tft_sequence`.

use std::time::Duration;

use paneld_config::{LightConfig, Located, TftConfig};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};
use paneld_core::tft_sequence::{Edge, Interval, Measurements, Sequence, Signal, Step};

use super::rails::Rails;
use super::video::Video;
use crate::board::Board;
use crate::panel::State;

/// The time between attempts to open a device that is missing. It is short, because an attempt
/// costs the panel nothing.
const REOPEN_INTERVAL: Duration = Duration::from_secs(1);
/// The delay before the first retry after a failure to raise or lower a signal. It is long, because
/// each retry costs the panel a power cycle. It doubles with each further failure.
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(5);
/// The upper limit of the delay between retries after a failure to raise or lower a signal.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(300);
/// The number of times that a failure to lower a signal is retried at once, before the signal's
/// pins or dimmer are closed.
const FALLING_EDGE_RETRIES: u32 = 2;
/// The lowest brightness at which a dimmer is on, on the scale of 1 to 100 of `Dimmer::set`.
const MIN_LEVEL: f64 = 1.0;

/// The state that the power sequence should bring a TFT panel to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// The panel is powered down because its thread is stopping, so a fault is not retried.
    Shutdown,
    /// The panel is powered down. Devices that have failed are still retried.
    Off,
    /// The panel is powered up, with its backlight at this level (1 to 100), or off for `None`.
    On(Option<f64>),
}

/// When the caller should run the next step of a TFT's power sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    /// The next step should run immediately.
    Now,
    /// The next step should run at this time, or earlier if the goal changes.
    At(Moment),
    /// No step is needed until the goal changes.
    Settled,
}

/// Moves a TFT panel towards a `Goal`, one edge (a rise or fall of one power or backlight signal)
/// at a time. After a failure or a loss of video it powers the panel down in order, and later up
/// again.
pub struct Control<'a, B: Board> {
    board: &'a B,
    /// The pins and the dimmer that carry the signals.
    rails: Rails<'a, B>,
    /// The state machine that decides which signal rises or falls next, and when.
    sequence: Sequence,
    /// The name of the display connector whose video signal the panel needs, or `None` if the
    /// panel is powered regardless of video.
    connector: Option<&'a Located<String>>,
    /// The debounced state of the connector's video signal.
    video: Video,
    /// True if the panel has finished powering up, and has been wanted on without a fault ever
    /// since. It stays true while only the backlight is switched off or on for brightness 0.
    is_up: bool,
    /// The rise or fall of a signal that is being made, recorded in case a panic interrupts it. It
    /// is `None` between edges.
    edge_in_progress: Option<Edge>,
    /// The failure that keeps the panel down until `retry_at`, if there is one.
    fault: Option<Fault>,
    /// The count of consecutive failures, from which the retry delay is computed.
    backoff: Backoff,
    /// The earliest time at which the devices are claimed again after a fault.
    retry_at: Moment,
}

impl<'a, B: Board> Control<'a, B> {
    /// Claims the panel's pins and dimmer without changing them. A device that cannot be opened is
    /// recorded as the fault, and is retried by later steps.
    ///
    /// A panel that is already powered exactly as `goal` requires is adopted as it is. Otherwise,
    /// the following steps first lower any signals that are high.
    pub fn new(board: &'a B, tft: &'a TftConfig, light: &'a LightConfig, goal: Goal) -> Self {
        let mut control = Self {
            board,
            rails: Rails::new(board, tft, light),
            sequence: Sequence::new(tft.timing, board.now()),
            connector: tft.connector.as_ref(),
            video: Video::default(),
            is_up: false,
            edge_in_progress: None,
            fault: None,
            backoff: Backoff::default(),
            retry_at: Moment::ZERO,
        };
        control.poll_video(goal);
        control.claim(control.effective_goal(goal));
        control
    }

    /// Reads the connector's video signal, if `goal` is on and the time of the next poll has come.
    /// Does nothing without a connector, or while the logic supply is on without video (the
    /// intervals T2 and T9, which have upper limits).
    pub fn poll_video(&mut self, goal: Goal) {
        let Some(connector) = self.connector else { return };
        if self.is_urgent() {
            return;
        }
        let is_wanted = matches!(goal, Goal::On(_));
        self.video.poll(is_wanted, self.board.now(), || {
            self.board.video(connector).map_err(|why| {
                connector.place.fault(format!(
                    "{} has no signal: {why}; the panel comes on by itself once it has one",
                    connector.value
                ))
            })
        });
    }

    /// Returns `goal`, except that `Goal::On` becomes `Goal::Off` while there is no video signal.
    fn effective_goal(&self, goal: Goal) -> Goal {
        match goal {
            Goal::On(_) if !self.has_video() => Goal::Off,
            goal => goal,
        }
    }

    /// Returns true if the connector has a video signal, or if no connector is configured. A signal
    /// that has only just appeared does not count yet, and one whose loss is unconfirmed still
    /// does.
    pub fn has_video(&self) -> bool {
        self.connector.is_none() || self.video.is_present()
    }

    /// Returns the reason why there is no video signal, if `goal` is on and a confirmed absence of
    /// video keeps the panel off. Returns `None` otherwise, including while the signal is not yet
    /// confirmed either way.
    pub fn video_fault(&self, goal: Goal) -> Option<&Fault> {
        if matches!(goal, Goal::On(_)) { self.video.fault() } else { None }
    }

    /// Returns true if `goal` is on, but the video signal is not yet confirmed as either present or
    /// absent. This is the case when a signal has just appeared.
    fn awaits_video(&self, goal: Goal) -> bool {
        self.effective_goal(goal) != goal && self.video_fault(goal).is_none()
    }

    /// Polls the video signal, and raises or lowers at most one power or backlight signal towards
    /// `goal`. Returns when to call it again.
    pub fn step(&mut self, goal: Goal) -> Next {
        self.poll_video(goal);
        if self.sequence.height() == 0 {
            self.video.confirm_loss();
        }
        // T3 has to pass again once the video is back, so this power-down must not be reversed.
        if self.video_fault(goal).is_some() {
            self.sequence.retreat();
        }
        let next = self.step_towards(self.effective_goal(goal));
        let polls_video =
            self.connector.is_some() && matches!(goal, Goal::On(_)) && !self.is_urgent();
        match next {
            Next::At(due) if polls_video => Next::At(due.min(self.video.next_poll())),
            Next::Settled if polls_video => Next::At(self.video.next_poll()),
            next => next,
        }
    }

    /// Updates the dimmer's level, and raises or lowers at most one signal towards `goal`, which
    /// must come from `effective_goal`. Returns when to call it again.
    ///
    /// While there is a fault, it powers the panel down instead, and claims the devices again once
    /// the retry delay has passed.
    fn step_towards(&mut self, goal: Goal) -> Next {
        let level = if let Goal::On(Some(level)) = goal { Some(level) } else { None };
        let wanted_height = if self.fault.is_some() { 0 } else { self.height_for(goal) };

        // Setting a level switches the dimmer on, so that is done here only if the PWM signal is
        // already high and is to stay high.
        let pwm_stays_high = wanted_height > Signal::Pwm.rung()
            && self.sequence.height() > Signal::Pwm.rung()
            && !self.sequence.is_retreating();
        if pwm_stays_high && let Some(level) = level {
            let result = self.rails.dim(level);
            if let Err(fault) = result {
                self.fail(fault);
                return Next::Now;
            }
        }

        let now = self.board.now();
        let step = self.sequence.next_step(wanted_height, now);
        self.is_up = wanted_height > 0 && (self.is_up || step == Step::Settled);
        match step {
            Step::Make(edge) => {
                self.make_edge(edge, level.unwrap_or(MIN_LEVEL), now);
                Next::Now
            }
            Step::WaitUntil(due) => Next::At(due),
            Step::Settled if self.fault.is_none() || goal == Goal::Shutdown => {
                if self.is_up {
                    self.backoff.succeed();
                }
                Next::Settled
            }
            // In the remaining cases, a fault has brought the panel down.
            Step::Settled if now < self.retry_at => Next::At(self.retry_at),
            Step::Settled => {
                self.claim(goal);
                Next::Now
            }
        }
    }

    /// Applies the intervals of a reloaded configuration, and returns true. Returns false and
    /// changes nothing if the panel is in the middle of powering up or down, or if `tft` is `None`.
    pub fn try_set_timing(&mut self, tft: Option<&TftConfig>) -> bool {
        let Some(tft) = tft else { return false };
        let is_at_rest = self.is_up || self.sequence.height() == 0;
        if is_at_rest {
            self.sequence.set_timing(tft.timing);
        }
        is_at_rest
    }

    /// Cancels the retry delay, so that a fault is retried as soon as the panel is down.
    pub fn skip_retry_delay(&mut self) {
        self.retry_at = Moment::ZERO;
    }

    /// Records a panic in `step` as a fault, so that further steps power the panel down. An edge (a
    /// signal's rise or fall) that the panic interrupted counts as made, like any other edge that
    /// failed.
    pub fn recover_from_panic(&mut self) {
        if let Some(edge) = self.edge_in_progress.take() {
            let now = self.board.now();
            self.sequence.record_edge(edge, now, now);
        }
        self.fail(Fault::panicked());
    }

    /// Returns true while the logic supply (VDD) is on without the video (LVDS), which is T2 at
    /// power-up and T9 at power-down. Those intervals have upper limits, so the thread must not
    /// block on anything else.
    pub fn is_urgent(&self) -> bool {
        self.sequence.is_urgent()
    }

    /// Returns the failure that keeps the panel down, if there is one. Missing video is not a
    /// failure; see `video_fault`.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    /// Returns the state to report to clients, for a panel that is being moved towards `goal`.
    pub fn state(&self, goal: Goal) -> State {
        if self.fault.is_some() {
            return State::Fault;
        }
        if self.sequence.is_retreating() {
            return State::Stopping;
        }
        if self.awaits_video(goal) {
            return State::Starting;
        }
        let height = self.sequence.height();
        match self.effective_goal(goal) {
            Goal::On(_) if height >= self.height_for(goal) || self.is_up => State::On,
            Goal::On(_) => State::Starting,
            Goal::Off | Goal::Shutdown if height > 0 => State::Stopping,
            Goal::Off | Goal::Shutdown => State::Off,
        }
    }

    /// Returns true if a request for `goal` can be answered: the panel has reached `goal`, is down
    /// for lack of video, or has failed and is down until the next retry.
    pub fn is_settled(&self, goal: Goal) -> bool {
        if self.fault.is_some() {
            return self.sequence.height() == 0 && self.retry_at > self.board.now();
        }
        if self.awaits_video(goal) {
            return false;
        }
        let wanted_height = self.height_for(self.effective_goal(goal));
        !self.sequence.is_retreating() && self.sequence.height() == wanted_height
    }

    /// Returns the measured intervals of the power sequence, and how often one exceeded its upper
    /// limit. An interval that starts or ends at a signal that is not wired is only a wait, and is
    /// left out.
    pub fn measurements(&self) -> Measurements {
        let mut measurements = self.sequence.measurements;
        for (interval, length) in Interval::ALL.iter().zip(&mut measurements.intervals) {
            let span = interval.span();
            if !self.rails.is_wired(span.start) || !self.rails.is_wired(span.end.signal) {
                *length = None;
            }
        }
        measurements
    }

    /// Returns the number of signals, counted in power-up order from the logic supply (VDD), that
    /// are high once `goal` is reached.
    fn height_for(&self, goal: Goal) -> usize {
        // Brightness 0 lowers the topmost backlight signal that is wired, as a step of the
        // sequence.
        let light_switch = [Signal::LedEnable, Signal::Pwm, Signal::Vled]
            .into_iter()
            .find(|signal| self.rails.is_wired(*signal));
        match (goal, light_switch) {
            (Goal::Shutdown | Goal::Off, _) => 0,
            (Goal::On(None), Some(light_switch)) => light_switch.rung(),
            (Goal::On(_), _) => Signal::ALL.len(),
        }
    }

    /// Opens the devices that are not open, and restarts the sequence from the state in which they
    /// are found. Unless that is exactly the state of `goal`, the panel is first powered down.
    ///
    /// Clears the current fault, or replaces it if a device cannot be opened.
    fn claim(&mut self, goal: Goal) {
        let found = self.rails.claim(self.height_for(goal));
        let now = self.board.now();
        // The state of the unwired signals directly above the topmost high one cannot be read.
        let unwired = if found.height > 0 {
            let above = Signal::ALL[found.height..].iter();
            above.take_while(|signal| !self.rails.is_wired(**signal)).count()
        } else {
            0
        };
        self.sequence.adopt(found.height, unwired, now);
        if !found.is_as_wanted {
            self.sequence.retreat();
        }
        self.fault = found.fault;
        self.retry_at = now + REOPEN_INTERVAL;
    }

    /// Drives `edge` (a signal's rise or fall) on the hardware, and records it in the sequence as
    /// having started at `began`. `level` (1 to 100) is the brightness for a rising PWM edge.
    ///
    /// A failure sets the fault, but the edge is still recorded: a rise that failed may have
    /// happened, so it has to be undone in its turn.
    fn make_edge(&mut self, edge: Edge, level: f64, began: Moment) {
        self.edge_in_progress = Some(edge);
        if let Err(fault) = self.rails.make_edge(edge, level) {
            if !edge.rises {
                self.retry_falling_edge(edge, level);
            }
            self.fail(fault);
        }
        self.edge_in_progress = None;
        self.sequence.record_edge(edge, began, self.board.now());
    }

    /// Retries a falling edge that has failed. If every retry fails too, releases the signal's
    /// devices, so that a pull-down resistor can take the line low.
    fn retry_falling_edge(&mut self, edge: Edge, level: f64) {
        for _ in 0..FALLING_EDGE_RETRIES {
            let result = self.rails.make_edge(edge, level);
            if result.is_ok() {
                return;
            }
        }
        self.rails.release(edge.signal);
    }

    /// Stores `fault`, which makes the following steps power the panel down, and schedules a retry.
    /// Does nothing if there already is a fault.
    fn fail(&mut self, fault: Fault) {
        if self.fault.is_none() {
            let now = self.board.now();
            self.backoff.fail(now, FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
            self.retry_at = self.backoff.pending_retry(now).unwrap_or(now);
            self.fault = Some(fault);
        }
    }
}
