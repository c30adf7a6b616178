use std::cell::Cell;
use std::ops::RangeInclusive;

use embedded_hal::delay::DelayNs;
use paneld::Fault;
use paneld::board::{Board, Found};
use paneld::clock::Moment;
use paneld::config::{CogConfig, Config, DimmerDevice, Located, PanelConfig, Pin};
use paneld::picture::{BLACK, Picture, Size, WHITE};
use paneld::sim::{Glass, SimDimmer, SimPin, SimPort, Simulator, Station};
use proptest::test_runner::{Config as Runs, RngSeed};

pub const MODELS: [&str; 4] = ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"];

pub fn seeded(cases: u32) -> Runs {
    Runs { cases, rng_seed: RngSeed::Fixed(7565), failure_persistence: None, ..Runs::default() }
}

/// A COG named `front`; `more` starts on line 7.
pub fn cog_text(model: &str, more: &str) -> String {
    format!(
        "[cog.front]\nmodel = '{model}'\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'\n{more}"
    )
}

/// Likewise on I2C.
pub fn i2c_text(model: &str, more: &str) -> String {
    format!("[cog.front]\nmodel = '{model}'\ni2c = '/dev/i2c-1'\n\n\n\n{more}")
}

pub fn cog_of(text: &str) -> CogConfig {
    panel(text).cog().unwrap().clone()
}

pub fn panel(text: &str) -> PanelConfig {
    Config::parse("test.toml", text).unwrap().panels.remove(0)
}

pub fn cog(model: &str, more: &str) -> CogConfig {
    cog_of(&cog_text(model, more))
}

pub fn noise(size: Size, seed: u64) -> Picture {
    let mut random = fastrand::Rng::with_seed(seed);
    Picture::from_fn(size, |_, _| if random.bool() { BLACK } else { WHITE })
}

/// The simulator, with a clock that moves only when it is told to.
#[derive(Default)]
pub struct Bench {
    pub simulator: Simulator,
    pub now: Cell<Moment>,
}

impl Bench {
    pub fn glass<T>(&self, look: impl FnOnce(&mut Glass) -> T) -> T {
        self.simulator.with("front", |station| look(station.glass.as_mut().unwrap()))
    }

    pub fn picture(&self) -> Picture {
        self.glass(|glass| glass.picture())
    }

    pub fn station<T>(&self, change: impl FnOnce(&mut Station) -> T) -> T {
        self.simulator.with("front", change)
    }

    pub fn fail_transfers(&self, count: u32) {
        self.simulator.with("front", |station| station.failing_transfers = count);
    }
}

pub struct NoDelay;

impl DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}

impl Board for Bench {
    type Port = SimPort;
    type Pin = SimPin;
    type Delay = NoDelay;
    type Dimmer = SimDimmer;

    fn now(&self) -> Moment {
        self.now.get()
    }

    fn delay(&self) -> NoDelay {
        NoDelay
    }

    fn port(&self, cog: &CogConfig) -> Result<SimPort, Fault> {
        self.simulator.port(cog)
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<SimPin, Fault> {
        self.simulator.output(pin, high)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(SimPin, Found), Fault> {
        self.simulator.adopt(pin)
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(SimDimmer, Found), Fault> {
        self.simulator.dimmer(device, duty)
    }

    fn video(&self, connector: &str) -> Result<(), String> {
        self.simulator.video(connector)
    }
}
