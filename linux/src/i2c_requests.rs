//! Decodes the transfers that another program requests from `/dev/i2c-N`, so that `panelctl run`
//! can emulate that device.
//!
//! The structures are those of `linux/i2c-dev.h`, and are read from the program's memory. A request
//! that the kernel would refuse is refused here too.

use std::io::{self, ErrorKind};

/// The length of the longest I2C message that the kernel's i2c-dev accepts.
pub const MAX_MESSAGE_BYTES: usize = 8192;
/// The most messages that the kernel accepts in one `I2C_RDWR` ioctl.
const MAX_MESSAGES: u32 = 42;
/// The most buffers that the kernel accepts in one `readv` or `writev` (`UIO_MAXIOV`).
const MAX_BUFFERS: u64 = 1024;
/// The most data bytes in an SMBus block transfer (`I2C_SMBUS_BLOCK_MAX`).
const MAX_BLOCK_BYTES: usize = 32;

/// The message flag `I2C_M_RD`, which marks a read from the chip.
const FLAG_READ: u16 = 0x0001;
/// The message flag `I2C_M_TEN`, which marks a ten-bit address.
const FLAG_TEN_BIT_ADDRESS: u16 = 0x0010;

/// The SMBus transfer kind `I2C_SMBUS_QUICK`: only the address, with no command or data.
const QUICK: u32 = 0;
/// The SMBus transfer kind `I2C_SMBUS_BYTE`: a single byte, which for a write is the command.
const BYTE: u32 = 1;
/// The SMBus transfer kind `I2C_SMBUS_BYTE_DATA`: a command and one data byte.
const BYTE_DATA: u32 = 2;
/// The SMBus transfer kind `I2C_SMBUS_WORD_DATA`: a command and two data bytes.
const WORD_DATA: u32 = 3;
/// The SMBus transfer kind `I2C_SMBUS_PROC_CALL`: writes a command and a word, then reads a word.
const PROCESS_CALL: u32 = 4;
/// The SMBus transfer kind `I2C_SMBUS_BLOCK_DATA`: a command, a length byte and a block of data.
const BLOCK_DATA: u32 = 5;
/// The SMBus transfer kind `I2C_SMBUS_I2C_BLOCK_BROKEN`: an older form of `I2C_BLOCK`, whose reads
/// are always 32 bytes long.
const OLD_I2C_BLOCK: u32 = 6;
/// The SMBus transfer kind `I2C_SMBUS_BLOCK_PROC_CALL`: writes a command and a block, then reads a
/// block.
const BLOCK_PROCESS_CALL: u32 = 7;
/// The SMBus transfer kind `I2C_SMBUS_I2C_BLOCK_DATA`: a command and a block of data, with no
/// length byte on the wire.
const I2C_BLOCK: u32 = 8;

/// Gives access to the memory of the program whose system call is being emulated.
pub trait Caller {
    /// Returns the size of a pointer in the calling program: 4 or 8 bytes.
    fn pointer_bytes(&self) -> usize;
    /// Fills `into` from the calling program's memory, starting at the virtual `address`.
    fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()>;
}

/// The bytes of a C struct or array, copied from the calling program's memory.
struct RawStruct(Vec<u8>);

impl RawStruct {
    /// Copies `length` bytes from `address` in the caller's memory. Reads nothing if `length` is 0.
    fn read(caller: &impl Caller, address: u64, length: usize) -> io::Result<Self> {
        let mut bytes = vec![0; length];
        if length > 0 {
            caller.read(address, &mut bytes)?;
        }
        Ok(Self(bytes))
    }

    /// Returns the unsigned integer of `length` bytes at the byte `offset`. It is decoded as
    /// little-endian, like all the architectures that `panelctl run` supports.
    fn number(&self, offset: usize, length: usize) -> u64 {
        self.0[offset..][..length]
            .iter()
            .rev()
            .fold(0, |number, byte| (number << 8) | u64::from(*byte))
    }
}

