//! Runs the sequence on the rails, and decides what a failure leads to.

use std::time::Duration;

use paneld_config::{LightConfig, Located, TftConfig};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};
use paneld_core::tft_sequence::{Edge, Interval, Measurements, Sequence, Signal, Step};

use super::rails::Rails;
use super::video::Video;
use crate::board::Board;
use crate::panel::State;

/// Looking for a missing device costs the panel nothing,
const REOPEN_INTERVAL: Duration = Duration::from_secs(1);
/// but trying again after a failed edge costs it a power cycle.
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(5);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Down, and no more tries.
    Shutdown,
    Off,
    /// Up, with the light at this level or off.
    On(Option<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Now,
    At(Moment),
    /// Nothing until the goal changes.
    Settled,
}

pub struct Control<'a, B: Board> {
    board: &'a B,
    rails: Rails<'a, B>,
    sequence: Sequence,
    connector: Option<&'a Located<String>>,
    video: Video,
    /// It has come up and stayed so, whatever the light's own switch is doing.
    is_up: bool,
    /// The edge being made, in case a panic cuts it short.
    making: Option<Edge>,
    fault: Option<Fault>,
    backoff: Backoff,
    /// When the fault's devices are tried again.
    retry_at: Moment,
}

impl<'a, B: Board> Control<'a, B> {
    /// Takes the devices. A panel that is up exactly as `goal` wants it is adopted; anything else
    /// that is high will be taken down first.
    pub fn new(board: &'a B, tft: &'a TftConfig, light: &'a LightConfig, goal: Goal) -> Self {
        let mut control = Self {
            board,
            rails: Rails::new(board, tft, light),
            sequence: Sequence::new(tft.timing, board.now()),
            connector: tft.connector.as_ref(),
            video: Video::default(),
            is_up: false,
            making: None,
            fault: None,
            backoff: Backoff::default(),
            retry_at: Moment::ZERO,
        };
        control.poll_video(goal);
        control.claim(control.allowed(goal));
        control
    }

    /// Reads the connector if that is due, but not while an upper limit runs.
    pub fn poll_video(&mut self, goal: Goal) {
        let Some(connector) = self.connector.filter(|_| !self.is_urgent()) else { return };
        self.video.look(matches!(goal, Goal::On(_)), self.board.now(), || {
            self.board.video(connector).map_err(|why| {
                connector.place.fault(format!(
                    "{} has no signal: {why}; the panel comes on by itself once it has one",
                    connector.value
                ))
            })
        });
    }

    /// A panel that is wanted stays off without its video.
    fn allowed(&self, goal: Goal) -> Goal {
        match goal {
            Goal::On(_) if !self.has_video() => Goal::Off,
            goal => goal,
        }
    }

    /// Whether the panel would show something, if it were lit.
    pub fn has_video(&self) -> bool {
        self.connector.is_none() || self.video.is_present()
    }

    /// Why a panel that is wanted is held back, if that is for lack of video.
    pub fn video_fault(&self, goal: Goal) -> Option<&Fault> {
        self.video.absence().filter(|_| matches!(goal, Goal::On(_)))
    }

    /// The video has just come, and has yet to prove that it stays.
    fn awaits_video(&self, goal: Goal) -> bool {
        self.allowed(goal) != goal && self.video_fault(goal).is_none()
    }

    /// Makes at most one edge.
    pub fn step(&mut self, goal: Goal) -> Next {
        self.poll_video(goal);
        if self.sequence.height() == 0 {
            self.video.confirm_loss();
        }
        // T3 has to pass again once the video is back, so there is no turning round.
        if self.video_fault(goal).is_some() {
            self.sequence.retreat();
        }
        let next = self.step_towards(self.allowed(goal));
        let watches = self.connector.is_some() && matches!(goal, Goal::On(_)) && !self.is_urgent();
        match next {
            Next::At(due) if watches => Next::At(due.min(self.video.next_look())),
            Next::Settled if watches => Next::At(self.video.next_look()),
            next => next,
        }
    }

    fn step_towards(&mut self, goal: Goal) -> Next {
        let level = if let Goal::On(Some(level)) = goal { Some(level) } else { None };
        let wanted = if self.fault.is_some() { 0 } else { self.height_for(goal) };
        if let Some(level) = level
            && wanted > Signal::Pwm.rung()
            && self.sequence.height() > Signal::Pwm.rung()
            && !self.sequence.is_retreating()
            && let Err(fault) = self.rails.dim(level)
        {
            self.fail(fault);
            return Next::Now;
        }
        let now = self.board.now();
        let step = self.sequence.next(wanted, now);
        self.is_up = wanted > 0 && (self.is_up || step == Step::Settled);
        match step {
            Step::Make(edge) => self.make(edge, level.unwrap_or(1.0), now),
            Step::WaitUntil(due) => return Next::At(due),
            Step::Settled if self.fault.is_none() || goal == Goal::Shutdown => {
                if self.is_up {
                    self.backoff.succeed();
                }
                return Next::Settled;
            }
            Step::Settled if now < self.retry_at => return Next::At(self.retry_at),
            Step::Settled => self.claim(goal),
        }
        Next::Now
    }

