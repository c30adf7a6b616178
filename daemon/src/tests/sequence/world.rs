//! A board whose pins stall, fail and panic on demand, with the checker watching them.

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    /// The thread is held up for so many ms, just before the pin moves or just after.
    Stall {
        ms: u64,
        before: bool,
    },
    /// The pin reports an error, whether or not it moved.
    Error {
        moves: bool,
    },
    /// The pin stops answering until it is released, when its pull-down takes it low.
    Dead,
    Panic,
}

#[derive(Default)]
pub struct State {
    /// `None` for the real clock.
    pub now: Option<Moment>,
    pub checker: Checker,
    /// What befalls the pin operation that is so many ahead.
    pub failure: Option<(u32, Failure)>,
    /// So many of the next devices that are low cannot be opened.
    pub missing: u32,
    pub stalled: bool,
    pub level: f64,
    /// The connector has no signal.
    pub no_video: bool,
    /// The next reading of the video falls into a page flip.
    pub glitches: bool,
    pub video_readings: u32,
    /// What the local clock says when `now` is 0.
    pub clock_at_zero: Duration,
}

impl State {
    fn now(&self) -> Moment {
        self.now.unwrap_or_else(clock::now)
    }

    pub fn micros(&self) -> u64 {
        self.now().since_origin().as_micros() as u64
    }

    pub fn pass(&mut self, time: Duration) {
        self.now = self.now.map(|now| now + time);
    }
}

#[derive(Clone)]
pub struct World(pub Rc<RefCell<State>>);

impl World {
    pub fn new(config: &PanelConfig, now: Option<Moment>) -> Self {
        let pins = config.output_pins().into_iter().map(|pin| pin.place.key.clone());
        let checker =
            Checker::new(pins.chain(config.light.dimmer.iter().map(|_| "pwm".into())).collect());
        Self(Rc::new(RefCell::new(State { now, checker, ..State::default() })))
    }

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

pub struct FakePin {
    world: World,
    signal: String,
    dead: bool,
}

impl FakePin {
    fn drive(&mut self, high: bool) -> Result<(), Fault> {
        let state = &mut *self.world.0.borrow_mut();
        let failure = state.failure.take_if(|(ahead, _)| *ahead == 0).map(|(_, failure)| failure);
        state.failure.iter_mut().for_each(|(ahead, _)| *ahead -= 1);
        self.dead |= failure == Some(Failure::Dead);
        let (before, after) = match failure {
            Some(Failure::Stall { ms, before: true }) => (ms, 0),
            Some(Failure::Stall { ms, before: false }) => (0, ms),
            _ => (0, 0),
        };
        state.stalled |= before + after > 0;
        state.pass(Duration::from_micros(20 + 1000 * before));
        if !self.dead && failure != Some(Failure::Error { moves: false }) {
            let micros = state.micros();
            state.checker.edge(micros, &self.signal, high);
        }
        state.pass(Duration::from_micros(20 + 1000 * after));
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
        self.drive(true).map(|()| self.world.0.borrow_mut().level = level)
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
        Duration::from_micros(
            (self.0.borrow().clock_at_zero + self.now().since_origin()).as_micros() as u64
                % 86_400_000_000,
        )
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
        if std::mem::take(&mut state.glitches) || state.no_video {
            Err("it is blanked".into())
        } else {
            Ok(())
        }
    }
}