/// Reads the array of `count` `struct iovec` at `address` that the caller passed to `readv` or
/// `writev`. Returns `[address, length]` for each buffer that is not empty. Fails with
/// `InvalidInput` if `count` exceeds `MAX_BUFFERS`.
pub fn read_iovecs(caller: &impl Caller, address: u64, count: u64) -> io::Result<Vec<[u64; 2]>> {
    if count > MAX_BUFFERS {
        return Err(ErrorKind::InvalidInput.into());
    }
    // A `struct iovec` is a pointer followed by a length of the same size.
    let pointer_bytes = caller.pointer_bytes();
    let struct_bytes = 2 * pointer_bytes;
    let array = RawStruct::read(caller, address, count as usize * struct_bytes)?;
    let parse_buffer = |offset: usize| {
        let start = array.number(offset, pointer_bytes);
        let length = array.number(offset + pointer_bytes, pointer_bytes);
        [start, length]
    };
    let buffers = (0..array.0.len()).step_by(struct_bytes).map(parse_buffer);
    Ok(buffers.filter(|[_, length]| *length > 0).collect())
}

/// One message of an I2C transfer (`struct i2c_msg`), with a copy of its buffer.
pub struct Message {
    /// The I2C address of the chip that the message is for.
    pub address: u16,
    /// The message's `I2C_M_*` flags.
    pub flags: u16,
    /// A copy of the caller's buffer. For a read, its length is the number of bytes requested.
    pub bytes: Vec<u8>,
    /// The address of the message's buffer in the caller's memory.
    pub pointer: u64,
}

impl Message {
    /// Returns true if the message reads from the chip, and false if it writes to it.
    pub fn is_read(&self) -> bool {
        (self.flags & FLAG_READ) != 0
    }

    /// Returns true if the message is addressed to the chip at the 7-bit `address`.
    pub fn is_for(&self, address: u16) -> bool {
        self.address == address && (self.flags & FLAG_TEN_BIT_ADDRESS) == 0
    }
}

/// Reads the messages of an `I2C_RDWR` ioctl from the caller's memory. `argument` is the address of
/// its `struct i2c_rdwr_ioctl_data`. Fails with `InvalidInput` where the kernel would.
pub fn read_messages(caller: &impl Caller, argument: u64) -> io::Result<Vec<Message>> {
    // The argument holds a pointer to the array of messages, followed by a 32-bit count.
    let pointer_bytes = caller.pointer_bytes();
    let header = RawStruct::read(caller, argument, pointer_bytes + 4)?;
    let array_address = header.number(0, pointer_bytes);
    let count = header.number(pointer_bytes, 4) as u32;
    if array_address == 0 || !(1..=MAX_MESSAGES).contains(&count) {
        return Err(ErrorKind::InvalidInput.into());
    }
    // A message has a 16-bit address, flags and length, two bytes of padding, and a pointer.
    let struct_bytes = 8 + pointer_bytes;
    let array = RawStruct::read(caller, array_address, count as usize * struct_bytes)?;
    let read_message = |offset: usize| {
        let address = array.number(offset, 2) as u16;
        let flags = array.number(offset + 2, 2) as u16;
        let length = array.number(offset + 4, 2) as usize;
        if length > MAX_MESSAGE_BYTES {
            return Err(ErrorKind::InvalidInput.into());
        }
        let pointer = array.number(offset + 8, pointer_bytes);
        let bytes = RawStruct::read(caller, pointer, length)?.0;
        Ok(Message { address, flags, bytes, pointer })
    };
    (0..array.0.len()).step_by(struct_bytes).map(read_message).collect()
}

/// The request of an `I2C_SMBUS` ioctl (`struct i2c_smbus_ioctl_data`), with a copy of its data.
pub struct SmbusTransfer {
    /// True if the transfer reads from the chip, and false if it writes to it.
    pub is_read: bool,
    /// The command byte (often a register number) that is sent before the data.
    pub command: u8,
    /// The kind of transfer, such as `I2C_SMBUS_BYTE_DATA`. The kernel calls this field `size`.
    pub kind: u32,
    /// A copy of the caller's `union i2c_smbus_data`. In a block transfer the first byte is the
    /// length.
    pub data: [u8; MAX_BLOCK_BYTES + 2],
    /// The address of the data union in the caller's memory.
    pub pointer: u64,
}

