//! Emulates one open file of `/dev/i2c-N`. Transfers to the OLED's address go to the emulated
//! module, and all others are forwarded to the real bus.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use paneld_linux::i2c_requests::{self, MAX_MESSAGE_BYTES, SmbusTransfer};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::{self, AddressFamily, RecvFlags, Shutdown, SocketFlags, SocketType};

use super::module::Module;
use crate::linux::filter::Syscall;
use crate::linux::i2c_bus::{self, RealBus};
use crate::linux::intercept::{Call, Listener};

/// The feature mask that the `I2C_FUNCS` ioctl reports: plain I2C, and the SMBus transfers that the
/// kernel emulates on top of it.
const SUPPORTED_FUNCTIONS: u64 = 0x0eff_0009;
/// The maximum number of queued I2C writes that one `Handle::drain` reads from its socket. It is
/// more than the socket can buffer, and any later writes wait for the next call.
const MAX_DRAINED_MESSAGES: usize = 64;

/// One open file of an emulated `/dev/i2c-N`, with the chip address that is selected on it.
///
/// The program's file descriptor is one end of a socket pair. The socket identifies the handle, and
/// shows when the program has closed it. It also carries the writes that the program makes through
/// a duplicate of the file descriptor whose number is not intercepted.
pub struct Handle {
    /// panelctl's end of the socket pair. It becomes readable when the program makes a write that
    /// is not intercepted, or closes its end.
    pub socket: OwnedFd,
    /// The device and inode numbers of the program's end of the socket pair, by which its file
    /// descriptors are recognised.
    pub file_id: (u64, u64),
    /// The N of the `/dev/i2c-N` that was opened.
    bus_number: u32,
    /// The real bus, or, if that is unavailable, the `errno` with which transfers to chips other
    /// than the emulated module fail.
    real_bus: Result<RealBus, i32>,
    /// The chip address that the program has selected with `I2C_SLAVE`. It is initially 0.
    address: u16,
    /// True if the program has selected 10-bit addresses with `I2C_TENBIT`.
    uses_ten_bit_addresses: bool,
}

/// Whether the program still holds its end of the socket pair that stands for an open `/dev/i2c-N`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SocketState {
    /// Some process still has the emulated bus open.
    Open,
    /// The emulated bus has been closed, or the socket has failed, so the handle can be dropped.
    Closed,
}

impl Handle {
    /// Creates a handle for `/dev/i2c-<bus_number>`, and returns it with the file to give to the
    /// program. The real bus is only opened if `may_use_real_bus` is true; otherwise transfers to
    /// other chips fail with `EACCES`.
    pub fn open(bus_number: u32, may_use_real_bus: bool) -> io::Result<(Self, File)> {
        let (socket, program_end) = net::socketpair(
            AddressFamily::UNIX,
            SocketType::SEQPACKET,
            SocketFlags::CLOEXEC,
            None,
        )?;
        // A read that is not intercepted must not block for ever.
        net::shutdown(&socket, Shutdown::Write)?;
        // A writer that is not intercepted must not get far ahead.
        net::sockopt::set_socket_send_buffer_size(&program_end, MAX_MESSAGE_BYTES)?;
        let program_end = File::from(program_end);
        let metadata = program_end.metadata()?;
        let real_bus = if may_use_real_bus {
            RealBus::open(bus_number).map_err(|error| match error.kind() {
                io::ErrorKind::PermissionDenied => libc::EACCES,
                // A bus that does not exist behaves as if no other chip acknowledged.
                _ => libc::EREMOTEIO,
            })
        } else {
            Err(libc::EACCES)
        };
        let handle = Self {
            socket,
            file_id: (metadata.dev(), metadata.ino()),
            bus_number,
            real_bus,
            address: 0,
            uses_ten_bit_addresses: false,
        };
        Ok((handle, program_end))
    }

    /// Returns the real bus, or the error with which transfers to other chips must fail.
    fn real_bus(&self) -> io::Result<&RealBus> {
        self.real_bus.as_ref().map_err(|errno| io::Error::from_raw_os_error(*errno))
    }

    /// Returns true if the chip address that is selected on this handle is that of `module`.
    fn is_module_selected(&self, module: &Module) -> bool {
        self.address == module.address && !self.uses_ten_bit_addresses
    }

    /// Sends the I2C writes that are queued on the socket, up to `MAX_DRAINED_MESSAGES`, to the
    /// selected chip. It does not wait for more, and ignores their errors. Returns whether the
    /// program's end is still open.
    pub fn drain(&self, module: &mut Module) -> SocketState {
        let mut message = [0; MAX_MESSAGE_BYTES];
        for _ in 0..MAX_DRAINED_MESSAGES {
            let mut poll_fds = [PollFd::new(&self.socket, PollFlags::IN)];
            let ready_count = poll(&mut poll_fds, Some(&Timespec::default()));
            if ready_count != Ok(1) {
                break;
            }
            let has_hung_up = poll_fds[0].revents().contains(PollFlags::HUP);
            match net::recv(&self.socket, &mut message, RecvFlags::DONTWAIT) {
                Ok((0, _)) if has_hung_up => return SocketState::Closed,
                Ok((length, _)) => {
                    let _ = self.write(&message[..length], module);
                }
                Err(_) => return SocketState::Closed,
            }
        }
        SocketState::Open
    }

    /// Sends `bytes` as one I2C message to the selected chip, which is either `module` or a chip on
    /// the real bus. Returns the number of bytes written.
    fn write(&self, bytes: &[u8], module: &mut Module) -> io::Result<usize> {
        if !self.is_module_selected(module) {
            return (&self.real_bus()?.0).write(bytes);
        }
        module.write(self.bus_number, bytes);
        Ok(bytes.len())
    }

