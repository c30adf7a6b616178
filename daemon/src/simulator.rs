//! Hardware without hardware: a board whose modules decode what is sent to them.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig, DimmerDevice, Located, Pin};
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::{Glass, SimPin, SimPort, Station};
use paneld_core::tft_sequence::Found;
use paneld_core::{Fault, lock};
use paneld_linux::clock;

use crate::board::{Board, Dimmer};

/// A Pi's, unless it is told otherwise. The simulated bus only states it, and takes no time.
const I2C_HZ: u32 = 100_000;

type Shared = Arc<Mutex<Station>>;

#[derive(Default)]
pub struct Simulator {
    stations: Mutex<HashMap<String, Shared>>,
}

impl Simulator {
    pub fn with<T>(&self, panel: &str, look: impl FnOnce(&mut Station) -> T) -> T {
        look(&mut lock(&self.station(panel)))
    }

    pub fn station(&self, panel: &str) -> Shared {
        lock(&self.stations).entry(panel.into()).or_default().clone()
    }

    fn pin(&self, pin: &Located<Pin>) -> SimPin {
        SimPin { station: self.station(&pin.place.panel), key: pin.place.key.clone() }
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
        self.with(panel, |station| {
            station.glass.take_if(|glass| *glass.module() != cog.module);
            station.glass.get_or_insert_with(|| Glass::new(&cog.module));
            station.selected_at = cog.bus.cs().map(|_| cog.module.selected_high);
        });
        let is_i2c = matches!(cog.bus, Bus::I2c { .. });
        let hz = if is_i2c { I2C_HZ } else { cog.module.spi_hz };
        Ok(SimPort { station: self.station(panel), is_i2c, hz })
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<SimPin, Fault> {
        let mut pin = self.pin(pin);
        pin.set_state(high.into()).map(|()| pin)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(SimPin, Found), Fault> {
        let pin = self.pin(pin);
        let high = *lock(&pin.station).pins.entry(pin.key.clone()).or_default();
        Ok((pin, if high { Found::On } else { Found::Off }))
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(SimDimmer, Found), Fault> {
        let station = self.station(&device.place.panel);
        let found = if lock(&station).duty > 0.0 { Found::On } else { Found::Off };
        Ok((SimDimmer { station, duty: duty.clone() }, found))
    }

    fn video(&self, _: &str) -> Result<(), String> {
        Ok(())
    }
}

pub struct SimDimmer {
    station: Shared,
    duty: RangeInclusive<f64>,
}

impl Dimmer for SimDimmer {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        lock(&self.station).duty = paneld_core::brightness::duty(level, &self.duty);
        Ok(())
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        lock(&self.station).duty = 0.0;
        Ok(())
    }
}
