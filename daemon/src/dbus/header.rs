//! Reads the header of a D-Bus message, to learn how large that is before it is held in memory. Any
//! user can send the daemon a message, so this is fuzzed.

use std::io;
use std::num::NonZeroU32;

use tokio::io::{AsyncRead, AsyncReadExt};

/// For a path, and any other field.
pub const MAX_FIELD_BYTES: usize = 256;
/// Each of a header's nine fields is a path, a name of up to 255 bytes, or a number.
const MAX_HEADER_BYTES: usize = 4096;
/// A frame for a layer arrives in one read.
const READ_AHEAD: usize = 9 << 10;

/// From the D-Bus specification.
const FIXED_HEADER: usize = 16;
const METHOD_CALL: u8 = 1;
const SIGNAL: u8 = 4;
const NO_REPLY_EXPECTED: u8 = 1;
const INTERFACE: u8 = 2;
const MEMBER: u8 = 3;
const SENDER: u8 = 7;

#[derive(Default)]
pub struct Header {
    kind: u8,
    /// The serial of a call that waits for an answer.
    pub reply_serial: Option<NonZeroU32>,
    /// Of the whole message, less what has been dropped of it.
    pub length: usize,
    pub body_length: usize,
    pub has_long_field: bool,
    pub interface: String,
    pub member: String,
    pub sender: String,
}

impl Header {
    pub fn is_method_call(&self) -> bool {
        self.kind == METHOD_CALL
    }

    pub fn is_signal(&self) -> bool {
        self.kind == SIGNAL
    }

    /// Of the next message. `bytes` holds what has been read and not yet used, and keeps the
    /// header, but for most of any field that is too long.
    pub async fn read(
        from: &mut (impl AsyncRead + Unpin),
        bytes: &mut Vec<u8>,
    ) -> io::Result<Self> {
        fill(from, bytes, FIXED_HEADER).await?;
        let wants_a_reply = bytes[1] == METHOD_CALL && bytes[2] & NO_REPLY_EXPECTED == 0;
        let mut header = Self {
            kind: bytes[1],
            reply_serial: NonZeroU32::new(number(bytes, 8)).filter(|_| wants_a_reply),
            body_length: number(bytes, 4) as usize,
            ..Self::default()
        };
        let (mut at, mut end) =
            (FIXED_HEADER, FIXED_HEADER.saturating_add(number(bytes, 12) as usize));
        while at < end {
            // A field is its code, a signature of one letter, and a value.
            fill(from, bytes, at + 6).await?;
            let (code, start, mut length) = match bytes[at + 2] {
                _ if at > MAX_HEADER_BYTES => return Err(io::ErrorKind::InvalidData.into()),
                b'u' => (bytes[at], at + 4, 3),
                b'g' => (bytes[at], at + 5, bytes[at + 4].into()),
                _ => {
                    fill(from, bytes, at + 8).await?;
                    (bytes[at], at + 8, (number(bytes, at + 4) as usize).min(end - at))
                }
            };
            if length > MAX_FIELD_BYTES {
                // By whole eights, which keeps what follows aligned.
                let dropped = (length - MAX_FIELD_BYTES) / 8 * 8;
                discard(from, bytes, start, dropped).await?;
                (length, end, header.has_long_field) = (length - dropped, end - dropped, true);
            }
            fill(from, bytes, start + length).await?;
            let text = || String::from_utf8_lossy(&bytes[start..start + length]).into_owned();
            match code {
                INTERFACE => header.interface = text(),
                MEMBER => header.member = text(),
                SENDER => header.sender = text(),
                _ => {}
            }
            at = (start + length + 1).next_multiple_of(8);
        }
        header.length = at.saturating_add(header.body_length);
        Ok(header)
    }

    /// Drops its message, without ever holding much of it.
    pub async fn skip_message(
        &self,
        from: &mut (impl AsyncRead + Unpin),
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        discard(from, bytes, 0, self.length).await
    }
}

/// The number at `at`, in the message's byte order.
fn number(message: &[u8], at: usize) -> u32 {
    let bytes = std::array::from_fn(|n| message[at + n]);
    if message[0] == b'B' { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

/// Reads until `bytes` has at least `length`.
async fn fill(
    from: &mut (impl AsyncRead + Unpin),
    bytes: &mut Vec<u8>,
    length: usize,
) -> io::Result<()> {
    while bytes.len() < length {
        bytes.reserve_exact(READ_AHEAD);
        if from.read_buf(bytes).await? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(())
}

/// Drops `count` bytes from `at` on.
async fn discard(
    from: &mut (impl AsyncRead + Unpin),
    bytes: &mut Vec<u8>,
    at: usize,
    mut count: usize,
) -> io::Result<()> {
    while count > 0 {
        fill(from, bytes, at + 1).await?;
        count -= bytes.drain(at..bytes.len().min(at.saturating_add(count))).len();
    }
    Ok(())
}
