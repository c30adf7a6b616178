//! Writes to a panel through an spidev device. Errors name the device and its configuration line.

use std::fs::{File, TryLockError};
use std::path::PathBuf;

use paneld_config::{CogConfig, Located};
use paneld_core::Fault;
use paneld_core::cog::Port;
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::describe_open_error;

/// An open, locked spidev device that a panel is connected to.
pub struct Spi {
    device: Spidev,
    /// The device's path, and where the configuration names it, for error messages.
    path: Located<PathBuf>,
    /// The SPI clock frequency that is requested for each transfer.
    hz: u32,
    /// The most bytes that spidev accepts in one transfer. A longer write is split into several
    /// transfers.
    max_transfer_bytes: usize,
}

impl Spi {
    /// Opens, locks and configures the SPI device of the panel `cog`. Fails if another program has
    /// locked it. `if_missing` is the remedy to suggest if the device does not exist.
    pub fn open(cog: &CogConfig, if_missing: &str) -> Result<Self, Fault> {
        let path = cog.bus.device();
        let has_cs_pin = cog.bus.cs().is_some();
        let place = &path.place;
        let path_text = path.display();
        let file = File::options().read(true).write(true).open(&path.value);
        let file =
            file.map_err(|error| place.fault(describe_open_error(path, &error, if_missing)))?;
        // Panels that each have a chip select GPIO can share a device.
        let locked = if has_cs_pin { file.try_lock_shared() } else { file.try_lock() };
        if let Err(TryLockError::WouldBlock) = locked {
            return Err(place.fault(format!(
                "{path_text} is in use; stop the program that has it (fuser -v {path_text})"
            )));
        }

        // Mode 3 would do too, but SPI1 of a Pi 0 to 4 refuses it.
        let mut mode = SpiModeFlags::SPI_MODE_0;
        mode.set(SpiModeFlags::SPI_CS_HIGH, cog.module.select_active_high && !has_cs_pin);
        let mut device = Spidev::new(file);
        let options = SpidevOptions::new().mode(mode).bits_per_word(8).build();
        device.configure(&options).map_err(|error| {
            place.fault(format!(
                "{path_text} refuses its settings: {error}; check that it is an spidev device"
            ))
        })?;
        Ok(Self {
            device,
            path: path.clone(),
            hz: cog.module.spi_hz,
            max_transfer_bytes: max_transfer_bytes(),
        })
    }
}

/// Returns the most bytes that spidev accepts in one transfer, from its `bufsiz` parameter, or 4096
/// if that cannot be read.
///
/// The result is rounded down to a multiple of 128, because some kernels round a transfer's length
/// up to such a multiple before they compare it with `bufsiz`.
fn max_transfer_bytes() -> usize {
    let parameter = std::fs::read_to_string("/sys/module/spidev/parameters/bufsiz").ok();
    let bytes = parameter.and_then(|text| text.trim().parse::<usize>().ok()).unwrap_or(4096);
    if bytes < 128 { bytes.max(1) } else { bytes / 128 * 128 }
}

impl Port for Spi {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        for chunk in bytes.chunks(self.max_transfer_bytes) {
            // Everyone who opens the device shares its default clock frequency, so set the
            // frequency on each transfer instead.
            let mut transfer = SpidevTransfer::write(chunk);
            transfer.speed_hz = self.hz;
            self.device.transfer(&mut transfer).map_err(|error| {
                let path = self.path.display();
                let problem =
                    format!("a transfer on {path} failed: {error}; if it lasts, see dmesg");
                self.path.place.fault(problem)
            })?;
        }
        Ok(())
    }

    fn hz(&self) -> u32 {
        self.hz
    }
}
