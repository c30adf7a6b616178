//! Hardware without hardware: a board whose modules decode what is sent to them.

mod demo;
mod glass;
pub mod view;

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, SpiBus};
pub use glass::Glass;

use crate::Fault;
use crate::board::{Board, Dimmer, Found};
use crate::clock::{self, Moment};
use crate::config::{CogConfig, Config, DimmerDevice, Located, Pin, find_profile};
use crate::panel::lock;

/// A configuration with one fully wired module, named after its kind.
pub fn config_for(model: &str) -> Result<Config, Fault> {
    let profile = find_profile(model).map_err(|why| Fault(format!("--simulate: {why}")))?;
    let wiring = match profile.kind {
        "cog" => {
            "[cog.front]\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'"
        }
        _ => {
            "[tft.main]\nvdd = 'GPIO5'\nlvds = 'GPIO6'\nvled = 'GPIO13'\nsel68 = 'GPIO20'\nbits = 8"
        }
    };
    let light = "pwm = 'pwmchip0:0'\nled_enable = 'GPIO16'";
    Config::parse("--simulate", &format!("{wiring}\n{light}\nmodel = '{}'\n", profile.model))
}

/// Everything that is wired to one panel.
#[derive(Default)]
pub struct Station {
    pub glass: Option<Glass>,
    /// By their keys in the configuration.
    pub pins: BTreeMap<String, bool>,
    /// The dimmer's duty, as a fraction.
    pub duty: f64,
    /// So many of the next transfers fail half-way.
    pub failing_transfers: u32,
    /// The level of `cs` that selects the glass, if that is wired.
    selected_at: Option<bool>,
}

type Shared = Arc<Mutex<Station>>;

#[derive(Default)]
pub struct Simulator {
    stations: Mutex<HashMap<String, Shared>>,
}

impl Simulator {
    pub fn with<T>(&self, panel: &str, look: impl FnOnce(&mut Station) -> T) -> T {
        look(&mut lock(&self.station(panel)))
    }

    fn station(&self, panel: &str) -> Shared {
        lock(&self.stations).entry(panel.into()).or_default().clone()
    }

    fn pin(&self, pin: &Located<Pin>) -> SimPin {
        SimPin { station: self.station(&pin.place.panel), key: pin.place.key.clone() }
    }
}

impl Board for Simulator {
    type Spi = SimSpi;
    type Pin = SimPin;
    type Delay = linux_embedded_hal::Delay;
    type Dimmer = SimDimmer;

    fn now(&self) -> Moment {
        clock::now()
    }

    fn delay(&self) -> Self::Delay {
        linux_embedded_hal::Delay
    }

    fn spi(&self, cog: &CogConfig) -> Result<SimSpi, Fault> {
        let panel = &cog.spi.place.panel;
        self.with(panel, |station| {
            station.glass.take_if(|glass| *glass.module() != cog.module);
            station.glass.get_or_insert_with(|| Glass::new(&cog.module));
            station.selected_at = cog.cs.as_ref().map(|_| cog.module.selected_high);
        });
        Ok(SimSpi(self.station(panel)))
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<SimPin, Fault> {
        let mut pin = self.pin(pin);
        pin.set(high).map(|()| pin)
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
}

pub struct SimPin {
    station: Shared,
    key: String,
}

impl SimPin {
    fn set(&mut self, high: bool) -> Result<(), Fault> {
        let mut station = lock(&self.station);
        match station.pins.get_mut(&self.key) {
            Some(level) => *level = high,
            None => _ = station.pins.insert(self.key.clone(), high),
        }
        if self.key == "reset" && !high {
            station.glass.iter_mut().for_each(Glass::reset);
        }
        Ok(())
    }
}

impl digital::ErrorType for SimPin {
    type Error = Fault;
}

impl OutputPin for SimPin {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(true)
    }
}

pub struct SimSpi(Shared);

impl spi::ErrorType for SimSpi {
    type Error = Fault;
}

impl SpiBus for SimSpi {
    fn write(&mut self, words: &[u8]) -> Result<(), Fault> {
        let station = &mut *lock(&self.0);
        let fails = station.failing_transfers > 0;
        station.failing_transfers -= u32::from(fails);
        let pin = |key: &str| station.pins.get(key).copied();
        let selected = station.selected_at.is_none_or(|level| pin("cs") == Some(level));
        let (listens, is_data) = (selected && pin("reset") != Some(false), pin("rs") == Some(true));
        if let Some(glass) = station.glass.as_mut().filter(|_| listens) {
            glass.transfer(is_data, if fails { &words[..words.len() / 2] } else { words });
        }
        if fails { Err(Fault("a simulated transfer failed".into())) } else { Ok(()) }
    }

    /// The modules have no data output, so nothing but zeros is ever read.
    fn read(&mut self, words: &mut [u8]) -> Result<(), Fault> {
        words.fill(0);
        self.write(words)
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Fault> {
        read.fill(0);
        self.write(write)
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Fault> {
        self.write(words).map(|()| words.fill(0))
    }

    fn flush(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}

pub struct SimDimmer {
    station: Shared,
    duty: RangeInclusive<f64>,
}

impl Dimmer for SimDimmer {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        lock(&self.station).duty = crate::brightness::duty(level, &self.duty);
        Ok(())
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        lock(&self.station).duty = 0.0;
        Ok(())
    }
}
