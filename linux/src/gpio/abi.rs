//! The two versions of the GPIO character device. Kernels before 5.10 have only the first, and
//! Debian's newest only the second.
//!
//! `gpio-cdev` finds the chips, and describes and requests lines in version 1. It cannot wrap a
//! handle that systemd passes on, nor turn one into an output, so those ioctls are made here.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use gpio_cdev::{EventRequestFlags, LineDirection, LineRequestFlags};
use gpiocdev_uapi::v2::{self, LineFlags, LineValues};
use rustix::fs::{OFlags, fcntl_setfl};

pub const CONSUMER: &str = "paneld";

/// `struct gpiohandle_data`
#[repr(C)]
struct V1Values([u8; 64]);

impl V1Values {
    fn with_level(level: bool) -> Self {
        Self(std::array::from_fn(|line| u8::from(level && line == 0)))
    }
}

/// `struct gpiohandle_config`
#[repr(C)]
struct V1Config {
    flags: u32,
    values: V1Values,
    padding: [u32; 4],
}

/// An argument that the GPIO ioctls read and write in place.
trait IoctlArgument {}
impl IoctlArgument for V1Values {}
impl IoctlArgument for V1Config {}

/// `GPIOHANDLE_REQUEST_BIAS_*`, which `gpio-cdev` has no names for, and `struct gpioevent_data`.
const V1_PULL_UP: u32 = 1 << 5;
const V1_PULL_DOWN: u32 = 1 << 6;
const V1_EVENT_BYTES: usize = 16;
/// In both versions an event begins with its nanoseconds, and then has this if the line rose.
const RISING_EDGE: u32 = 1;
/// The most that version 2 keeps. A bouncing knob fills the usual 16 within a detent.
pub const EDGE_BUFFER_SIZE: u32 = 1024;

const V1_GET_VALUES: u32 = 0x08;
const V1_SET_VALUES: u32 = 0x09;
const V1_SET_CONFIG: u32 = 0x0a;

fn ioctl<T: IoctlArgument>(handle: &File, number: u32, argument: &mut T) -> io::Result<()> {
    // SAFETY: the request encodes the size of `T`, so the kernel touches no more than `argument`
    // or refuses the call, and `T` is valid whatever it writes.
    match unsafe { libc::ioctl(handle.as_raw_fd(), libc::_IOWR::<T>(0xb4, number), argument) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

fn to_io_error(error: gpiocdev_uapi::Error) -> io::Error {
    match error {
        gpiocdev_uapi::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other),
    }
}

/// What a kernel answers to an ioctl that it does not have.
fn is_unknown_ioctl(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTTY))
}

/// What a request for edges gets from a chip that has no interrupt for the line.
pub fn is_missing_interrupt(error: &io::Error) -> bool {
    // `gpio-cdev` keeps the number of version 1's error to itself.
    error.raw_os_error() == Some(libc::ENXIO) || error.to_string().contains("ENODEV")
}

fn v2_output_config(level: bool) -> v2::LineConfig {
    let mut config = v2::LineConfig { flags: LineFlags::OUTPUT, ..Default::default() };
    config.add_values(&LineValues { bits: level.into(), mask: 1 });
    config
}

pub struct LineInfo {
    pub name: String,
    /// The consumer of a line that is used, which may be empty.
    pub holder: Option<String>,
    /// It goes stale when the pin is given to a peripheral.
    pub is_output: bool,
}

pub struct Chip {
    file: File,
    cdev: gpio_cdev::Chip,
    supports_v2: bool,
}

