//! An input device that is open. The ioctls are those of `linux/input.h`.

use std::ffi::c_ulong;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;

use paneld_core::input::device::{AxisPosition, Event};

use super::find::{FoundDevice, set_bit_indices};

/// An event begins with two longs of time, whatever size `time_t` has.
const TIME_BYTES: usize = 2 * size_of::<c_ulong>();
const EVENT_BYTES: usize = TIME_BYTES + 8;
const KEY_WORDS: usize = 768 / c_ulong::BITS as usize;

const EVDEV: u32 = b'E' as u32;
const GET_KEYS: u32 = 0x18;
const GET_AXIS: u32 = 0x40;
const GRAB: u32 = 0x90;

pub struct InputDevice(File);

impl InputDevice {
    pub fn open(found: &FoundDevice) -> io::Result<Self> {
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(&found.node)?;
        // Its number may have gone to another since it was found, and that may be a keyboard.
        if FoundDevice::from_node(&found.node).as_ref() == Some(found) {
            Ok(Self(file))
        } else {
            Err(io::ErrorKind::NotFound.into())
        }
    }

    /// Some of those that are waiting, if any are. It fails once the device has gone.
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

    /// The kernel also drops the events of keys that are waiting.
    pub fn keys_down(&self) -> io::Result<Vec<u16>> {
        Ok(set_bit_indices(&self.read_ioctl::<c_ulong, KEY_WORDS>(GET_KEYS)?))
    }

    pub fn position(&self, axis: u16) -> io::Result<AxisPosition> {
        let [value, least, most, ..] = self.read_ioctl::<i32, 6>(GET_AXIS + u32::from(axis))?;
        Ok(AxisPosition { value, least, most })
    }

    /// While it is grabbed, no other reader gets its events. Closing it ends that too.
    pub fn set_grabbed(&self, is_grabbed: bool) -> io::Result<()> {
        let request = libc::_IOW::<libc::c_int>(EVDEV, GRAB);
        // SAFETY: the argument is a plain number.
        check_result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, c_ulong::from(is_grabbed)) })
    }

    /// `T` is an integer.
    fn read_ioctl<T: Copy + From<u8>, const N: usize>(&self, number: u32) -> io::Result<[T; N]> {
        let (request, mut numbers) = (libc::_IOR::<[T; N]>(EVDEV, number), [T::from(0); N]);
        // SAFETY: the request encodes the size of `numbers`, beyond which the kernel does not write.
        check_result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, numbers.as_mut_ptr()) })?;
        Ok(numbers)
    }
}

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
