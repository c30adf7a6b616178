//! Supports both versions of the GPIO character device's ABI. Kernels before 5.10 have only version
//! 1, and Debian's newest have only version 2.
//!
//! The `gpio-cdev` crate finds the chips, and describes and requests lines in version 1. It cannot
//! wrap a handle that is inherited from systemd, nor turn one into an output, so this file makes
//! those ioctls itself.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use gpio_cdev::{EventRequestFlags, LineDirection, LineRequestFlags};
use gpiocdev_uapi::v2::{self, LineFlags, LineValues};
use rustix::fs::{OFlags, fcntl_setfl};

/// The consumer label that paneld gives the GPIO lines that it requests, as shown by `gpioinfo`.
pub const CONSUMER: &str = "paneld";

/// The kernel's `struct gpiohandle_data` (ABI version 1): one byte for the level of each line.
#[repr(C)]
struct V1Values([u8; 64]);

impl V1Values {
    /// Returns values in which the first line has `level` (true is high) and all others are low.
    fn with_level(level: bool) -> Self {
        let mut values = [0; 64];
        values[0] = u8::from(level);
        Self(values)
    }
}

/// The kernel's `struct gpiohandle_config` (ABI version 1), which reconfigures a requested line.
#[repr(C)]
struct V1Config {
    /// The `GPIOHANDLE_REQUEST_*` flags, which include the line's direction.
    flags: u32,
    /// The levels to drive if the lines become outputs.
    values: V1Values,
    padding: [u32; 4],
}

/// Marks a `repr(C)` struct that a GPIO ioctl may read and write in place, because every bit
/// pattern is valid for it.
trait IoctlArgument {}
impl IoctlArgument for V1Values {}
impl IoctlArgument for V1Config {}

/// The `GPIOHANDLE_REQUEST_BIAS_PULL_UP` flag of ABI version 1, which `gpio-cdev` does not define.
const V1_PULL_UP: u32 = 1 << 5;
/// The `GPIOHANDLE_REQUEST_BIAS_PULL_DOWN` flag of ABI version 1, which `gpio-cdev` does not
/// define.
const V1_PULL_DOWN: u32 = 1 << 6;
/// The size of `struct gpioevent_data`, an edge event in ABI version 1.
const V1_EVENT_BYTES: usize = 16;
/// The event ID of a rising edge. In both ABI versions an event starts with a timestamp in
/// nanoseconds, which is followed by the ID.
const RISING_EDGE: u32 = 1;
/// The number of edge events that the kernel is asked to buffer for a line, which is the most that
/// ABI version 2 allows. A bouncing knob fills the default of 16 within one detent (click). Edges
/// are lost when the buffer is full.
pub const EDGE_BUFFER_SIZE: u32 = 1024;

/// The type ("magic number") of all GPIO ioctls.
const GPIO_IOCTL_TYPE: u32 = 0xb4;
/// The number of `GPIOHANDLE_GET_LINE_VALUES_IOCTL`, which reads a line's level.
const V1_GET_VALUES: u32 = 0x08;
/// The number of `GPIOHANDLE_SET_LINE_VALUES_IOCTL`, which sets an output's level.
const V1_SET_VALUES: u32 = 0x09;
/// The number of `GPIOHANDLE_SET_CONFIG_IOCTL`, which reconfigures a requested line.
const V1_SET_CONFIG: u32 = 0x0a;

/// Makes the GPIO ioctl `number` on a line handle. The kernel reads and may overwrite `argument`.
fn ioctl<T: IoctlArgument>(handle: &File, number: u32, argument: &mut T) -> io::Result<()> {
    let request = libc::_IOWR::<T>(GPIO_IOCTL_TYPE, number);
    // SAFETY: the request encodes the size of `T`, so the kernel touches no more than `argument`
    // or refuses the call, and `T` is valid whatever the kernel writes.
    let result = unsafe { libc::ioctl(handle.as_raw_fd(), request, argument) };
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Converts an error of the `gpiocdev_uapi` crate to an `io::Error`, keeping its errno if it has
/// one.
fn to_io_error(error: gpiocdev_uapi::Error) -> io::Error {
    match error {
        gpiocdev_uapi::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other),
    }
}

/// Returns true if `error` is what a kernel returns for an ioctl that it does not implement.
fn is_unknown_ioctl(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOTTY))
}