    /// Transfers one I2C message between the selected chip and the buffer of `length` bytes at
    /// `pointer` in the caller's memory. The direction is that of `call` (read or write). Returns
    /// the number of bytes transferred. A longer buffer is truncated to `MAX_MESSAGE_BYTES`.
    fn transfer_buffer(
        &self,
        listener: &Listener,
        call: &Call,
        pointer: u64,
        length: u64,
        module: &mut Module,
    ) -> io::Result<usize> {
        let mut bytes = vec![0; length.min(MAX_MESSAGE_BYTES as u64) as usize];
        if matches!(call.syscall, Syscall::Write | Syscall::WriteV) {
            call.read_memory(pointer, &mut bytes)?;
            return self.write(&bytes, module);
        }
        if self.is_module_selected(module) {
            module.read(&mut bytes);
        } else {
            _ = (&self.real_bus()?.0).read(&mut bytes)?;
        }
        listener.write_memory(call, pointer, &bytes)?;
        Ok(bytes.len())
    }

    /// Emulates `call`, a read, write or ioctl on this handle, and returns the system call's return
    /// value.
    pub fn emulate(
        &mut self,
        listener: &Listener,
        call: &Call,
        module: &mut Module,
    ) -> io::Result<usize> {
        let [_, second, third, ..] = call.arguments;
        match call.syscall {
            Syscall::Ioctl => self.emulate_ioctl(listener, call, module),
            Syscall::ReadV | Syscall::WriteV => {
                // As on a real bus, each buffer is a separate message.
                let mut total = 0;
                for [pointer, length] in i2c_requests::read_iovecs(call, second, third)? {
                    total += self.transfer_buffer(listener, call, pointer, length, module)?;
                }
                Ok(total)
            }
            _ => self.transfer_buffer(listener, call, second, third, module),
        }
    }

    /// Emulates the i2c-dev ioctl `call`, and returns its return value: the number of messages for
    /// `I2C_RDWR`, and otherwise 0.
    fn emulate_ioctl(
        &mut self,
        listener: &Listener,
        call: &Call,
        module: &mut Module,
    ) -> io::Result<usize> {
        let [_, request, argument, ..] = call.arguments;
        match request as u32 {
            i2c_bus::I2C_FUNCS => {
                // The result is an `unsigned long`, which is as wide as the caller's pointers.
                let mask = &SUPPORTED_FUNCTIONS.to_le_bytes()[..call.abi.pointer_bytes()];
                listener.write_memory(call, argument, mask)?;
            }
            i2c_bus::I2C_RDWR => return self.transfer_messages(listener, call, argument, module),
            i2c_bus::I2C_SMBUS => {
                let mut transfer = SmbusTransfer::read(call, argument)?;
                if self.is_module_selected(module) {
                    module.write(self.bus_number, &transfer.written());
                    transfer.answer_with(module.chip.status());
                } else {
                    self.real_bus()?.smbus(&mut transfer)?;
                }
                listener.write_memory(call, transfer.pointer, transfer.reply())?;
            }
            request => self.set_option(request, argument, module)?,
        }
        Ok(0)
    }

    /// Emulates `I2C_RDWR` for the list of messages at `argument` in the caller's memory, and
    /// returns their number. Consecutive messages for chips other than `module` go to the real bus
    /// as one combined transfer.
    fn transfer_messages(
        &self,
        listener: &Listener,
        call: &Call,
        argument: u64,
        module: &mut Module,
    ) -> io::Result<usize> {
        let mut messages = i2c_requests::read_messages(call, argument)?;
        let address = module.address;
        for group in messages.chunk_by_mut(|a, b| a.is_for(address) == b.is_for(address)) {
            if !group[0].is_for(address) {
                self.real_bus()?.transfer(group)?;
                continue;
            }
            for message in group {
                if message.is_read() {
                    module.read(&mut message.bytes);
                } else {
                    module.write(self.bus_number, &message.bytes);
                }
            }
        }
        for message in messages.iter().filter(|message| message.is_read()) {
            listener.write_memory(call, message.pointer, &message.bytes)?;
        }
        Ok(messages.len())
    }

    /// Emulates an i2c-dev ioctl whose argument is the integer `value`, such as `I2C_SLAVE`. It is
    /// also applied to the real bus, if that is open, unless it selects the address of `module`. An
    /// unknown `request` fails with `ENOTTY`.
    fn set_option(&mut self, request: u32, value: u64, module: &Module) -> io::Result<()> {
        let forward = || match &self.real_bus {
            Ok(real_bus) => real_bus.set_option(request, value),
            Err(_) => Ok(()),
        };
        match request {
            i2c_bus::I2C_SLAVE | i2c_bus::I2C_SLAVE_FORCE => {
                let max_address = if self.uses_ten_bit_addresses { 0x3ff } else { 0x7f };
                if value > max_address {
                    return Err(io::ErrorKind::InvalidInput.into());
                }
                if value != u64::from(module.address) || self.uses_ten_bit_addresses {
                    forward()?;
                }
                self.address = value as u16;
            }
            i2c_bus::I2C_TENBIT => {
                forward()?;
                self.uses_ten_bit_addresses = value != 0;
            }
            i2c_bus::I2C_RETRIES | i2c_bus::I2C_TIMEOUT | i2c_bus::I2C_PEC => forward()?,
            _ => return Err(io::Error::from_raw_os_error(libc::ENOTTY)),
        }
        Ok(())
    }
}
