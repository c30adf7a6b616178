//! Reads events and state from an open evdev input device. The ioctls are those of `linux/input.h`.

use std::ffi::c_ulong;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;

use paneld_core::input::device::{AxisPosition, Event};

use super::find::{FoundDevice, set_bit_indices};

/// The size of the timestamp that starts a `struct input_event`. It is two C longs, whatever the
/// size of `time_t`.
const TIME_BYTES: usize = 2 * size_of::<c_ulong>();
/// The size of a `struct input_event`: the timestamp, a 16-bit type and code, and a 32-bit value.
const EVENT_BYTES: usize = TIME_BYTES + 8;
/// The number of C longs in a bitmap of all 768 key codes (`KEY_CNT`).
const KEY_WORDS: usize = 768 / c_ulong::BITS as usize;

/// The type ("magic number") of all evdev ioctls.
const EVDEV: u32 = b'E' as u32;
/// The number of the `EVIOCGKEY` ioctl, which reads the bitmap of keys that are down.
const GET_KEYS: u32 = 0x18;
/// The base number of the `EVIOCGABS` ioctl, which reads an absolute axis. Add the axis code to it.
const GET_AXIS: u32 = 0x40;
/// The number of the `EVIOCGRAB` ioctl, which takes or gives up exclusive access to a device.
const GRAB: u32 = 0x90;

/// An evdev device (`/dev/input/eventN`) that is open for non-blocking reads.
pub struct InputDevice(File);

impl InputDevice {
    /// Opens the device that `found` describes. Fails with `NotFound` if its node now belongs to a
    /// different device.
    pub fn open(found: &FoundDevice) -> io::Result<Self> {
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(&found.node)?;
        // The node may have been reused since the device was found, possibly for a keyboard.
        if FoundDevice::from_node(&found.node).as_ref() == Some(found) {
            Ok(Self(file))
        } else {
            Err(io::ErrorKind::NotFound.into())
        }
    }

    /// Reads up to 64 queued events without blocking. The list is empty if none are queued. Fails
    /// once the device has been removed.
    pub fn take_events(&self) -> io::Result<Vec<Event>> {
        let mut bytes = [0; 64 * EVENT_BYTES];
        let length = match (&self.0).read(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            outcome => outcome?,
        };
        let event = |event: &[u8]| {
            let (kind, rest) = event[TIME_BYTES..].split_first_chunk()?;
            let (code, value) = rest.split_first_chunk()?;
            let value = i32::from_ne_bytes(*value.first_chunk()?);
            Some(Event { kind: u16::from_ne_bytes(*kind), code: u16::from_ne_bytes(*code), value })
        };
        Ok(bytes[..length].chunks_exact(EVENT_BYTES).filter_map(event).collect())
    }

    /// Returns the codes of the keys that are down now. As a side effect, the kernel drops the key
    /// events that are queued for this reader.
    pub fn keys_down(&self) -> io::Result<Vec<u16>> {
        Ok(set_bit_indices(&self.read_ioctl::<c_ulong, KEY_WORDS>(GET_KEYS)?))
    }

    /// Returns the current value and the range of the absolute axis whose `ABS_*` code is `axis`.
    pub fn position(&self, axis: u16) -> io::Result<AxisPosition> {
        let [value, min, max, ..] = self.read_ioctl::<i32, 6>(GET_AXIS + u32::from(axis))?;
        Ok(AxisPosition { value, min, max })
    }

    /// Grabs the device or releases it. While it is grabbed, no other reader gets its events.
    /// Closing the device also releases it.
    pub fn set_grabbed(&self, is_grabbed: bool) -> io::Result<()> {
        let request = libc::_IOW::<libc::c_int>(EVDEV, GRAB);
        // SAFETY: the argument is an integer, not a pointer.
        check_result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, c_ulong::from(is_grabbed)) })
    }

    /// Makes the evdev ioctl `number`, and returns the `N` values that it reads. `T` must be an
    /// integer type.
    fn read_ioctl<T: Copy + From<u8>, const N: usize>(&self, number: u32) -> io::Result<[T; N]> {
        let request = libc::_IOR::<[T; N]>(EVDEV, number);
        let mut numbers = [T::from(0); N];
        // SAFETY: the request encodes the size of `numbers`, so the kernel writes no further.
        check_result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, numbers.as_mut_ptr()) })?;
        Ok(numbers)
    }
}

/// Converts the return value of a system call to a `Result`, using errno if the value is negative.
fn check_result(result: libc::c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

impl AsFd for InputDevice {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ioctl_numbers_and_event_size_match_the_kernel_with_32_and_64_bits() {
        assert_eq!(libc::_IOR::<[c_ulong; KEY_WORDS]>(EVDEV, GET_KEYS), 0x8060_4518);
        assert_eq!(libc::_IOR::<[i32; 6]>(EVDEV, GET_AXIS), 0x8018_4540);
        assert_eq!(libc::_IOW::<libc::c_int>(EVDEV, GRAB), 0x4004_4590);
        assert_eq!(EVENT_BYTES, size_of::<libc::input_event>());
    }
}
