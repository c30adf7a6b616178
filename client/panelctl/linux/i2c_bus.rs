//! Gives access to a real I2C bus through `/dev/i2c-N`. `panelctl run --as` uses it to forward a
//! program's transfers to chips other than the emulated OLED.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use paneld_linux::i2c_requests::{Message, SmbusTransfer};

/// The ioctl that sets how often a transfer is retried.
pub const I2C_RETRIES: u32 = 0x0701;
/// The ioctl that sets the timeout of a transfer, in units of 10 ms.
pub const I2C_TIMEOUT: u32 = 0x0702;
/// The ioctl that selects the chip address for later reads, writes and SMBus transfers.
pub const I2C_SLAVE: u32 = 0x0703;
/// The ioctl that selects 10-bit addresses if its argument is not 0, and otherwise 7-bit addresses.
pub const I2C_TENBIT: u32 = 0x0704;
/// The ioctl that returns the bit mask of the features that the I2C adapter supports.
pub const I2C_FUNCS: u32 = 0x0705;
/// The ioctl that selects a chip address even if a kernel driver is using that address.
pub const I2C_SLAVE_FORCE: u32 = 0x0706;
/// The ioctl that performs a list of read and write messages as one combined transfer.
pub const I2C_RDWR: u32 = 0x0707;
/// The ioctl that turns SMBus packet error checking (a checksum) on or off.
pub const I2C_PEC: u32 = 0x0708;
/// The ioctl that performs one SMBus transfer.
pub const I2C_SMBUS: u32 = 0x0720;

/// The kernel's `struct i2c_msg`, which describes one message of an `I2C_RDWR` transfer.
#[repr(C)]
struct RawMessage {
    /// The chip's I2C address.
    address: u16,
    /// The `I2C_M_*` flags, which include the direction.
    flags: u16,
    /// The length of the buffer at `bytes`, in bytes.
    length: u16,
    /// The buffer that is sent, or that receives the bytes that are read.
    bytes: *mut u8,
}

/// The kernel's `struct i2c_rdwr_ioctl_data`, which is the argument of `I2C_RDWR`.
#[repr(C)]
struct RawMessageList {
    /// The first element of an array of `count` messages.
    messages: *mut RawMessage,
    count: u32,
}

/// The kernel's `struct i2c_smbus_ioctl_data`, which is the argument of `I2C_SMBUS`.
#[repr(C)]
struct RawSmbus {
    /// The direction of the transfer: 1 to read, 0 to write.
    read_write: u8,
    /// The SMBus command byte, which is usually a register number.
    command: u8,
    /// The type of transfer, such as `I2C_SMBUS_BYTE_DATA`. The kernel calls this field `size`.
    kind: u32,
    /// The `union i2c_smbus_data` that is sent, or that receives the result.
    data: *mut u8,
}

/// An open `/dev/i2c-N` device of the kernel, as opposed to the bus that `panelctl run` emulates.
pub struct RealBus(pub File);

/// Converts the return value of `ioctl` to a result: a negative value gives the error in `errno`.
fn check_ioctl(result: libc::c_int) -> io::Result<()> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

impl RealBus {
    /// Opens `/dev/i2c-<number>` for reading and writing.
    pub fn open(number: u32) -> io::Result<Self> {
        File::options().read(true).write(true).open(format!("/dev/i2c-{number}")).map(Self)
    }

    /// Performs an i2c-dev ioctl whose argument is an integer, such as `I2C_SLAVE`. Any other
    /// `request` fails with `InvalidInput`.
    pub fn set_option(&self, request: u32, value: u64) -> io::Result<()> {
        let integer_requests =
            [I2C_RETRIES, I2C_TIMEOUT, I2C_SLAVE, I2C_TENBIT, I2C_SLAVE_FORCE, I2C_PEC];
        if !integer_requests.contains(&request) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let fd = self.0.as_raw_fd();
        // SAFETY: None of the accepted requests treats its argument as a pointer.
        check_ioctl(unsafe { libc::ioctl(fd, request as _, value as libc::c_ulong) })
    }

    /// Performs `messages` as one combined transfer (`I2C_RDWR`), and fills the buffers of those
    /// that read.
    pub fn transfer(&self, messages: &mut [Message]) -> io::Result<()> {
        let to_raw = |message: &mut Message| RawMessage {
            address: message.address,
            flags: message.flags,
            length: message.bytes.len().try_into().unwrap_or(0),
            bytes: message.bytes.as_mut_ptr(),
        };
        let mut raw: Vec<RawMessage> = messages.iter_mut().map(to_raw).collect();
        let mut list = RawMessageList { messages: raw.as_mut_ptr(), count: raw.len() as u32 };
        // SAFETY: Each message points to a buffer of at least its length, which outlives the call.
        check_ioctl(unsafe { libc::ioctl(self.0.as_raw_fd(), I2C_RDWR as _, &raw mut list) })
    }

    /// Performs an SMBus transfer with the selected chip, and stores any result in `transfer.data`.
    pub fn smbus(&self, transfer: &mut SmbusTransfer) -> io::Result<()> {
        let mut raw = RawSmbus {
            read_write: transfer.is_read.into(),
            command: transfer.command,
            kind: transfer.kind,
            data: transfer.data.as_mut_ptr(),
        };
        // SAFETY: `data` is as long as the kernel's union, and outlives the call.
        check_ioctl(unsafe { libc::ioctl(self.0.as_raw_fd(), I2C_SMBUS as _, &raw mut raw) })
    }
}
