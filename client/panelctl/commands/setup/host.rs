//! Implements setup's view of a machine for the machine that this process runs on.

use std::io;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use paneld_client::Bus;
use paneld_client::blocking::Layer;
use paneld_config::{Located, PanelConfig, Place};
use paneld_linux::board_info::Machine;
use paneld_linux::i2c::{self, I2c};
use paneld_setup::{Board, BusKind, DeviceState, Host, I2cError, LoadedPanel, Service};

use super::daemon::Daemon;
use super::terminal::Interrupter;
use super::{board, files, programs};
use crate::shared::boot_advice::{BootChange, advise};

/// The time between two checks of a condition that setup is waiting for.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The number of checks for a device or for the status pages, which is enough for 15 seconds.
const POLL_COUNT: u32 = 150;
/// The number of times that a panel is switched on before its fault counts. A new device belongs to
/// root for a moment, until udev has given it to paneld's group.
const POWER_ON_ATTEMPTS: u32 = 3;
/// The time between two attempts to switch a panel on.
const POWER_ON_INTERVAL: Duration = Duration::from_secs(1);

/// The machine that this process runs on.
pub struct RealHost {
    daemon: Daemon,
    /// The layer with the test picture, while that is showing.
    test_picture: Option<Layer>,
    interrupter: Interrupter,
}

impl RealHost {
    /// Creates the host, which looks for the daemon on `bus`. `interrupter` cuts its waits short.
    pub fn new(bus: Bus, interrupter: Interrupter) -> Self {
        Self { daemon: Daemon(bus), test_picture: None, interrupter }
    }

    /// Polls `condition` until it holds, and returns false if it still does not after `POLL_COUNT`
    /// tries or a signal.
    fn wait_until(&self, condition: impl Fn() -> bool) -> bool {
        for _ in 0..POLL_COUNT {
            if condition() {
                return true;
            }
            if self.interrupter.is_interrupted() {
                break;
            }
            sleep(POLL_INTERVAL);
        }
        false
    }
}

impl Host for RealHost {
    fn board(&self) -> Board {
        board::detect()
    }

    fn device_state(&self, device: &Path) -> DeviceState {
        if device.exists() {
            DeviceState::Ready
        } else if i2c::adapter_directory(device).is_some() {
            DeviceState::NeedsI2cDev
        } else {
            DeviceState::Off
        }
    }

    fn wait_for_device(&mut self, device: &Path) -> bool {
        self.wait_until(|| device.exists())
    }

    fn boot_advice(&self, bus: BusKind, device: &Path, panels: &[PanelConfig]) -> Vec<String> {
        let change = match bus {
            BusKind::I2c => BootChange::for_i2c(device),
            BusKind::Spi => BootChange::for_spi(device),
        };
        advise(&Machine::detect(), panels, &[change])
    }

    fn i2c_read(&mut self, device: &Path, address: u8) -> Result<u8, I2cError> {
        i2c_transfer(device, address, I2c::read_byte)
    }

    fn i2c_write(&mut self, device: &Path, address: u8, bytes: &[u8]) -> Result<(), I2cError> {
        i2c_transfer(device, address, |chip| chip.write_bytes(bytes))
    }

    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        files::read(path)
    }

    fn write_file(&mut self, path: &Path, contents: &[u8]) -> Result<(), String> {
        files::write(path, contents)
    }

    fn copy_file(&mut self, from: &Path, to: &Path) -> Result<(), String> {
        files::copy(from, to)
    }

    fn remove_file(&mut self, path: &Path) -> Result<(), String> {
        files::remove(path)
    }

    fn run(&mut self, command: &[&str]) -> Result<(), String> {
        programs::run(command)?;
        Ok(())
    }

    fn service(&self, unit: &str) -> Option<Service> {
        programs::service(unit)
    }

    fn loaded_panels(&self) -> Option<Vec<LoadedPanel>> {
        self.daemon.panels()
    }

    fn reload_daemon(&mut self) -> Result<(), String> {
        self.daemon.reload().map_err(|error| error.to_string())
    }

    fn switch_on(&mut self, panel: &str) -> Result<(), String> {
        for _ in 1..POWER_ON_ATTEMPTS {
            if self.daemon.switch_on(panel).is_ok() {
                return Ok(());
            }
            sleep(POWER_ON_INTERVAL);
        }
        self.daemon.switch_on(panel).map_err(|error| error.to_string())
    }

    fn reinitialize(&mut self, panel: &str) -> Result<(), String> {
        self.daemon.reinitialize(panel).map_err(|error| error.to_string())
    }

    fn show_test_picture(&mut self, panel: &str) -> Result<(), String> {
        let layer = self.daemon.show_test_pattern(panel);
        self.test_picture =
            Some(layer.map_err(|error| format!("cannot show the test picture: {error}"))?);
        Ok(())
    }

    fn hide_test_picture(&mut self) {
        if let Some(layer) = self.test_picture.take() {
            // If the call fails, the daemon removes the layer when its connection closes.
            let _ = layer.destroy();
        }
    }

    fn wait_for_pages(&mut self, panel: &str) -> bool {
        self.wait_until(|| self.daemon.shows_pages(panel))
    }
}

/// Opens `address` on the bus `device`, and runs `transfer` on it.
fn i2c_transfer<T>(
    device: &Path,
    address: u8,
    transfer: impl FnOnce(&mut I2c) -> io::Result<T>,
) -> Result<T, I2cError> {
    let device = Located { value: device.into(), place: Place::outside_file("I2C") };
    let mut chip =
        I2c::open(&device, address, "enable it").map_err(|fault| I2cError::Unusable(fault.0))?;
    transfer(&mut chip).map_err(|error| {
        if i2c::is_nack(&error) {
            I2cError::NoAnswer
        } else {
            I2cError::Unusable(chip.transfer_fault(&error).0)
        }
    })
}
