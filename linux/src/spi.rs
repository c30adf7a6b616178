//! An spidev device, with errors that name it.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use paneld_config::{CogConfig, Located};
use paneld_core::Fault;
use paneld_core::cog::Port;
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::open_problem;

pub struct Spi {
    device: Spidev,
    path: Located<PathBuf>,
    hz: u32,
    /// The most bytes that spidev takes at once.
    max_transfer_bytes: usize,
}

impl Spi {
    pub fn open(cog: &CogConfig, if_missing: &str) -> Result<Self, Fault> {
        let (path, has_cs_pin) = (cog.bus.device(), cog.bus.cs().is_some());
        let (place, path_text) = (&path.place, path.display());
        let file = File::options().read(true).write(true).open(&path.value);
        let file = file.map_err(|error| place.fault(open_problem(path, &error, if_missing)))?;
        // Panels with a select of their own can share a device.
        let locked = if has_cs_pin { file.try_lock_shared() } else { file.try_lock() };
        if let Err(TryLockError::WouldBlock) = locked {
            return Err(place.fault(format!(
                "{path_text} is in use; stop the program that has it (fuser -v {path_text})"
            )));
        }

        // Mode 3 would do too, but SPI1 of a Pi 0 to 4 refuses it.
        let mut mode = SpiModeFlags::SPI_MODE_0;
        mode.set(SpiModeFlags::SPI_CS_HIGH, cog.module.selected_high && !has_cs_pin);
        let mut device = Spidev::new(file);
        device.configure(&SpidevOptions::new().mode(mode).bits_per_word(8).build()).map_err(
            |error| {
                place.fault(format!(
                    "{path_text} refuses its settings: {error}; check that it is an spidev device"
                ))
            },
        )?;
        Ok(Self { device, path: path.clone(), hz: cog.module.spi_hz, max_transfer_bytes: max_transfer_bytes() })
    }
}

/// Some kernels round a transfer's length up to a multiple of 128 before they hold it against this.
fn max_transfer_bytes() -> usize {
    let parameter = std::fs::read_to_string("/sys/module/spidev/parameters/bufsiz").ok();
    let bytes = parameter.and_then(|text| text.trim().parse::<usize>().ok()).unwrap_or(4096);
    if bytes < 128 { bytes.max(1) } else { bytes / 128 * 128 }
}

impl Port for Spi {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let send = |chunk| {
            // The device's own clock is shared by all who open it, so each transfer brings one.
            let mut transfer = SpidevTransfer::write(chunk);
            transfer.speed_hz = self.hz;
            self.device.transfer(&mut transfer)
        };
        bytes.chunks(self.max_transfer_bytes).try_for_each(send).map_err(|error| {
            let (place, path) = (&self.path.place, self.path.display());
            place.fault(format!("a transfer on {path} failed: {error}; if it lasts, see dmesg"))
        })
    }

    fn hz(&self) -> u32 {
        self.hz
    }
}
