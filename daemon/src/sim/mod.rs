//! Hardware without hardware: a board whose modules decode what is sent to them.

mod glass;
mod lcd;
mod oled;

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::{self, OutputPin};
pub use glass::{Glass, Reading};

use crate::Fault;
use crate::board::{Board, Dimmer, Found};
use crate::clock::{self, Moment};
use crate::cog::Port;
use crate::config::{CogConfig, Config, DimmerDevice, Link, Located, PROFILES, Pin, find_profile};
use crate::lock;
use crate::module::Family;

/// A configuration with one fully wired module, named after its kind.
pub fn config_for(model: &str) -> Result<Config, Fault> {
    let profile = find_profile(model).map_err(|why| Fault(format!("--simulate: {why}")))?;
    let light = "pwm = 'pwmchip0:0'\nled_enable = 'GPIO16'";
    let wiring = match profile.controller().map(|controller| &controller.family) {
        _ if profile.is_hat() => "[cog.front]".into(),
        Some(Family::Oled(_)) => "[cog.front]\ni2c = '/dev/i2c-1'".into(),
        Some(Family::Lcd(_)) => format!(
            "[cog.front]\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'\n{light}"
        ),
        None => format!(
            "[tft.main]\nvdd = 'GPIO26'\nlvds = 'GPIO27'\nvled = 'GPIO17'\nsel68 = 'GPIO20'\nbits = 8\n{light}"
        ),
    };
    Config::parse("--simulate", &format!("{wiring}\nmodel = '{}'\n", profile.model))
}

/// A table of the built-in models.
pub fn list_models() -> Result<Vec<String>, Fault> {
    let row =
        |cells: [&str; 4]| format!("{:24}{:9}{:12}{}", cells[0], cells[1], cells[2], cells[3]);
    let mut rows = vec![row(["MODEL", "DOTS", "CONTROLLER", "WIRING"])];
    for profile in &PROFILES {
        for panel in config_for(profile.model)?.panels {
            let wiring = match profile.controller() {
                _ if profile.is_hat() => "a HAT: it brings its own",
                Some(controller) if controller.i2c_addresses.is_empty() => "spi",
                Some(_) => "spi or i2c",
                None => "GPIO, in a [tft.NAME] table",
            };
            let controller = profile.controller().map_or("-", |controller| controller.name);
            rows.push(row([profile.model, &panel.size().to_string(), controller, wiring]));
        }
    }
    Ok(rows)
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
    /// The transfer that would pass so many more bytes fails after them.
    pub cut_after: Option<usize>,
    /// The module is not there, which only I2C notices.
    pub unplugged: bool,
    /// The level of `cs` that selects the glass, if that is wired.
    selected_at: Option<bool>,
}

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

    fn station(&self, panel: &str) -> Shared {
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
        let panel = &cog.link.device().place.panel;
        self.with(panel, |station| {
            station.glass.take_if(|glass| *glass.module() != cog.module);
            station.glass.get_or_insert_with(|| Glass::new(&cog.module));
            station.selected_at = cog.link.cs().map(|_| cog.module.selected_high);
        });
        let is_i2c = matches!(cog.link, Link::I2c { .. });
        let hz = if is_i2c { I2C_HZ } else { cog.module.spi_hz };
        Ok(SimPort { station: self.station(panel), is_i2c, hz })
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

    fn video(&self, _: &str) -> Result<(), String> {
        Ok(())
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

pub struct SimPort {
    station: Shared,
    is_i2c: bool,
    hz: u32,
}

impl Port for SimPort {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let station = &mut *lock(&self.station);
        if station.unplugged {
            station.glass.iter_mut().for_each(Glass::lose_power);
            return if self.is_i2c {
                Err(Fault("the simulated module is gone".into()))
            } else {
                Ok(())
            };
        }
        let halved = (station.failing_transfers > 0).then_some(bytes.len() / 2);
        station.failing_transfers = station.failing_transfers.saturating_sub(1);
        let cut = station.cut_after.take_if(|left| *left < bytes.len()).or(halved);
        station.cut_after = station.cut_after.map(|left| left - bytes.len());
        let arrived = &bytes[..cut.unwrap_or(bytes.len())];

        let pin = |key: &str| station.pins.get(key).copied();
        let selected = station.selected_at.is_none_or(|level| pin("cs") == Some(level));
        let (listens, is_data) = (selected && pin("reset") != Some(false), pin("rs") == Some(true));
        match station.glass.as_mut().filter(|_| listens) {
            Some(glass) if self.is_i2c => glass.message(arrived),
            Some(glass) => glass.transfer(is_data, arrived),
            None => {}
        }
        cut.map_or(Ok(()), |_| Err(Fault("a simulated transfer failed".into())))
    }

    fn hz(&self) -> u32 {
        self.hz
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
