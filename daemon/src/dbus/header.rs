//! Parses the header of a D-Bus message, to find the message's size before it is read into memory.
//!
//! Any user can send the daemon a message, so this parser is fuzzed.

use std::io;
use std::num::NonZeroU32;

use tokio::io::{AsyncRead, AsyncReadExt};

/// The maximum length in bytes of the object path, or of any other header field. A message with a
/// longer field is rejected.
pub const MAX_FIELD_BYTES: usize = 256;
/// The largest byte offset at which a header field may start. A later one is a read error. This is
/// ample, because a header has nine possible fields, and each is a path, a name of up to 255 bytes,
/// or a number.
const MAX_HEADER_BYTES: usize = 4096;
/// The minimum free space, in bytes, that the buffer has before each read. It is large enough for a
/// layer's frame to arrive in one read.
const READ_AHEAD_BYTES: usize = 9 << 10;

// The following values are from the D-Bus specification.

/// The length of the fixed part of a header, which the header fields follow.
const FIXED_HEADER_BYTES: usize = 16;
/// The offset of the message type in the fixed header.
const TYPE_OFFSET: usize = 1;
/// The offset of the flags in the fixed header.
const FLAGS_OFFSET: usize = 2;
/// The offset of the body's length in the fixed header.
const BODY_LENGTH_OFFSET: usize = 4;
/// The offset of the message's serial number in the fixed header.
const SERIAL_OFFSET: usize = 8;
/// The offset, in the fixed header, of the total length of the header fields.
const FIELDS_LENGTH_OFFSET: usize = 12;
/// The alignment in bytes of each header field, and of the body.
const ALIGNMENT: usize = 8;
/// The message type of a method call.
const TYPE_METHOD_CALL: u8 = 1;
/// The message type of a signal.
const TYPE_SIGNAL: u8 = 4;
/// The flag with which a caller says that it wants no reply.
const FLAG_NO_REPLY_EXPECTED: u8 = 1;
/// The code of the header field that holds the interface name.
const FIELD_INTERFACE: u8 = 2;
/// The code of the header field that holds the method's or signal's name.
const FIELD_MEMBER: u8 = 3;
/// The code of the header field that holds the sender's bus name.
const FIELD_SENDER: u8 = 7;

/// The parts of a D-Bus message's header that decide whether the daemon accepts the message.
#[derive(Default)]
pub struct Header {
    /// The D-Bus message type, such as `TYPE_METHOD_CALL`.
    message_type: u8,
    /// The serial number that a reply must quote, or `None` if the message expects no reply.
    pub reply_serial: Option<NonZeroU32>,
    /// The length in bytes of the whole message, minus what was discarded of any overlong field.
    pub length: usize,
    /// The length of the message's body, in bytes.
    pub body_length: usize,
    /// True if a header field is longer than `MAX_FIELD_BYTES`. The message must then be skipped,
    /// because part of that field may have been discarded.
    pub has_long_field: bool,
    /// The interface name, or empty if the message has none.
    pub interface: String,
    /// The name of the method or signal, or empty if the message has none.
    pub member: String,
    /// The sender's bus name, or empty if the message has none, as on a direct connection.
    pub sender: String,
}

impl Header {
    pub fn is_method_call(&self) -> bool {
        self.message_type == TYPE_METHOD_CALL
    }

    pub fn is_signal(&self) -> bool {
        self.message_type == TYPE_SIGNAL
    }