impl SmbusTransfer {
    /// Reads the request of an `I2C_SMBUS` ioctl from the address `argument` in the caller's
    /// memory. Fails with `InvalidInput` where the kernel would.
    pub fn read(caller: &impl Caller, argument: u64) -> io::Result<Self> {
        let fields = RawStruct::read(caller, argument, 8 + caller.pointer_bytes())?;
        // The direction is 0 for a write and 1 for a read.
        let direction = fields.0[0];
        let command = fields.0[1];
        let kind = fields.number(4, 4) as u32;
        let pointer = fields.number(8, caller.pointer_bytes());
        let mut transfer = Self {
            is_read: direction == 1,
            command,
            kind,
            data: [0; MAX_BLOCK_BYTES + 2],
            pointer,
        };
        let length = transfer.data_bytes();
        if direction > 1 || kind > I2C_BLOCK || (length > 0 && pointer == 0) {
            return Err(ErrorKind::InvalidInput.into());
        }
        let data = RawStruct::read(caller, pointer, length)?;
        transfer.data[..length].copy_from_slice(&data.0);
        if transfer.is_read && kind == OLD_I2C_BLOCK {
            transfer.data[0] = MAX_BLOCK_BYTES as u8;
        }
        // The caller supplies the length of every block, except in an SMBus block read.
        let has_length = matches!(kind, OLD_I2C_BLOCK | BLOCK_PROCESS_CALL | I2C_BLOCK)
            || (kind == BLOCK_DATA && !transfer.is_read);
        if has_length && usize::from(transfer.data[0]) > MAX_BLOCK_BYTES {
            return Err(ErrorKind::InvalidInput.into());
        }
        Ok(transfer)
    }

    /// Returns how many bytes of the data union this kind of transfer copies from or to the caller.
    fn data_bytes(&self) -> usize {
        match self.kind {
            QUICK => 0,
            BYTE if !self.is_read => 0,
            BYTE | BYTE_DATA => 1,
            WORD_DATA | PROCESS_CALL => 2,
            _ => self.data.len(),
        }
    }

    /// Returns true for an SMBus process call, which both writes data and reads a reply.
    fn is_process_call(&self) -> bool {
        matches!(self.kind, PROCESS_CALL | BLOCK_PROCESS_CALL)
    }

    /// Returns the bytes that the transfer writes on the wire after the address: the command,
    /// followed by any data. The list is empty for a quick transfer (only the address) and for a
    /// read of a single byte.
    pub fn written(&self) -> Vec<u8> {
        let block = &self.data[..=usize::from(self.data[0]).min(MAX_BLOCK_BYTES)];
        let payload = match self.kind {
            QUICK => return Vec::new(),
            BYTE if self.is_read => return Vec::new(),
            _ if self.is_read && !self.is_process_call() => &[],
            BLOCK_DATA | BLOCK_PROCESS_CALL => block,
            OLD_I2C_BLOCK | I2C_BLOCK => &block[1..],
            _ => &self.data[..self.data_bytes()],
        };
        [&[self.command], payload].concat()
    }

    /// Fills `data` with the reply of a chip that answers every read with `byte`. The length of an
    /// SMBus block is then `byte` too, up to 32, while an I2C block keeps the length that was
    /// requested.
    pub fn answer_with(&mut self, byte: u8) {
        let keeps_length = matches!(self.kind, OLD_I2C_BLOCK | I2C_BLOCK);
        let first_reply_byte = if keeps_length { 1 } else { 0 };
        self.data[first_reply_byte..].fill(byte);
        if matches!(self.kind, BLOCK_DATA | BLOCK_PROCESS_CALL) {
            self.data[0] = byte.min(MAX_BLOCK_BYTES as u8);
        }
    }

    /// Returns the bytes to copy back to the caller's data union, which are none for a plain write.
    pub fn reply(&self) -> &[u8] {
        let has_reply = self.is_read || self.is_process_call();
        if has_reply { &self.data[..self.data_bytes()] } else { &[] }
    }
}
