//! A simulated module with its driver, and random pictures, for tests and benchmarks.
//!
//! Each program that includes this file uses only some of it.
#![allow(dead_code, unused_imports)]

#[path = "../../../config/tests/samples/mod.rs"]
mod samples;

pub mod python;

use std::sync::{Arc, Mutex};

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig};
use paneld_core::cog::decoder::{Glass, SimPanel, SimPin, SimPort};
use paneld_core::cog::{ChipSelect, Driver, I2c, Spi, Transport, Wires};
use paneld_core::lock;
use paneld_core::picture::{BLACK, Levels, Picture, Size, WHITE};
use proptest::test_runner::{Config as ProptestConfig, RngSeed};
pub use samples::*;

/// Returns the proptest settings for `cases` cases from a fixed seed, with no file of past
/// failures.
pub fn proptest_config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7565),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Returns a picture of random black and white dots. The same `seed` gives the same picture.
pub fn noise(size: Size, seed: u64) -> Picture {
    let mut random = fastrand::Rng::with_seed(seed);
    Picture::from_fn(size, |_, _| if random.bool() { BLACK } else { WHITE })
}

/// Returns a picture of random dots that uses all of `levels`. The same `seed` gives the same
/// picture.
pub fn noise_in(levels: Levels, size: Size, seed: u64) -> Picture {
    let mut random = fastrand::Rng::with_seed(seed);
    Picture::from_fn(size, |_, _| random.u8(..levels.count() as u8) * levels.step())
}

/// Returns a random picture in the size and levels of `cog`'s module.
pub fn noise_for(cog: &CogConfig, seed: u64) -> Picture {
    noise_in(cog.module.controller.levels, cog.module.size, seed)
}

/// A delay that returns at once, so that a test does not wait for a reset or a power supply.
pub struct NoDelay;

impl DelayNs for NoDelay {
    fn delay_ns(&mut self, _: u32) {}
}

/// A handle through which a test inspects a simulated module and injects faults.
#[derive(Default)]
pub struct Bench(pub Arc<Mutex<SimPanel>>);

impl Bench {
    /// Returns a simulated module that is wired as `cog` describes, and a driver for it that has
    /// not sent anything yet. An I2C bus runs at 100 kHz.
    pub fn wired(cog: &CogConfig) -> (Self, Driver) {
        let bench = Self::default();
        let module = &cog.module;
        bench.sim_panel(|sim_panel| {
            sim_panel.glass = Some(Glass::new(module));
            sim_panel.select_level = cog.bus.cs().map(|_| module.select_active_high);
        });
        let port = |is_i2c, hz| SimPort { sim_panel: bench.0.clone(), is_i2c, hz };
        let pin = |key: &str, high: bool| {
            let mut pin = SimPin { sim_panel: bench.0.clone(), key: key.into() };
            pin.set_state(high.into()).unwrap();
            pin
        };
        let transport: Box<dyn Transport> = match &cog.bus {
            Bus::I2c { .. } => Box::new(I2c::new(port(true, 100_000))),
            Bus::Spi { cs, .. } => {
                let high = module.select_active_high;
                let select =
                    cs.as_ref().map(|_| ChipSelect { pin: pin("cs", !high), is_active_high: high });
                Box::new(Spi::new(
                    port(false, module.spi_hz),
                    module.cost_model_spi_hz(),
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

    /// Calls `action` with the simulated module, while holding its mutex.
    pub fn glass<T>(&self, action: impl FnOnce(&mut Glass) -> T) -> T {
        self.sim_panel(|sim_panel| action(sim_panel.glass.as_mut().unwrap()))
    }

    /// Returns what the simulated glass shows.
    pub fn picture(&self) -> Picture {
        self.glass(|glass| glass.picture())
    }

    /// Calls `action` with the whole `SimPanel` (the simulated module, its pins and the injected
    /// faults) while holding its mutex, and returns the result.
    pub fn sim_panel<T>(&self, action: impl FnOnce(&mut SimPanel) -> T) -> T {
        action(&mut lock(&self.0))
    }

    /// Makes the next `count` transfers fail after half of their bytes.
    pub fn fail_transfers(&self, count: u32) {
        self.sim_panel(|sim_panel| sim_panel.failing_transfers = count);
    }
}