impl Chip {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let cdev = gpio_cdev::Chip::new(path).map_err(io::Error::other)?;
        let supports_v2 = !v2::get_line_info(&file, 0).is_err_and(|error| is_unknown_ioctl(&to_io_error(error)));
        Ok(Self { file, cdev, supports_v2 })
    }

    /// Its name, label, path and number of lines.
    pub fn metadata(&self) -> &gpio_cdev::Chip {
        &self.cdev
    }

    pub fn info(&mut self, offset: u32) -> io::Result<LineInfo> {
        if self.supports_v2 {
            let info = v2::get_line_info(&self.file, offset).map_err(to_io_error)?;
            return Ok(LineInfo {
                name: (&info.name).into(),
                holder: info.flags.contains(LineFlags::USED).then(|| (&info.consumer).into()),
                is_output: info.flags.contains(LineFlags::OUTPUT),
            });
        }
        let info = self.cdev.get_line(offset).and_then(|line| line.info());
        let info = info.map_err(io::Error::other)?;
        Ok(LineInfo {
            name: info.name().unwrap_or_default().into(),
            holder: info.is_kernel().then(|| info.consumer().unwrap_or_default().into()),
            is_output: info.direction() == LineDirection::Out,
        })
    }

    /// Requests a line as an output at `level`, or else just as it is.
    pub fn request(&mut self, offset: u32, level: Option<bool>) -> io::Result<Handle> {
        if self.supports_v2 {
            return self.request_v2(offset, level.map(v2_output_config).unwrap_or_default());
        }
        let flags = level.map_or(LineRequestFlags::empty(), |_| LineRequestFlags::OUTPUT);
        let line = self.cdev.get_line(offset);
        let handle =
            line.and_then(|line| line.request(flags, (level == Some(true)).into(), CONSUMER));
        Handle::from_v1(handle.map_err(io::Error::other)?)
    }

    fn request_v2(&self, offset: u32, config: v2::LineConfig) -> io::Result<Handle> {
        let request = v2::LineRequest {
            offsets: v2::Offsets::from_slice(&[offset]),
            num_lines: 1,
            consumer: CONSUMER.into(),
            event_buffer_size: if config.flags.contains(LineFlags::EDGE_RISING) {
                EDGE_BUFFER_SIZE
            } else {
                0
            },
            config,
            ..Default::default()
        };
        Ok(Handle { file: v2::get_line(&self.file, request).map_err(to_io_error)?, is_v2: true })
    }

    /// Requests a line as an input that tells of both its edges, pulled up or else down.
    pub fn request_edges(&mut self, offset: u32, pulls_up: bool) -> io::Result<Handle> {
        let handle = if self.supports_v2 {
            let bias = if pulls_up { LineFlags::BIAS_PULL_UP } else { LineFlags::BIAS_PULL_DOWN };
            let flags = LineFlags::INPUT | LineFlags::EDGE_RISING | LineFlags::EDGE_FALLING | bias;
            self.request_v2(offset, v2::LineConfig { flags, ..Default::default() })?
        } else {
            let bias = LineRequestFlags::from_bits_retain(if pulls_up {
                V1_PULL_UP
            } else {
                V1_PULL_DOWN
            });
            let line = self.cdev.get_line(offset);
            let events = line.and_then(|line| {
                line.events(LineRequestFlags::INPUT | bias, EventRequestFlags::BOTH_EDGES, CONSUMER)
            });
            Handle::from_v1(events.map_err(io::Error::other)?)?
        };
        fcntl_setfl(&handle.file, OFlags::NONBLOCK)?;
        Ok(handle)
    }
}

/// One requested line.
pub struct Handle {
    pub file: File,
    is_v2: bool,
}

impl Handle {
    fn from_v1(handle: impl AsRawFd) -> io::Result<Self> {
        // SAFETY: `handle` owns the descriptor and lives until the copy has been made.
        let borrowed = unsafe { BorrowedFd::borrow_raw(handle.as_raw_fd()) };
        Ok(Self { file: borrowed.try_clone_to_owned()?.into(), is_v2: false })
    }

    /// Takes some of the edges that are waiting, if any are: the time of each, and whether it rose.
    pub fn take_edges(&self) -> io::Result<Vec<(Duration, bool)>> {
        let event_bytes = if self.is_v2 { size_of::<v2::LineEdgeEvent>() } else { V1_EVENT_BYTES };
        let mut bytes = [0; 1536];
        let length = match (&self.file).read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            outcome => outcome?,
        };
        let edge = |event: &[u8]| {
            let (time, rest) = event.split_first_chunk()?;
            let rose = u32::from_ne_bytes(*rest.first_chunk()?) == RISING_EDGE;
            Some((Duration::from_nanos(u64::from_ne_bytes(*time)), rose))
        };
        Ok(bytes[..length].chunks(event_bytes).filter_map(edge).collect())
    }

    /// The process that requested it may have been an older release, so it is asked what it is.
    pub fn inherited(handle: OwnedFd) -> Self {
        let handle = Self { file: handle.into(), is_v2: true };
        Self { is_v2: !handle.level().is_err_and(|error| is_unknown_ioctl(&error)), ..handle }
    }

    pub fn level(&self) -> io::Result<bool> {
        if self.is_v2 {
            let mut values = LineValues { bits: 0, mask: 1 };
            v2::get_line_values(&self.file, &mut values).map_err(to_io_error)?;
            return Ok(values.bits & 1 == 1);
        }
        let mut values = V1Values::with_level(false);
        ioctl(&self.file, V1_GET_VALUES, &mut values).map(|()| values.0[0] != 0)
    }

    /// For a line that `drive` has made an output.
    pub fn set(&self, level: bool) -> io::Result<()> {
        if self.is_v2 {
            let values = LineValues { bits: level.into(), mask: 1 };
            return v2::set_line_values(&self.file, &values).map_err(to_io_error);
        }
        ioctl(&self.file, V1_SET_VALUES, &mut V1Values::with_level(level))
    }

    /// Makes it an output, whatever it was.
    pub fn make_output(&self, level: bool) -> io::Result<()> {
        if self.is_v2 {
            return v2::set_line_config(&self.file, v2_output_config(level)).map_err(to_io_error);
        }
        let (flags, values) = (LineRequestFlags::OUTPUT.bits(), V1Values::with_level(level));
        ioctl(&self.file, V1_SET_CONFIG, &mut V1Config { flags, values, padding: [0; 4] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers of `linux/gpio.h`, which are the same with 32 and with 64 bits.
    #[test]
    fn ioctl_numbers_match_the_kernel_header() {
        assert_eq!(libc::_IOWR::<V1Values>(0xb4, V1_GET_VALUES), 0xc040_b408);
        assert_eq!(libc::_IOWR::<V1Values>(0xb4, V1_SET_VALUES), 0xc040_b409);
        assert_eq!(libc::_IOWR::<V1Config>(0xb4, V1_SET_CONFIG), 0xc054_b40a);
    }
}