/// Returns true if a request for edge events failed because the chip has no interrupt for the line.
pub fn is_missing_interrupt(error: &io::Error) -> bool {
    // `gpio-cdev` does not expose the errno of a version 1 error, so search its message.
    error.raw_os_error() == Some(libc::ENXIO) || error.to_string().contains("ENODEV")
}

/// Returns the ABI version 2 configuration that makes one line an output at `level` (true is high).
fn v2_output_config(level: bool) -> v2::LineConfig {
    let mut config = v2::LineConfig { flags: LineFlags::OUTPUT, ..Default::default() };
    config.add_values(&LineValues { bits: level.into(), mask: 1 });
    config
}

/// The kernel's description of a GPIO line.
pub struct LineInfo {
    /// The line's name, such as `GPIO25`, or empty if it has none.
    pub name: String,
    /// The consumer label of whoever is using the line, which may be empty. `None` if the line is
    /// free.
    pub holder: Option<String>,
    /// True if the kernel reports the line as an output. The flag goes stale when the pin is given
    /// to a peripheral.
    pub is_output: bool,
}

/// An open GPIO chip (`/dev/gpiochipN`), which is accessed through ABI version 2 if the kernel has
/// it and through version 1 otherwise.
pub struct Chip {
    /// The chip's device file, for the ioctls of ABI version 2.
    file: File,
    /// The same chip as opened by `gpio-cdev`, for its metadata and for ABI version 1.
    cdev: gpio_cdev::Chip,
    /// True if the kernel implements version 2 of the GPIO ABI.
    supports_v2: bool,
}