    /// Takes the waits of a new configuration, unless the sequence is under way. Tells whether it did.
    pub fn set_timing(&mut self, tft: Option<&TftConfig>) -> bool {
        let is_at_rest = self.is_up || self.sequence.height() == 0;
        tft.filter(|_| is_at_rest).inspect(|tft| self.sequence.set_timing(tft.timing)).is_some()
    }

    /// Tries again after a fault as soon as the panel is down.
    pub fn hurry(&mut self) {
        self.retry_at = Moment::ZERO;
    }

    /// Carries on after a panic in `step`, taking the edge that it was making as failed.
    pub fn recover(&mut self) {
        if let Some(edge) = self.making.take() {
            let now = self.board.now();
            self.sequence.made(edge, now, now);
        }
        self.fail(Fault::panicked());
    }

    /// Whether an upper limit is running, so that the thread must not wait for anything else.
    pub fn is_urgent(&self) -> bool {
        self.sequence.is_urgent()
    }

    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    pub fn state(&self, goal: Goal) -> State {
        let height = self.sequence.height();
        match self.allowed(goal) {
            _ if self.fault.is_some() => State::Fault,
            _ if self.sequence.is_retreating() => State::Stopping,
            _ if self.awaits_video(goal) => State::Starting,
            Goal::On(_) if height >= self.height_for(goal) || self.is_up => State::On,
            Goal::On(_) => State::Starting,
            _ if height > 0 => State::Stopping,
            _ => State::Off,
        }
    }

    /// Whether it has reached `goal`, or has tried and failed.
    pub fn is_settled(&self, goal: Goal) -> bool {
        match self.fault {
            Some(_) => self.sequence.height() == 0 && self.retry_at > self.board.now(),
            None if self.awaits_video(goal) => false,
            None => {
                let height = self.height_for(self.allowed(goal));
                !self.sequence.is_retreating() && self.sequence.height() == height
            }
        }
    }

    /// An interval that ends at a signal that is not wired is only a wait, and is left out.
    pub fn measurements(&self) -> Measurements {
        let mut measurements = self.sequence.measurements;
        for (interval, length) in Interval::ALL.iter().zip(&mut measurements.intervals) {
            let (since, edge) = interval.span();
            length.take_if(|_| !self.rails.is_wired(since) || !self.rails.is_wired(edge.signal));
        }
        measurements
    }

    fn height_for(&self, goal: Goal) -> usize {
        // Brightness 0 lowers the topmost signal that is wired, which is a step of the sequence.
        let switch = [Signal::LedEnable, Signal::Pwm, Signal::Vled]
            .into_iter()
            .find(|signal| self.rails.is_wired(*signal));
        match (goal, switch) {
            (Goal::Shutdown | Goal::Off, _) => 0,
            (Goal::On(None), Some(switch)) => switch.rung(),
            (Goal::On(_), _) => Signal::ALL.len(),
        }
    }

    fn claim(&mut self, goal: Goal) {
        let claim = self.rails.claim(self.height_for(goal));
        let now = self.board.now();
        let above = Signal::ALL[claim.height..].iter().filter(|_| claim.height > 0);
        let unwired = above.take_while(|signal| !self.rails.is_wired(**signal)).count();
        self.sequence.found(claim.height, unwired, now);
        if !claim.as_wanted {
            self.sequence.retreat();
        }
        self.fault = claim.fault;
        self.retry_at = now + REOPEN_INTERVAL;
    }

    fn make(&mut self, edge: Edge, level: f64, began: Moment) {
        self.making = Some(edge);
        if let Err(fault) = self.rails.make(edge, level) {
            // A rise that failed may have happened, so it counts and is undone in its turn. A fall
            // gets two more tries, and then the pull-down its chance.
            if !edge.rises && (0..2).all(|_| self.rails.make(edge, level).is_err()) {
                self.rails.release(edge.signal);
            }
            self.fail(fault);
        }
        self.making = None;
        self.sequence.made(edge, began, self.board.now());
    }

    fn fail(&mut self, fault: Fault) {
        if self.fault.is_none() {
            let now = self.board.now();
            self.backoff.fail(now, FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
            self.retry_at = self.backoff.waits_until(now).unwrap_or(now);
            self.fault = Some(fault);
        }
    }
}
