//! Reads the transfers that a program asks of `/dev/i2c-N`, as `linux/i2c-dev.h` lays them out, and
//! refuses what the kernel would.

use std::io::{self, ErrorKind};

pub const MAX_MESSAGE_BYTES: usize = 8192;
const MAX_MESSAGES: u32 = 42;
const MAX_BUFFERS: u64 = 1024;
const MAX_BLOCK_BYTES: usize = 32;

/// Flags of a message.
const FLAG_READ: u16 = 0x0001;
const FLAG_TEN_BIT_ADDRESS: u16 = 0x0010;

/// The kinds of SMBus transfer.
const QUICK: u32 = 0;
const BYTE: u32 = 1;
const BYTE_DATA: u32 = 2;
const WORD_DATA: u32 = 3;
const PROCESS_CALL: u32 = 4;
const BLOCK_DATA: u32 = 5;
const OLD_I2C_BLOCK: u32 = 6;
const BLOCK_PROCESS_CALL: u32 = 7;
const I2C_BLOCK: u32 = 8;

/// The calling program.
pub trait Caller {
    /// 4 or 8.
    fn pointer_bytes(&self) -> usize;
    fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()>;
}

/// A structure of the caller's.
struct RawStruct(Vec<u8>);

impl RawStruct {
    fn read(caller: &impl Caller, address: u64, length: usize) -> io::Result<Self> {
        let mut bytes = vec![0; length];
        if length > 0 {
            caller.read(address, &mut bytes)?;
        }
        Ok(Self(bytes))
    }

    /// All the machines that `run` knows are little-endian.
    fn number(&self, offset: usize, length: usize) -> u64 {
        self.0[offset..][..length]
            .iter()
            .rev()
            .fold(0, |number, byte| (number << 8) | u64::from(*byte))
    }
}

/// The address and length of each buffer of a `readv` or `writev` that is not empty.
pub fn buffers(caller: &impl Caller, address: u64, count: u64) -> io::Result<Vec<[u64; 2]>> {
    if count > MAX_BUFFERS {
        return Err(ErrorKind::InvalidInput.into());
    }
    let pointer = caller.pointer_bytes();
    let array = RawStruct::read(caller, address, count as usize * 2 * pointer)?;
    let buffer = |offset: usize| [array.number(offset, pointer), array.number(offset + pointer, pointer)];
    Ok((0..array.0.len())
        .step_by(2 * pointer)
        .map(buffer)
        .filter(|[_, length]| *length > 0)
        .collect())
}

/// `struct i2c_msg`, with its bytes.
pub struct Message {
    pub address: u16,
    pub flags: u16,
    pub bytes: Vec<u8>,
    /// Where they are in the caller.
    pub pointer: u64,
}

impl Message {
    pub fn reads(&self) -> bool {
        self.flags & FLAG_READ != 0
    }

    pub fn is_for(&self, address: u16) -> bool {
        self.address == address && self.flags & FLAG_TEN_BIT_ADDRESS == 0
    }
}

/// Those of `I2C_RDWR`.
pub fn messages(caller: &impl Caller, argument: u64) -> io::Result<Vec<Message>> {
    let pointer = caller.pointer_bytes();
    let list = RawStruct::read(caller, argument, pointer + 4)?;
    let (first, count) = (list.number(0, pointer), list.number(pointer, 4) as u32);
    if first == 0 || !(1..=MAX_MESSAGES).contains(&count) {
        return Err(ErrorKind::InvalidInput.into());
    }
    // Address, flags and length, and the pointer after their padding.
    let struct_bytes = 8 + pointer;
    let array = RawStruct::read(caller, first, count as usize * struct_bytes)?;
    let message = |offset: usize| {
        let [address, flags, length] = [0, 2, 4].map(|field| array.number(offset + field, 2) as u16);
        if usize::from(length) > MAX_MESSAGE_BYTES {
            return Err(ErrorKind::InvalidInput.into());
        }
        let pointer = array.number(offset + 8, pointer);
        Ok(Message {
            address,
            flags,
            bytes: RawStruct::read(caller, pointer, length.into())?.0,
            pointer,
        })
    };
    (0..array.0.len()).step_by(struct_bytes).map(message).collect()
}

/// `struct i2c_smbus_ioctl_data`, with its data.
pub struct Smbus {
    pub reads: bool,
    pub command: u8,
    pub kind: u32,
    /// `union i2c_smbus_data`. A block begins with its length.
    pub data: [u8; MAX_BLOCK_BYTES + 2],
    /// Where that is in the caller.
    pub pointer: u64,
}

impl Smbus {
    pub fn read(caller: &impl Caller, argument: u64) -> io::Result<Self> {
        let fields = RawStruct::read(caller, argument, 8 + caller.pointer_bytes())?;
        let (direction, command, kind) = (fields.0[0], fields.0[1], fields.number(4, 4) as u32);
        let pointer = fields.number(8, caller.pointer_bytes());
        let mut transfer =
            Self { reads: direction == 1, command, kind, data: [0; MAX_BLOCK_BYTES + 2], pointer };
        let length = transfer.data_bytes();
        if direction > 1 || kind > I2C_BLOCK || length > 0 && pointer == 0 {
            return Err(ErrorKind::InvalidInput.into());
        }
        transfer.data[..length].copy_from_slice(&RawStruct::read(caller, pointer, length)?.0);
        if transfer.reads && kind == OLD_I2C_BLOCK {
            transfer.data[0] = MAX_BLOCK_BYTES as u8;
        }
        let has_length = kind > BLOCK_DATA || kind == BLOCK_DATA && !transfer.reads;
        if has_length && usize::from(transfer.data[0]) > MAX_BLOCK_BYTES {
            Err(ErrorKind::InvalidInput.into())
        } else {
            Ok(transfer)
        }
    }

    fn data_bytes(&self) -> usize {
        match self.kind {
            QUICK => 0,
            BYTE if !self.reads => 0,
            BYTE | BYTE_DATA => 1,
            WORD_DATA | PROCESS_CALL => 2,
            _ => self.data.len(),
        }
    }

    fn is_process_call(&self) -> bool {
        matches!(self.kind, PROCESS_CALL | BLOCK_PROCESS_CALL)
    }

    /// The message that it writes on the wire.
    pub fn written(&self) -> Vec<u8> {
        let block = &self.data[..=usize::from(self.data[0]).min(MAX_BLOCK_BYTES)];
        let payload = match self.kind {
            QUICK => return Vec::new(),
            BYTE if self.reads => return Vec::new(),
            _ if self.reads && !self.is_process_call() => &[],
            BLOCK_DATA | BLOCK_PROCESS_CALL => block,
            OLD_I2C_BLOCK | I2C_BLOCK => &block[1..],
            _ => &self.data[..self.data_bytes()],
        };
        [&[self.command], payload].concat()
    }

    /// As from a chip that answers every read with this byte.
    pub fn answer_with(&mut self, byte: u8) {
        let keeps_length = matches!(self.kind, OLD_I2C_BLOCK | I2C_BLOCK);
        self.data[usize::from(keeps_length)..].fill(byte);
        if matches!(self.kind, BLOCK_DATA | BLOCK_PROCESS_CALL) {
            self.data[0] = byte.min(MAX_BLOCK_BYTES as u8);
        }
    }

    /// What goes back to the caller.
    pub fn result(&self) -> &[u8] {
        &self.data[..if self.reads || self.is_process_call() { self.data_bytes() } else { 0 }]
    }
}
