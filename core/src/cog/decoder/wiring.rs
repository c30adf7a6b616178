//! The simulated pins and bus that lead to a decoder, and the ways in which they can fail.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::{self, OutputPin};

use super::Glass;
use crate::cog::Port;
use crate::{Fault, lock};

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
    pub selected_at: Option<bool>,
}

pub struct SimPin {
    pub station: Arc<Mutex<Station>>,
    pub key: String,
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
    pub station: Arc<Mutex<Station>>,
    pub is_i2c: bool,
    pub hz: u32,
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
