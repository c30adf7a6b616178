//! One address on an i2c-dev bus, with errors that name both.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use embedded_hal::i2c::I2c as _;
use linux_embedded_hal::i2cdev::linux::LinuxI2CError;
use linux_embedded_hal::{I2CError, I2cdev};
use paneld_config::{Located, i2c_number};
use paneld_core::Fault;
use paneld_core::cog::Port;

use super::open_problem;

/// A Pi's, unless it is told otherwise.
const DEFAULT_HZ: u32 = 100_000;
/// In a message of so many bytes the system call itself hardly counts.
const MIN_TIMED_BYTES: usize = 64;

pub struct I2c {
    device: I2cdev,
    path: Located<PathBuf>,
    address: u8,
    /// The best rate seen. A program can neither set the clock nor, on every board, look it up.
    hz: Option<u32>,
}

/// The adapter's folder in sysfs, which is there with or without i2c-dev.
pub fn adapter(device: &Path) -> Option<PathBuf> {
    let directory = PathBuf::from(format!("/sys/bus/i2c/devices/i2c-{}", i2c_number(device)?));
    directory.exists().then_some(directory)
}

/// The fix for a device that does not exist, given that for a bus that is switched off.
pub fn if_missing(device: &Path, enable_advice: &str) -> String {
    match adapter(device) {
        Some(_) => "the bus is on, but the module i2c-dev is not loaded: run `sudo modprobe \
                    i2c-dev`, and add i2c-dev to /etc/modules for the next boot"
            .into(),
        None => enable_advice.into(),
    }
}

/// Whether nothing acknowledged.
pub fn is_unanswered(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EREMOTEIO | libc::ENXIO | libc::EIO))
}

impl I2c {
    pub fn open(path: &Located<PathBuf>, address: u8, enable_advice: &str) -> Result<Self, Fault> {
        let path_text = path.display();
        let mut device = I2cdev::new(&path.value).map_err(|error| {
            let error = io::Error::from(error);
            path.place.fault(match error.raw_os_error() {
                Some(libc::ENOTTY) => {
                    format!("{path_text} is not an I2C bus; name one like /dev/i2c-1")
                }
                _ => open_problem(path, &error, &if_missing(path, enable_advice)),
            })
        })?;
        // Messages name their address themselves, but only this finds a kernel driver that has it.
        device.set_slave_address(address.into()).map_err(|error| {
            let error = io::Error::from(error);
            path.place.fault(match error.kind() {
                io::ErrorKind::ResourceBusy => format!(
                    "the kernel's driver{} holds {address:#04X} on {path_text}; remove its overlay, such \
                     as dtoverlay=ssd1306, and reboot",
                    driver_name(path, address).map(|name| format!(" {name}")).unwrap_or_default()
                ),
                _ => open_problem(path, &error, enable_advice),
            })
        })?;
        Ok(Self { device, path: path.clone(), address, hz: None })
    }

    /// Addresses the chip and sends it nothing, as `i2cdetect` does: a byte would set the outputs of
    /// an expander at that address. A bus that cannot do so reads a byte instead.
    pub fn probe(&mut self) -> io::Result<()> {
        match self.device.write(self.address, &[]).map_err(to_io_error) {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EOPNOTSUPP | libc::EINVAL)) => {
                self.device.read(self.address, &mut [0]).map_err(to_io_error)
            }
            outcome => outcome,
        }
    }

    pub fn explain(&self, error: &io::Error) -> Fault {
        let (address, path) = (self.address, self.path.display());
        self.path.place.fault(match error.kind() {
            _ if is_unanswered(error) => format!(
                "nothing answers at {address:#04X} on {path}; check the module's power and wires, \
                 and `address` (panelctl doctor looks for it)"
            ),
            io::ErrorKind::TimedOut => format!(
                "{path} is stuck, so {address:#04X} cannot be reached; look for a short or a \
                 missing pull-up on SDA and SCL"
            ),
            _ => format!("a message to {address:#04X} on {path} failed: {error}; see dmesg"),
        })
    }
}

fn to_io_error(error: I2CError) -> io::Error {
    io::Error::from_raw_os_error(match error.inner() {
        LinuxI2CError::Errno(number) => *number,
        LinuxI2CError::Io(error) => error.raw_os_error().unwrap_or(libc::EIO),
    })
}

fn driver_name(device: &Path, address: u8) -> Option<String> {
    let link = format!("/sys/bus/i2c/devices/{}-{address:04x}/driver", i2c_number(device)?);
    Some(std::fs::read_link(link).ok()?.file_name()?.to_string_lossy().into())
}

impl Port for I2c {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let started = Instant::now();
        self.device.write(self.address, bytes).map_err(|error| self.explain(&to_io_error(error)))?;
        if bytes.len() >= MIN_TIMED_BYTES {
            let hz = 9.0 * (bytes.len() + 1) as f64 / started.elapsed().as_secs_f64();
            self.hz = self.hz.max(Some((hz as u32).max(1)));
        }
        Ok(())
    }

    fn hz(&self) -> u32 {
        self.hz.unwrap_or(DEFAULT_HZ)
    }
}