    /// Reads and parses the header of the next message from `reader`.
    ///
    /// `buffer` holds the bytes that have been read but not yet consumed. The header stays in it,
    /// except for the excess of any field that is longer than `MAX_FIELD_BYTES`. Fails on a read
    /// error, at the end of the stream, or if a field starts beyond `MAX_HEADER_BYTES`.
    pub async fn read(
        reader: &mut (impl AsyncRead + Unpin),
        buffer: &mut Vec<u8>,
    ) -> io::Result<Self> {
        fill(reader, buffer, FIXED_HEADER_BYTES).await?;
        let mut header = Self {
            message_type: buffer[TYPE_OFFSET],
            body_length: u32_at(buffer, BODY_LENGTH_OFFSET) as usize,
            ..Self::default()
        };
        if header.is_method_call() && (buffer[FLAGS_OFFSET] & FLAG_NO_REPLY_EXPECTED) == 0 {
            header.reply_serial = NonZeroU32::new(u32_at(buffer, SERIAL_OFFSET));
        }

        let fields_length = u32_at(buffer, FIELDS_LENGTH_OFFSET) as usize;
        let mut fields_end = FIXED_HEADER_BYTES.saturating_add(fields_length);
        let mut offset = FIXED_HEADER_BYTES;
        while offset < fields_end {
            // A field consists of its code (one byte), a signature (its length, one letter and a
            // NUL), and a value, which starts at `offset + 4`.
            fill(reader, buffer, offset + 6).await?;
            if offset > MAX_HEADER_BYTES {
                return Err(io::ErrorKind::InvalidData.into());
            }
            let code = buffer[offset];
            // `start` and `length` locate the value's text, without its length prefix and its NUL.
            let (start, mut length) = match buffer[offset + 2] {
                // A `u32` has no NUL, so its fourth byte is counted in the NUL's place.
                b'u' => (offset + 4, 3),
                // A signature has a one-byte length.
                b'g' => (offset + 5, buffer[offset + 4].into()),
                // A string or an object path has a four-byte length.
                _ => {
                    fill(reader, buffer, offset + 8).await?;
                    let declared_length = u32_at(buffer, offset + 4) as usize;
                    (offset + 8, declared_length.min(fields_end - offset))
                }
            };
            if length > MAX_FIELD_BYTES {
                // Discard a multiple of eight bytes, so that the following fields stay aligned.
                let excess = (length - MAX_FIELD_BYTES) / ALIGNMENT * ALIGNMENT;
                discard(reader, buffer, start, excess).await?;
                length -= excess;
                fields_end -= excess;
                header.has_long_field = true;
            }
            fill(reader, buffer, start + length).await?;
            let text = || String::from_utf8_lossy(&buffer[start..start + length]).into_owned();
            match code {
                FIELD_INTERFACE => header.interface = text(),
                FIELD_MEMBER => header.member = text(),
                FIELD_SENDER => header.sender = text(),
                _ => {}
            }
            offset = (start + length + 1).next_multiple_of(ALIGNMENT);
        }
        header.length = offset.saturating_add(header.body_length);
        Ok(header)
    }

    /// Reads and discards the whole message that this header belongs to, in small chunks so that
    /// little of it is ever in memory. `buffer` must be as `read` left it.
    pub async fn skip_message(
        &self,
        reader: &mut (impl AsyncRead + Unpin),
        buffer: &mut Vec<u8>,
    ) -> io::Result<()> {
        discard(reader, buffer, 0, self.length).await
    }
}

/// Returns the `u32` at byte `offset` of a D-Bus message, in the byte order that the message's
/// first byte declares.
fn u32_at(message: &[u8], offset: usize) -> u32 {
    let bytes = std::array::from_fn(|index| message[offset + index]);
    if message[0] == b'B' { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

/// Reads from `reader` until `buffer` holds at least `length` bytes. Fails on a read error, or if
/// the stream ends first.
async fn fill(
    reader: &mut (impl AsyncRead + Unpin),
    buffer: &mut Vec<u8>,
    length: usize,
) -> io::Result<()> {
    while buffer.len() < length {
        buffer.reserve_exact(READ_AHEAD_BYTES);
        let read_count = reader.read_buf(buffer).await?;
        if read_count == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(())
}

/// Removes `count` bytes from `buffer`, starting at `offset`. Any of those bytes that are not in
/// the buffer yet are read from `reader` in chunks and discarded.
async fn discard(
    reader: &mut (impl AsyncRead + Unpin),
    buffer: &mut Vec<u8>,
    offset: usize,
    mut count: usize,
) -> io::Result<()> {
    while count > 0 {
        fill(reader, buffer, offset + 1).await?;
        let end = buffer.len().min(offset.saturating_add(count));
        buffer.drain(offset..end);
        count -= end - offset;
    }
    Ok(())
}
