//! An spidev device, with errors that name it.

use std::fs::{File, TryLockError};

use embedded_hal::spi::{ErrorType, SpiBus};
use linux_embedded_hal::{SPIError, SpidevBus};
use spidev::{SpiModeFlags, Spidev, SpidevOptions};

use super::open_problem;
use crate::Fault;
use crate::config::{CogConfig, Located};

pub const IF_MISSING: &str = "enable SPI (on a Pi, add dtparam=spi=on to config.txt and reboot)";

pub struct Spi {
    bus: SpidevBus,
    path: Located<std::path::PathBuf>,
}

impl Spi {
    pub fn open(cog: &CogConfig) -> Result<Self, Fault> {
        let (place, path) = (&cog.spi.place, cog.spi.display());
        let file = File::options().read(true).write(true).open(&cog.spi.value);
        let file = file.map_err(|error| place.fault(open_problem(&cog.spi, &error, IF_MISSING)))?;
        // Panels with a select of their own can share a device.
        let locked = if cog.cs.is_some() { file.try_lock_shared() } else { file.try_lock() };
        if let Err(TryLockError::WouldBlock) = locked {
            return Err(place.fault(format!(
                "{path} is in use; stop the program that has it (fuser -v {path})"
            )));
        }

        // Mode 3 would do too, but SPI1 of a Pi 0 to 4 refuses it.
        let mut mode = SpiModeFlags::SPI_MODE_0;
        mode.set(SpiModeFlags::SPI_CS_HIGH, cog.module.selected_high && cog.cs.is_none());
        let options = SpidevOptions::new()
            .mode(mode)
            .bits_per_word(8)
            .max_speed_hz(cog.module.spi_hz)
            .build();
        let mut device = Spidev::new(file);
        device.configure(&options).map_err(|error| {
            place.fault(format!(
                "{path} refuses its settings: {error}; check that it is an spidev device"
            ))
        })?;
        Ok(Self { bus: SpidevBus(device), path: cog.spi.clone() })
    }

    fn named(&self, outcome: Result<(), SPIError>) -> Result<(), Fault> {
        outcome.map_err(|error| {
            let path = self.path.display();
            self.path
                .place
                .fault(format!("a transfer on {path} failed: {error}; if it lasts, see dmesg"))
        })
    }
}

impl ErrorType for Spi {
    type Error = Fault;
}

impl SpiBus for Spi {
    fn write(&mut self, words: &[u8]) -> Result<(), Fault> {
        let outcome = SpiBus::write(&mut self.bus, words);
        self.named(outcome)
    }

    fn read(&mut self, words: &mut [u8]) -> Result<(), Fault> {
        let outcome = SpiBus::read(&mut self.bus, words);
        self.named(outcome)
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Fault> {
        let outcome = SpiBus::transfer(&mut self.bus, read, write);
        self.named(outcome)
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Fault> {
        let outcome = self.bus.transfer_in_place(words);
        self.named(outcome)
    }

    fn flush(&mut self) -> Result<(), Fault> {
        let outcome = SpiBus::flush(&mut self.bus);
        self.named(outcome)
    }
}
