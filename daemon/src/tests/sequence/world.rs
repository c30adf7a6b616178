//! A fake `Board` whose pins stall, fail and panic on demand, and report each edge to a `Checker`.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Duration;

use embedded_hal::digital::{ErrorType, OutputPin};
use paneld_config::{CogConfig, DimmerDevice, Located, PanelConfig, Pin};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::SimPort;
use paneld_core::tft_sequence::Found;
use paneld_linux::clock;

use super::checker::Checker;
use crate::board::{Board, Dimmer};
use crate::tests::support::NoDelay;

/// The virtual time, in microseconds, that a pin operation takes before its edge and again after
/// it.
const HALF_OPERATION_MICROS: u64 = 20;
const MICROS_PER_DAY: u64 = 86_400_000_000;

/// A failure that a test injects into one operation on a pin or the dimmer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// The thread is delayed by `ms` milliseconds: just before the edge if `before` is true, and
    /// otherwise just after it.
    Stall { ms: u64, before: bool },
    /// The operation returns an error. The pin still changes its level if `moves` is true.
    Error { moves: bool },
    /// This and all later operations on the pin fail without effect, until the pin is released and
    /// its pull-down resistor takes it low.
    Dead,
    /// The operation panics after the pin has changed its level.
    Panic,
}

/// The state of the fake board, which tests read and modify directly.
#[derive(Default)]
pub struct State {
    /// The current virtual time, or `None` to use the real clock.
    pub now: Option<Moment>,
    /// The signals' levels, and the record of the edges that broke the datasheet's rules.
    pub checker: Checker,
    /// The number of pin operations that are still to succeed, and the failure to inject into the
    /// one after them. `None` means that no failure is pending.
    pub failure: Option<(u32, Failure)>,
    /// The number of coming attempts to open a pin or the dimmer that will fail. Attempts on a
    /// signal that is high still succeed, and are not counted.
    pub missing: u32,
    /// True if the thread has been stalled since the test last cleared this flag.
    pub stalled: bool,
    /// The brightness (1 to 100) that the backlight's dimmer was last set to successfully, or 0
    /// before that.
    pub level: f64,
    /// True while the connector has no video signal.
    pub no_video: bool,
    /// True if the next poll of the video connector coincides with a page flip (a swap of
    /// framebuffers), and so finds no signal. That poll clears the flag.
    pub glitches: bool,
    /// The number of times that the connector has been read.
    pub video_readings: u32,
    /// The local wall-clock time, since a midnight, at which `now` is `Moment::ZERO`.
    pub clock_at_zero: Duration,
}

impl State {
    /// Returns the virtual time, or the real time if there is no virtual clock.
    fn now(&self) -> Moment {
        self.now.unwrap_or_else(clock::now)
    }

    /// Returns the current time, in microseconds since the clock's origin.
    pub fn micros(&self) -> u64 {
        self.now().since_origin().as_micros() as u64
    }

    /// Advances the virtual clock by `time`. Does nothing on the real clock.
    pub fn pass(&mut self, time: Duration) {
        self.now = self.now.map(|now| now + time);
    }

    /// Counts one pin operation, and returns the injected failure if it is this operation's turn.
    fn next_failure(&mut self) -> Option<Failure> {
        let (operations_before, failure) = self.failure?;
        if operations_before == 0 {
            self.failure = None;
            return Some(failure);
        }
        self.failure = Some((operations_before - 1, failure));
        None
    }
}

/// A fake `Board` for a TFT. Its clones share the same `State`.
#[derive(Clone)]
pub struct World(pub Rc<RefCell<State>>);

impl World {
    /// Creates a board with the pins and the dimmer of `config`, all low. `now` is the start of the
    /// virtual clock, or `None` to use the real clock.
    pub fn new(config: &PanelConfig, now: Option<Moment>) -> Self {
        let pins = config.output_pins().into_iter().map(|pin| pin.place.key.clone());
        let checker =
            Checker::new(pins.chain(config.light.dimmer.iter().map(|_| "pwm".into())).collect());
        Self(Rc::new(RefCell::new(State { now, checker, ..State::default() })))
    }

