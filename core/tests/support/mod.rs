//! A simulated module to drive, for the tests and benchmarks, each of which uses only some of this.
#![allow(dead_code, unused_imports)]

#[path = "../../../config/tests/samples/mod.rs"]
mod samples;

pub mod python;

use std::sync::{Arc, Mutex};

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig};
use paneld_core::cog::decoder::{Glass, SimPin, SimPort, Station};
use paneld_core::cog::{Driver, I2c, Spi, Transport, Wires};
use paneld_core::lock;
use paneld_core::picture::{BLACK, Levels, Picture, Size, WHITE};
use proptest::test_runner::{Config as Runs, RngSeed};
pub use samples::*;

pub fn seeded(cases: u32) -> Runs {
    Runs { cases, rng_seed: RngSeed::Fixed(7565), failure_persistence: None, ..Runs::default() }
}

pub fn noise(size: Size, seed: u64) -> Picture {
    let mut random = fastrand::Rng::with_seed(seed);
    Picture::from_fn(size, |_, _| if random.bool() { BLACK } else { WHITE })
}

pub fn noise_in(levels: Levels, size: Size, seed: u64) -> Picture {
    let mut random = fastrand::Rng::with_seed(seed);
    Picture::from_fn(size, |_, _| random.u8(..levels.count() as u8) * levels.step())
}

pub fn noise_for(cog: &CogConfig, seed: u64) -> Picture {
    noise_in(cog.module.controller.levels, cog.module.size, seed)
}

pub struct NoDelay;

impl DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}

#[derive(Default)]
pub struct Bench(pub Arc<Mutex<Station>>);

impl Bench {
    /// A module that is wired as `cog` says, and its driver.
    pub fn wired(cog: &CogConfig) -> (Self, Driver) {
        let (bench, module) = (Self::default(), &cog.module);
        bench.station(|station| {
            station.glass = Some(Glass::new(module));
            station.selected_at = cog.bus.cs().map(|_| module.selected_high);
        });
        let port = |is_i2c, hz| SimPort { station: bench.0.clone(), is_i2c, hz };
        let pin = |key: &str, high: bool| {
            let mut pin = SimPin { station: bench.0.clone(), key: key.into() };
            pin.set_state(high.into()).unwrap();
            pin
        };
        let transport: Box<dyn Transport> = match &cog.bus {
            Bus::I2c { .. } => Box::new(I2c::new(port(true, 100_000))),
            Bus::Spi { cs, .. } => {
                let high = module.selected_high;
                let select = cs.as_ref().map(|_| (pin("cs", !high), high));
                Box::new(Spi::new(
                    port(false, module.spi_hz),
                    module.counted_spi_hz(),
                    0,
                    pin("rs", false),
                    select,
                ))
            }
        };
        let reset = cog.reset.as_ref().map(|_| Box::new(pin("reset", true)) as _);
        let driver = Driver::new(module, Wires { transport, reset, delay: Box::new(NoDelay) });
        (bench, driver)
    }

    pub fn glass<T>(&self, look: impl FnOnce(&mut Glass) -> T) -> T {
        self.station(|station| look(station.glass.as_mut().unwrap()))
    }

    pub fn picture(&self) -> Picture {
        self.glass(|glass| glass.picture())
    }

    pub fn station<T>(&self, change: impl FnOnce(&mut Station) -> T) -> T {
        change(&mut lock(&self.0))
    }

    pub fn fail_transfers(&self, count: u32) {
        self.station(|station| station.failing_transfers = count);
    }
}
