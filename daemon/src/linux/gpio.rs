//! GPIO lines, through the character device.
//!
//! `gpio-cdev` finds and requests lines. It cannot wrap a handle that systemd passes on, nor turn
//! one into an output, so the handle's own three ioctls are made here.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use embedded_hal::digital::{ErrorType, OutputPin};
use gpio_cdev::{Chip, LineDirection, LineRequestFlags};

use super::{list, open_problem, store};
use crate::Fault;
use crate::board::Found;
use crate::config::{Line as LineName, Located, Pin};
use crate::words::quoted;

pub const CONSUMER: &str = "paneld";
/// How long systemd may take to close a handle that it was told to release.
const RELEASE_TIME: Duration = Duration::from_millis(500);

/// `struct gpiohandle_data`
#[repr(C)]
struct Values([u8; 64]);

/// `struct gpiohandle_config`
#[repr(C)]
struct Config {
    flags: u32,
    values: Values,
    padding: [u32; 4],
}

/// An argument that the GPIO ioctls read and write in place.
trait Plain {}
impl Plain for Values {}
impl Plain for Config {}

const GET_VALUES: u32 = 0x08;
const SET_VALUES: u32 = 0x09;
const SET_CONFIG: u32 = 0x0a;

fn ioctl<T: Plain>(handle: BorrowedFd<'_>, number: u32, argument: &mut T) -> io::Result<()> {
    // SAFETY: the request encodes the size of `T`, so the kernel touches no more than `argument`
    // or refuses the call, and `T` is valid whatever it writes.
    match unsafe { libc::ioctl(handle.as_raw_fd(), libc::_IOWR::<T>(0xb4, number), argument) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

/// A line that exists, not yet taken.
pub struct Known {
    pin: Located<Pin>,
    line: gpio_cdev::Line,
}

impl Known {
    pub fn find(pin: &Located<Pin>) -> Result<Self, Fault> {
        let (mut labels, mut closed) = (Vec::new(), None);
        for (_, path) in list("/dev").into_iter().filter(|(name, _)| name.starts_with("gpiochip")) {
            let mut chip =
                match File::open(&path).and_then(|_| Chip::new(&path).map_err(io::Error::other)) {
                    Ok(chip) => chip,
                    Err(error) => {
                        closed = Some(open_problem(&path, &error, "load its driver"));
                        continue;
                    }
                };
            let line = match &pin.line {
                LineName::Named(name) => chip.lines().find(|line| {
                    let info = line.info().ok();
                    info.is_some_and(|info| {
                        info.name().is_some_and(|own| own.eq_ignore_ascii_case(name))
                    })
                }),
                LineName::Offset { chip: label, offset } => {
                    let named =
                        [chip.label(), chip.name()].map(|own| own.eq_ignore_ascii_case(label));
                    chip.get_line(*offset).ok().filter(|_| named.contains(&true))
                }
            };
            if let Some(line) = line {
                return Ok(Self { pin: pin.clone(), line });
            }
            labels.push(format!("{} ({} lines)", chip.label(), chip.num_lines()));
        }
        Err(pin.place.fault(closed.unwrap_or_else(|| match labels.is_empty() {
            true => "this machine has no GPIO chip; load its driver, or try --simulate".into(),
            false => format!(
                "there is no line {} on {}; choose one that gpioinfo lists",
                pin.value,
                labels.join(" or ")
            ),
        })))
    }

    pub fn chip_path(&self) -> PathBuf {
        self.line.chip().path().into()
    }

    /// Its name in systemd's store.
    pub fn store_name(&self) -> String {
        format!("{}-{}", self.line.chip().name(), self.line.offset())
    }

    /// Who has taken it, if anyone has.
    pub fn holder(&self) -> Option<String> {
        let info = self.line.info().ok().filter(|info| info.is_kernel())?;
        Some(info.consumer().unwrap_or("the kernel").into())
    }

    pub fn busy(&self, holder: &str) -> Fault {
        let remedy = match holder {
            CONSUMER => "stop the other paneld, or name this line only once",
            _ => "choose a free line (gpioinfo lists them)",
        };
        self.pin.place.fault(format!(
            "{} is in use by {}; {remedy}",
            self.pin.value,
            quoted(holder)
        ))
    }

    fn broken(&self, error: impl std::fmt::Display) -> Fault {
        let pin = &self.pin.value;
        self.pin.place.fault(format!("{pin} failed: {error}; check its chip, and dmesg"))
    }

    /// Requests it as an output at `level`, or else just as it is.
    fn request(&self, level: Option<bool>) -> Result<OwnedFd, Fault> {
        let flags = level.map_or(LineRequestFlags::empty(), |_| LineRequestFlags::OUTPUT);
        let give_up = Instant::now() + RELEASE_TIME;
        while self.holder().as_deref() == Some(CONSUMER) && Instant::now() < give_up {
            std::thread::sleep(Duration::from_millis(1));
        }
        let handle =
            self.line.request(flags, u8::from(level == Some(true)), CONSUMER).map_err(|error| {
                self.holder().map_or_else(|| self.broken(error), |holder| self.busy(&holder))
            })?;
        // SAFETY: `handle` owns the descriptor and lives until the copy has been made.
        let borrowed = unsafe { BorrowedFd::borrow_raw(handle.as_raw_fd()) };
        borrowed.try_clone_to_owned().map_err(|error| self.broken(error))
    }

    /// Takes the line as an output at `high`, or else just as it is.
    pub fn take(self, inherited: Option<OwnedFd>, high: Option<bool>) -> Result<Line, Fault> {
        let handle = match inherited {
            Some(handle) => handle,
            None => {
                let handle = self.request(high.map(|high| high != self.pin.inverted))?;
                store::keep(&self.store_name(), handle.as_fd());
                handle
            }
        };
        let is_output = self.line.info().is_ok_and(|info| info.direction() == LineDirection::Out);
        Ok(Line { known: self, handle: Some(handle), is_output })
    }

    /// A line that systemd holds but did not pass on. It is got back when it is first set, since
    /// the kernel may let it float in between.
    pub fn left_with_systemd(self) -> Line {
        Line { known: self, handle: None, is_output: true }
    }
}

pub struct Line {
    known: Known,
    handle: Option<OwnedFd>,
    is_output: bool,
}

impl Line {
    /// What the line is doing. One that is off is driven so from here on.
    pub fn settle(&mut self) -> Result<Found, Fault> {
        let Some(handle) = &self.handle else { return Ok(Found::Stray) };
        let mut values = Values([0; 64]);
        ioctl(handle.as_fd(), GET_VALUES, &mut values).map_err(|error| self.known.broken(error))?;
        match ((values.0[0] != 0) != self.known.pin.inverted, self.is_output) {
            (true, true) => Ok(Found::On),
            (true, false) => Ok(Found::Stray),
            (false, true) => Ok(Found::Off),
            (false, false) => self.set(false).map(|()| Found::Off),
        }
    }

    fn set(&mut self, high: bool) -> Result<(), Fault> {
        let level = high != self.known.pin.inverted;
        let Some(handle) = &self.handle else {
            store::release(&self.known.store_name());
            self.handle = Some(self.known.request(Some(level))?);
            return Ok(());
        };
        let mut values = Values([0; 64]);
        values.0[0] = level.into();
        let set = if self.is_output {
            ioctl(handle.as_fd(), SET_VALUES, &mut values)
        } else {
            let flags = LineRequestFlags::OUTPUT.bits();
            ioctl(handle.as_fd(), SET_CONFIG, &mut Config { flags, values, padding: [0; 4] })
        };
        self.is_output |= set.is_ok();
        set.map_err(|error| self.known.broken(error))
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        store::release(&self.known.store_name());
    }
}

impl ErrorType for Line {
    type Error = Fault;
}

impl OutputPin for Line {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers of `linux/gpio.h`, which are the same with 32 and with 64 bits.
    #[test]
    fn the_requests_are_the_kernels() {
        assert_eq!(libc::_IOWR::<Values>(0xb4, GET_VALUES), 0xc040_b408);
        assert_eq!(libc::_IOWR::<Values>(0xb4, SET_VALUES), 0xc040_b409);
        assert_eq!(libc::_IOWR::<Config>(0xb4, SET_CONFIG), 0xc054_b40a);
    }
}