    /// Opens the pin or the dimmer named `signal`, and returns it with whether it is on. If the
    /// signal is low and `State::missing` is not 0, decrements that count and fails instead.
    fn open(&self, signal: &str) -> Result<(FakePin, Found), Fault> {
        let mut state = self.0.borrow_mut();
        let high = state.checker.is_high(signal);
        if !high && state.missing > 0 {
            state.missing -= 1;
            return Err(Fault(format!("{signal} is missing")));
        }
        Ok((
            FakePin { world: self.clone(), signal: signal.into(), dead: false },
            if high { Found::On } else { Found::Off },
        ))
    }
}

/// An output pin or the backlight's dimmer on the fake board, which reports its edges to the
/// `Checker`.
pub struct FakePin {
    world: World,
    /// The signal's key in the configuration, such as `vdd`.
    signal: String,
    /// True once `Failure::Dead` has struck, so that every operation fails.
    dead: bool,
}

impl FakePin {
    /// Sets the pin's level and reports the edge to the checker, subject to any injected failure.
    /// Advances the virtual clock by the time that the operation takes.
    fn drive(&mut self, high: bool) -> Result<(), Fault> {
        let state = &mut *self.world.0.borrow_mut();
        let failure = state.next_failure();
        if failure == Some(Failure::Dead) {
            self.dead = true;
        }
        let (ms_before, ms_after) = match failure {
            Some(Failure::Stall { ms, before: true }) => (ms, 0),
            Some(Failure::Stall { ms, before: false }) => (0, ms),
            _ => (0, 0),
        };
        if ms_before + ms_after > 0 {
            state.stalled = true;
        }
        state.pass(Duration::from_micros(HALF_OPERATION_MICROS + 1000 * ms_before));
        if !self.dead && failure != Some(Failure::Error { moves: false }) {
            let micros = state.micros();
            state.checker.edge(micros, &self.signal, high);
        }
        state.pass(Duration::from_micros(HALF_OPERATION_MICROS + 1000 * ms_after));
        assert!(failure != Some(Failure::Panic), "a panic that the test asked for");
        if self.dead || matches!(failure, Some(Failure::Error { .. })) {
            Err(Fault(format!("{} failed", self.signal)))
        } else {
            Ok(())
        }
    }
}

impl Drop for FakePin {
    fn drop(&mut self) {
        let state = &mut *self.world.0.borrow_mut();
        if self.dead {
            let micros = state.micros();
            state.checker.force(micros, &self.signal, false);
        }
    }
}

impl ErrorType for FakePin {
    type Error = Fault;
}

impl OutputPin for FakePin {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.drive(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.drive(true)
    }
}

impl Dimmer for FakePin {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        self.drive(true)?;
        self.world.0.borrow_mut().level = level;
        Ok(())
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        self.drive(false)
    }
}

impl Board for World {
    type Port = SimPort;
    type Pin = FakePin;
    type Delay = NoDelay;
    type Dimmer = FakePin;

    fn now(&self) -> Moment {
        self.0.borrow().now()
    }

    fn time_of_day(&self) -> Duration {
        let since_first_midnight = self.0.borrow().clock_at_zero + self.now().since_origin();
        Duration::from_micros(since_first_midnight.as_micros() as u64 % MICROS_PER_DAY)
    }

    fn delay(&self) -> NoDelay {
        NoDelay
    }

    fn port(&self, _: &CogConfig) -> Result<SimPort, Fault> {
        unreachable!("a TFT has no SPI")
    }

    fn output(&self, _: &Located<Pin>, _: bool) -> Result<FakePin, Fault> {
        unreachable!("a TFT's pins must be taken without an edge")
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(FakePin, Found), Fault> {
        self.open(&pin.place.key)
    }

    fn dimmer(
        &self,
        _: &Located<DimmerDevice>,
        _: &RangeInclusive<f64>,
    ) -> Result<(FakePin, Found), Fault> {
        self.open("pwm")
    }

    fn video(&self, _: &str) -> Result<(), String> {
        let mut state = self.0.borrow_mut();
        state.video_readings += 1;
        let is_glitch = std::mem::take(&mut state.glitches);
        if is_glitch || state.no_video { Err("it is blanked".into()) } else { Ok(()) }
    }
}
