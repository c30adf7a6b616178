//! Talks to one chip on an I2C bus through i2c-dev. Errors name both the bus and the address.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use embedded_hal::i2c::I2c as _;
use linux_embedded_hal::i2cdev::linux::LinuxI2CError;
use linux_embedded_hal::{I2CError, I2cdev};
use paneld_config::{Located, i2c_number};
use paneld_core::Fault;
use paneld_core::cog::Port;

use super::describe_open_error;

/// The I2C clock frequency to assume until one has been measured. It is a Pi's default.
const DEFAULT_HZ: u32 = 100_000;
/// The length of the shortest message that is timed to estimate the bus clock. From this length on,
/// the overhead of the system call hardly counts.
const MIN_TIMED_BYTES: usize = 64;
/// The clock cycles that one byte takes on the bus: eight data bits and the acknowledgement.
const CLOCKS_PER_BYTE: f64 = 9.0;

/// A connection to the chip at one address on an I2C bus.
pub struct I2c {
    device: I2cdev,
    /// The bus's device path, and where the configuration names it, for error messages.
    path: Located<PathBuf>,
    /// The chip's 7-bit address.
    address: u8,
    /// The highest bus clock frequency measured so far, or `None` before the first message of at
    /// least `MIN_TIMED_BYTES`. It is measured because a program cannot set the clock, and on some
    /// boards cannot look it up.
    hz: Option<u32>,
}

/// Returns the sysfs directory of the I2C adapter that a path like `/dev/i2c-1` refers to, or
/// `None` if there is no such adapter. The directory exists even if i2c-dev is not loaded.
pub fn adapter_directory(device: &Path) -> Option<PathBuf> {
    let directory = PathBuf::from(format!("/sys/bus/i2c/devices/i2c-{}", i2c_number(device)?));
    directory.exists().then_some(directory)
}

/// Returns the remedy for an I2C device file that does not exist: load i2c-dev if the adapter
/// exists, or else `enable_advice`, which explains how to enable the bus.
pub fn missing_device_remedy(device: &Path, enable_advice: &str) -> String {
    match adapter_directory(device) {
        Some(_) => "the bus is on, but the module i2c-dev is not loaded: run `sudo modprobe \
                    i2c-dev`, and add i2c-dev to /etc/modules for the next boot"
            .into(),
        None => enable_advice.into(),
    }
}

/// Returns true if `error` means that no chip acknowledged the I2C transfer (a NACK).
pub fn is_nack(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EREMOTEIO | libc::ENXIO | libc::EIO))
}

impl I2c {
    /// Opens the bus at `path` for the chip at the 7-bit `address`, without sending anything. Fails
    /// if a kernel driver holds the address. `enable_advice` is the remedy to suggest if the bus is
    /// disabled.
    pub fn open(path: &Located<PathBuf>, address: u8, enable_advice: &str) -> Result<Self, Fault> {
        let path_text = path.display();
        let mut device = I2cdev::new(&path.value).map_err(|error| {
            let error = io::Error::from(error);
            path.place.fault(match error.raw_os_error() {
                Some(libc::ENOTTY) => {
                    format!("{path_text} is not an I2C bus; name one like /dev/i2c-1")
                }
                _ => describe_open_error(path, &error, &missing_device_remedy(path, enable_advice)),
            })
        })?;
        // Each message carries its own address, but only this call detects that a kernel driver
        // holds the address.
        device.set_slave_address(address.into()).map_err(|error| {
            let error = io::Error::from(error);
            path.place.fault(match error.kind() {
                io::ErrorKind::ResourceBusy => format!(
                    "the kernel's driver{} holds {address:#04X} on {path_text}; remove its overlay, such \
                     as dtoverlay=ssd1306, and reboot",
                    driver_name(path, address).map(|name| format!(" {name}")).unwrap_or_default()
                ),
                _ => describe_open_error(path, &error, enable_advice),
            })
        })?;
        Ok(Self { device, path: path.clone(), address, hz: None })
    }

    /// Checks that a chip acknowledges the address, by sending an empty message as `i2cdetect`
    /// does. On a bus that cannot send one, reads a byte instead.
    ///
    /// No data is sent, because a byte would set the outputs of a GPIO expander at that address.
    pub fn probe(&mut self) -> io::Result<()> {
        match self.write_bytes(&[]) {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EOPNOTSUPP | libc::EINVAL)) => {
                self.read_byte()?;
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Reads one byte, without writing anything first.
    pub fn read_byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.device.read(self.address, &mut byte).map_err(to_io_error)?;
        Ok(byte[0])
    }

    /// Sends one message, which may be empty.
    pub fn write_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.device.write(self.address, bytes).map_err(to_io_error)
    }

    /// Converts the `error` of a failed transfer to a fault that names the bus, the address and a
    /// remedy.
    pub fn transfer_fault(&self, error: &io::Error) -> Fault {
        let address = self.address;
        let path = self.path.display();
        self.path.place.fault(match error.kind() {
            _ if is_nack(error) => format!(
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

/// Converts an error of the I2C library to an `io::Error` with the same errno, or `EIO` if it has
/// none.
fn to_io_error(error: I2CError) -> io::Error {
    io::Error::from_raw_os_error(match error.inner() {
        LinuxI2CError::Errno(number) => *number,
        LinuxI2CError::Io(error) => error.raw_os_error().unwrap_or(libc::EIO),
    })
}

/// Returns the name of the kernel driver that is bound to `address` on the bus `device`, or `None`
/// if there is none.
fn driver_name(device: &Path, address: u8) -> Option<String> {
    let link = format!("/sys/bus/i2c/devices/{}-{address:04x}/driver", i2c_number(device)?);
    Some(std::fs::read_link(link).ok()?.file_name()?.to_string_lossy().into())
}

impl Port for I2c {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let started = Instant::now();
        self.write_bytes(bytes).map_err(|error| self.transfer_fault(&error))?;
        if bytes.len() >= MIN_TIMED_BYTES {
            // The address is one more byte on the bus.
            let clocks = CLOCKS_PER_BYTE * (bytes.len() + 1) as f64;
            let measured_hz = (clocks / started.elapsed().as_secs_f64()) as u32;
            self.hz = self.hz.max(Some(measured_hz.max(1)));
        }
        Ok(())
    }

    fn hz(&self) -> u32 {
        self.hz.unwrap_or(DEFAULT_HZ)
    }
}
