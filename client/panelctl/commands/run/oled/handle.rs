//! One opening of `/dev/i2c-N`: what is for the module goes to it, and all else to the real bus.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use paneld_linux::i2c_dev::{self, MAX_MESSAGE_BYTES, Smbus};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::{self, AddressFamily, RecvFlags, Shutdown, SocketFlags, SocketType};

use super::module::Module;
use crate::linux::filter::Syscall;
use crate::linux::i2c_bus::{self, RealBus};
use crate::linux::intercept::{Call, Listener};

/// Plain I2C, and the SMBus transfers that the kernel makes of it.
const FUNCTIONS: u64 = 0x0eff_0009;

/// The program's descriptor is one end of a pair of sockets. That tells which it is, and when it has
/// been closed, and it carries the writes to a copy of it that has a number which is not intercepted.
pub struct Handle {
    pub socket: OwnedFd,
    /// The device and inode of the program's end.
    pub identity: (u64, u64),
    bus: u32,
    /// Or the `errno` that other chips fail with.
    real: Result<RealBus, i32>,
    address: u16,
    has_ten_bits: bool,
}

impl Handle {
    /// With the program's end. Other chips are refused unless it `may_use_the_bus`.
    pub fn open(bus: u32, may_use_the_bus: bool) -> io::Result<(Self, File)> {
        let (socket, theirs) = net::socketpair(
            AddressFamily::UNIX,
            SocketType::SEQPACKET,
            SocketFlags::CLOEXEC,
            None,
        )?;
        // A read that is not intercepted must not wait for ever, nor a writer get far ahead.
        net::shutdown(&socket, Shutdown::Write)?;
        net::sockopt::set_socket_send_buffer_size(&theirs, MAX_MESSAGE_BYTES)?;
        let theirs = File::from(theirs);
        let found = theirs.metadata()?;
        // On a bus that is not there, no other chip answers.
        let real = if may_use_the_bus {
            RealBus::open(bus)
        } else {
            Err(io::ErrorKind::PermissionDenied.into())
        };
        let real = real.map_err(|error| {
            if error.kind() == io::ErrorKind::PermissionDenied {
                libc::EACCES
            } else {
                libc::EREMOTEIO
            }
        });
        Ok((
            Self {
                socket,
                identity: (found.dev(), found.ino()),
                bus,
                real,
                address: 0,
                has_ten_bits: false,
            },
            theirs,
        ))
    }

    fn real(&self) -> io::Result<&RealBus> {
        self.real.as_ref().map_err(|errno| io::Error::from_raw_os_error(*errno))
    }

    fn is_at(&self, module: &Module) -> bool {
        self.address == module.address && !self.has_ten_bits
    }

    /// Passes on what has come over the socket. Tells whether the program still has its end.
    pub fn drain(&self, module: &mut Module) -> bool {
        let mut message = [0; MAX_MESSAGE_BYTES];
        // More than the socket holds.
        for _ in 0..64 {
            let mut state = [PollFd::new(&self.socket, PollFlags::IN)];
            if poll(&mut state, Some(&Timespec::default())) != Ok(1) {
                break;
            }
            match net::recv(&self.socket, &mut message, RecvFlags::DONTWAIT) {
                Ok((0, _)) if state[0].revents().contains(PollFlags::HUP) => return false,
                Ok((length, _)) => _ = self.write(&message[..length], module),
                Err(_) => return false,
            }
        }
        true
    }

    fn write(&self, bytes: &[u8], module: &mut Module) -> io::Result<usize> {
        if !self.is_at(module) {
            return (&self.real()?.0).write(bytes);
        }
        module.write(self.bus, bytes);
        Ok(bytes.len())
    }

    /// One `read` or `write`. Returns its length.
    fn transfer(
        &self,
        (listener, call): (&Listener, &Call),
        [address, length]: [u64; 2],
        module: &mut Module,
    ) -> io::Result<usize> {
        let mut bytes = vec![0; length.min(MAX_MESSAGE_BYTES as u64) as usize];
        if matches!(call.syscall, Syscall::Write | Syscall::WriteV) {
            return call.read(address, &mut bytes).and_then(|()| self.write(&bytes, module));
        } else if self.is_at(module) {
            module.read(&mut bytes);
        } else {
            _ = (&self.real()?.0).read(&mut bytes)?;
        }
        listener.write(call, address, &bytes).map(|()| bytes.len())
    }

    /// What the call returns.
    pub fn answer(
        &mut self,
        listener: &Listener,
        call: &Call,
        module: &mut Module,
    ) -> io::Result<usize> {
        let [_, second, third, ..] = call.arguments;
        let give = |address, bytes: &[u8]| listener.write(call, address, bytes);
        match call.syscall {
            Syscall::Ioctl => {}
            // As on a real bus, each buffer is a message of its own.
            Syscall::ReadV | Syscall::WriteV => {
                let buffers = i2c_dev::buffers(call, second, third)?.into_iter();
                return buffers.map(|buffer| self.transfer((listener, call), buffer, module)).sum();
            }
            _ => return self.transfer((listener, call), [second, third], module),
        }
        match second as u32 {
            i2c_bus::FUNCTIONS => {
                give(third, &FUNCTIONS.to_le_bytes()[..call.abi.pointer_bytes()])?
            }
            i2c_bus::READ_WRITE => {
                let (mut messages, own) = (i2c_dev::messages(call, third)?, module.address);
                for run in messages.chunk_by_mut(|a, b| a.is_for(own) == b.is_for(own)) {
                    match run[0].is_for(own) {
                        true => run.iter_mut().for_each(|message| {
                            if message.reads() {
                                module.read(&mut message.bytes)
                            } else {
                                module.write(self.bus, &message.bytes)
                            }
                        }),
                        false => self.real()?.transfer(run)?,
                    }
                }
                messages
                    .iter()
                    .filter(|message| message.reads())
                    .try_for_each(|message| give(message.pointer, &message.bytes))?;
                return Ok(messages.len());
            }
            i2c_bus::SMBUS => {
                let mut transfer = Smbus::read(call, third)?;
                if self.is_at(module) {
                    module.write(self.bus, &transfer.written());
                    transfer.answer_with(module.chip.status());
                } else {
                    self.real()?.smbus(&mut transfer)?;
                }
                give(transfer.pointer, transfer.result())?;
            }
            request => self.set(request, third, module)?,
        }
        Ok(0)
    }

    fn set(&mut self, request: u32, value: u64, module: &Module) -> io::Result<()> {
        let pass_on =
            |handle: &Self| handle.real.iter().try_for_each(|real| real.set(request, value));
        match request {
            i2c_bus::SLAVE | i2c_bus::SLAVE_FORCE => {
                if value > if self.has_ten_bits { 0x3ff } else { 0x7f } {
                    return Err(io::ErrorKind::InvalidInput.into());
                } else if value != u64::from(module.address) || self.has_ten_bits {
                    pass_on(self)?;
                }
                self.address = value as u16;
                Ok(())
            }
            i2c_bus::TEN_BITS => pass_on(self).map(|()| self.has_ten_bits = value != 0),
            i2c_bus::RETRIES | i2c_bus::TIMEOUT | i2c_bus::CHECKSUMS => pass_on(self),
            _ => Err(io::Error::from_raw_os_error(libc::ENOTTY)),
        }
    }
}
