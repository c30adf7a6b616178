//! A real I2C bus, for the calls that `run --as` passes on to other chips.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use paneld_linux::i2c_dev::{Message, Smbus};

pub const RETRIES: u32 = 0x0701;
pub const TIMEOUT: u32 = 0x0702;
pub const SLAVE: u32 = 0x0703;
pub const TEN_BITS: u32 = 0x0704;
pub const FUNCTIONS: u32 = 0x0705;
pub const SLAVE_FORCE: u32 = 0x0706;
pub const READ_WRITE: u32 = 0x0707;
pub const CHECKSUMS: u32 = 0x0708;
pub const SMBUS: u32 = 0x0720;

/// `struct i2c_msg`
#[repr(C)]
struct RawMessage {
    address: u16,
    flags: u16,
    length: u16,
    bytes: *mut u8,
}

/// `struct i2c_rdwr_ioctl_data`
#[repr(C)]
struct RawList {
    messages: *mut RawMessage,
    count: u32,
}

/// `struct i2c_smbus_ioctl_data`
#[repr(C)]
struct RawSmbus {
    reads: u8,
    command: u8,
    kind: u32,
    data: *mut u8,
}

pub struct RealBus(pub File);

fn outcome(result: libc::c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

impl RealBus {
    pub fn open(number: u32) -> io::Result<Self> {
        File::options().read(true).write(true).open(format!("/dev/i2c-{number}")).map(Self)
    }

    /// For the requests that take a number; any other is refused.
    pub fn set(&self, request: u32, value: u64) -> io::Result<()> {
        if ![RETRIES, TIMEOUT, SLAVE, TEN_BITS, SLAVE_FORCE, CHECKSUMS].contains(&request) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        // SAFETY: none of these takes its argument for a pointer.
        outcome(unsafe { libc::ioctl(self.0.as_raw_fd(), request as _, value as libc::c_ulong) })
    }

    pub fn transfer(&self, messages: &mut [Message]) -> io::Result<()> {
        let raw = |message: &mut Message| RawMessage {
            address: message.address,
            flags: message.flags,
            length: message.bytes.len().try_into().unwrap_or(0),
            bytes: message.bytes.as_mut_ptr(),
        };
        let mut all: Vec<RawMessage> = messages.iter_mut().map(raw).collect();
        let mut list = RawList { messages: all.as_mut_ptr(), count: all.len() as u32 };
        // SAFETY: each message points at bytes of at least its length, which outlive the call.
        outcome(unsafe { libc::ioctl(self.0.as_raw_fd(), READ_WRITE as _, &raw mut list) })
    }

    pub fn smbus(&self, transfer: &mut Smbus) -> io::Result<()> {
        let mut raw = RawSmbus {
            reads: transfer.reads.into(),
            command: transfer.command,
            kind: transfer.kind,
            data: transfer.data.as_mut_ptr(),
        };
        // SAFETY: `data` is as long as the kernel's union, and outlives the call.
        outcome(unsafe { libc::ioctl(self.0.as_raw_fd(), SMBUS as _, &raw mut raw) })
    }
}
