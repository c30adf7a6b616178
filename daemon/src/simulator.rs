//! A simulated `Board`, whose modules decode the bytes that are sent to them into a picture.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig, DimmerDevice, Located, Pin};
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::{Glass, SimPanel, SimPin, SimPort};
use paneld_core::tft_sequence::Found;
use paneld_core::{Fault, lock};
use paneld_linux::clock;

use crate::board::{Board, Dimmer};

/// The clock rate of the simulated I2C bus, which is a Raspberry Pi's default. The bus only reports
/// this rate; its transfers take no time.
const I2C_HZ: u32 = 100_000;

/// A shared handle to the simulated hardware of one panel.
type SharedSimPanel = Arc<Mutex<SimPanel>>;

/// A `Board` with simulated modules, pins and dimmers, which runs on the real clock.
#[derive(Default)]
pub struct Simulator {
    /// The simulated hardware of each panel, by the panel's name.
    sim_panels: Mutex<HashMap<String, SharedSimPanel>>,
}

impl Simulator {
    /// Locks the simulated hardware of the panel named `panel`, calls `access` on it, and returns
    /// the result. The hardware is created if it does not exist yet.
    pub fn with_sim_panel<T>(&self, panel: &str, access: impl FnOnce(&mut SimPanel) -> T) -> T {
        access(&mut lock(&self.sim_panel(panel)))
    }

    /// Returns the simulated hardware of the panel named `panel`, and creates it on first use.
    pub fn sim_panel(&self, panel: &str) -> SharedSimPanel {
        lock(&self.sim_panels).entry(panel.into()).or_default().clone()
    }

    /// Returns the simulated counterpart of `pin`. It is identified by its panel and its
    /// configuration key, such as `reset`, and not by its GPIO number.
    fn pin(&self, pin: &Located<Pin>) -> SimPin {
        SimPin { sim_panel: self.sim_panel(&pin.place.panel), key: pin.place.key.clone() }
    }
}

impl Board for Simulator {
    type Port = SimPort;
    type Pin = SimPin;
    type Delay = linux_embedded_hal::Delay;
    type Dimmer = SimDimmer;

    fn now(&self) -> Moment {
        clock::now()
    }

    fn delay(&self) -> Self::Delay {
        linux_embedded_hal::Delay
    }

    fn port(&self, cog: &CogConfig) -> Result<SimPort, Fault> {
        let panel = &cog.bus.device().place.panel;
        self.with_sim_panel(panel, |sim_panel| {
            // The glass keeps its state when the bus is opened again, unless the module has
            // changed.
            if sim_panel.glass.as_ref().is_none_or(|glass| *glass.module() != cog.module) {
                sim_panel.glass = Some(Glass::new(&cog.module));
            }
            sim_panel.select_level = cog.bus.cs().map(|_| cog.module.select_active_high);
        });
        let is_i2c = matches!(cog.bus, Bus::I2c { .. });
        let hz = if is_i2c { I2C_HZ } else { cog.module.spi_hz };
        Ok(SimPort { sim_panel: self.sim_panel(panel), is_i2c, hz })
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<SimPin, Fault> {
        let mut pin = self.pin(pin);
        pin.set_state(high.into())?;
        Ok(pin)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(SimPin, Found), Fault> {
        let pin = self.pin(pin);
        let high = *lock(&pin.sim_panel).pins.entry(pin.key.clone()).or_default();
        Ok((pin, if high { Found::On } else { Found::Off }))
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(SimDimmer, Found), Fault> {
        let sim_panel = self.sim_panel(&device.place.panel);
        let found = if lock(&sim_panel).duty > 0.0 { Found::On } else { Found::Off };
        Ok((SimDimmer { sim_panel, duty: duty.clone() }, found))
    }

    fn video(&self, _: &str) -> Result<(), String> {
        Ok(())
    }
}

/// A simulated dimmer, which records its duty cycle in the panel's `SimPanel`.
pub struct SimDimmer {
    /// The simulated hardware of the dimmer's panel, in which the duty cycle is stored.
    sim_panel: SharedSimPanel,
    /// The duty cycles (0.0 to 1.0) of brightness levels 1 and 100.
    duty: RangeInclusive<f64>,
}

impl Dimmer for SimDimmer {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        lock(&self.sim_panel).duty = paneld_core::brightness::duty(level, &self.duty);
        Ok(())
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        lock(&self.sim_panel).duty = 0.0;
        Ok(())
    }
}