impl Chip {
    /// Opens the GPIO chip at `path`, and detects which ABI version the kernel supports.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let cdev = gpio_cdev::Chip::new(path).map_err(io::Error::other)?;
        let lacks_v2 =
            v2::get_line_info(&file, 0).is_err_and(|error| is_unknown_ioctl(&to_io_error(error)));
        Ok(Self { file, cdev, supports_v2: !lacks_v2 })
    }

    /// Returns an object that gives the chip's name, label, path and number of lines.
    pub fn metadata(&self) -> &gpio_cdev::Chip {
        &self.cdev
    }

    /// Queries the name, consumer (current user) and direction of the line at `offset`, without
    /// requesting it.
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

    /// Requests the line at `offset`. `Some(level)` makes it an output at that electrical level
    /// (true is high), and `None` leaves its direction and level unchanged.
    pub fn request(&mut self, offset: u32, level: Option<bool>) -> io::Result<Handle> {
        if self.supports_v2 {
            return self.request_v2(offset, level.map(v2_output_config).unwrap_or_default());
        }
        let flags =
            if level.is_some() { LineRequestFlags::OUTPUT } else { LineRequestFlags::empty() };
        let initial_value = u8::from(level == Some(true));
        let line = self.cdev.get_line(offset);
        let handle = line.and_then(|line| line.request(flags, initial_value, CONSUMER));
        Handle::from_v1(handle.map_err(io::Error::other)?)
    }

    /// Requests the line at `offset` with `config`, through ABI version 2.
    fn request_v2(&self, offset: u32, config: v2::LineConfig) -> io::Result<Handle> {
        let reports_edges = config.flags.contains(LineFlags::EDGE_RISING);
        let request = v2::LineRequest {
            offsets: v2::Offsets::from_slice(&[offset]),
            num_lines: 1,
            consumer: CONSUMER.into(),
            event_buffer_size: if reports_edges { EDGE_BUFFER_SIZE } else { 0 },
            config,
            ..Default::default()
        };
        Ok(Handle { file: v2::get_line(&self.file, request).map_err(to_io_error)?, is_v2: true })
    }

    /// Requests the line at `offset` as an input that reports both rising and falling edges. It
    /// gets a pull-up if `pulls_up` is true, and a pull-down otherwise. The handle is non-blocking.
    pub fn request_edges(&mut self, offset: u32, pulls_up: bool) -> io::Result<Handle> {
        let handle = if self.supports_v2 {
            let bias = if pulls_up { LineFlags::BIAS_PULL_UP } else { LineFlags::BIAS_PULL_DOWN };
            let flags = LineFlags::INPUT | LineFlags::EDGE_RISING | LineFlags::EDGE_FALLING | bias;
            self.request_v2(offset, v2::LineConfig { flags, ..Default::default() })?
        } else {
            let bias_bits = if pulls_up { V1_PULL_UP } else { V1_PULL_DOWN };
            let bias = LineRequestFlags::from_bits_retain(bias_bits);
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

/// A change of level on an input line, as reported by the kernel.
pub struct Edge {
    /// The kernel's timestamp of the edge, which is only comparable with those of other edges.
    pub timestamp: Duration,
    /// True if the line went from low to high.
    pub is_rising: bool,
}

/// The handle of one requested GPIO line. The kernel frees the line when the last copy of the file
/// descriptor is closed.
pub struct Handle {
    /// The file descriptor that the kernel returned for the line request.
    pub file: File,
    /// True if the line was requested through ABI version 2, and false for version 1.
    is_v2: bool,
}

impl Handle {
    /// Duplicates the file descriptor of a version 1 handle from `gpio-cdev`, and wraps the copy.
    fn from_v1(handle: impl AsRawFd) -> io::Result<Self> {
        // SAFETY: `handle` owns the descriptor and lives until the copy has been made.
        let borrowed = unsafe { BorrowedFd::borrow_raw(handle.as_raw_fd()) };
        Ok(Self { file: borrowed.try_clone_to_owned()?.into(), is_v2: false })
    }

    /// Reads one batch of queued edges without blocking. The list is empty if none are queued, and
    /// more may remain after the call.
    pub fn take_edges(&self) -> io::Result<Vec<Edge>> {
        let event_bytes = if self.is_v2 { size_of::<v2::LineEdgeEvent>() } else { V1_EVENT_BYTES };
        let mut bytes = [0; 1536];
        let length = match (&self.file).read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            outcome => outcome?,
        };
        let parse_edge = |event: &[u8]| {
            let (nanoseconds, rest) = event.split_first_chunk()?;
            let event_id = u32::from_ne_bytes(*rest.first_chunk()?);
            let timestamp = Duration::from_nanos(u64::from_ne_bytes(*nanoseconds));
            Some(Edge { timestamp, is_rising: event_id == RISING_EDGE })
        };
        Ok(bytes[..length].chunks(event_bytes).filter_map(parse_edge).collect())
    }

    /// Wraps a line handle that was inherited through systemd. An older release of paneld may have
    /// requested it, so this probes the handle to find its ABI version.
    pub fn inherited(handle: OwnedFd) -> Self {
        let handle = Self { file: handle.into(), is_v2: true };
        let is_v1 = handle.level().is_err_and(|error| is_unknown_ioctl(&error));
        Self { is_v2: !is_v1, ..handle }
    }

    /// Reads the line's electrical level: true is high.
    pub fn level(&self) -> io::Result<bool> {
        if self.is_v2 {
            let mut values = LineValues { bits: 0, mask: 1 };
            v2::get_line_values(&self.file, &mut values).map_err(to_io_error)?;
            return Ok((values.bits & 1) == 1);
        }
        let mut values = V1Values::with_level(false);
        ioctl(&self.file, V1_GET_VALUES, &mut values)?;
        Ok(values.0[0] != 0)
    }

    /// Sets the electrical level (true is high) of a line that is already an output.
    pub fn set(&self, level: bool) -> io::Result<()> {
        if self.is_v2 {
            let values = LineValues { bits: level.into(), mask: 1 };
            return v2::set_line_values(&self.file, &values).map_err(to_io_error);
        }
        ioctl(&self.file, V1_SET_VALUES, &mut V1Values::with_level(level))
    }

    /// Makes the line an output at `level` (true is high), whatever its direction was.
    pub fn make_output(&self, level: bool) -> io::Result<()> {
        if self.is_v2 {
            return v2::set_line_config(&self.file, v2_output_config(level)).map_err(to_io_error);
        }
        let mut config = V1Config {
            flags: LineRequestFlags::OUTPUT.bits(),
            values: V1Values::with_level(level),
            padding: [0; 4],
        };
        ioctl(&self.file, V1_SET_CONFIG, &mut config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares the requests with those in `linux/gpio.h`, which are the same with 32 and 64 bits.
    #[test]
    fn ioctl_numbers_match_the_kernel_header() {
        assert_eq!(libc::_IOWR::<V1Values>(GPIO_IOCTL_TYPE, V1_GET_VALUES), 0xc040_b408);
        assert_eq!(libc::_IOWR::<V1Values>(GPIO_IOCTL_TYPE, V1_SET_VALUES), 0xc040_b409);
        assert_eq!(libc::_IOWR::<V1Config>(GPIO_IOCTL_TYPE, V1_SET_CONFIG), 0xc054_b40a);
    }
}
