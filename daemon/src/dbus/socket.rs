//! A Unix socket for zbus that refuses an oversized message before it is held in memory.
//!
//! zbus takes up to 128 MiB, copies that several times, and quotes a wrong name whole in its error.
//! Anyone may send the daemon a `Properties.Get`.

use std::io;
use std::num::NonZeroU32;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::Mutex;
use zbus::Message;
use zbus::connection::socket::{BoxedSplit, ReadHalf, Split, WriteHalf};
use zbus::fdo::ConnectionCredentials;

use crate::clients::limits::MAX_PIXELS;

/// For the body of a call that carries no picture or text, and for a path.
const SMALL: usize = 256;
const LARGE: usize = MAX_PIXELS + (64 << 10);
/// Each of a header's nine fields is a path, a name of up to 255 bytes, or a number.
const MAX_HEADER: usize = 4096;
/// A frame for a layer arrives in one read.
const READ_AHEAD: usize = 9 << 10;

/// From the D-Bus specification.
const FIXED_HEADER: usize = 16;
const METHOD_CALL: u8 = 1;
const NO_REPLY_EXPECTED: u8 = 1;
const MEMBER: u8 = 3;
const SENDER: u8 = 7;

pub fn guarded(stream: UnixStream) -> BoxedSplit {
    let (read, write) = stream.into_split();
    let writer = Writer(Arc::new(Mutex::new(write)));
    Split::new(Box::new(Guard { reader: Reader(read), writer: writer.clone() }), Box::new(writer))
}

#[derive(Debug)]
struct Reader(OwnedReadHalf);

#[derive(Clone, Debug)]
struct Writer(Arc<Mutex<OwnedWriteHalf>>);

#[derive(Debug)]
struct Guard {
    reader: Reader,
    writer: Writer,
}

/// What a message's header says.
#[derive(Default)]
struct Header {
    /// Of the whole message, less what has been dropped of it.
    length: usize,
    body_length: usize,
    has_a_long_field: bool,
    member: String,
    sender: String,
}

impl Header {
    fn limit(&self, is_a_call: bool) -> usize {
        let is_large =
            ["Show", "Post", "Present"].iter().any(|start| self.member.starts_with(start));
        if is_large || !is_a_call { LARGE } else { SMALL }
    }
}

/// The number at `at`, in the message's byte order.
fn number(message: &[u8], at: usize) -> u32 {
    let bytes = std::array::from_fn(|n| message[at + n]);
    if message[0] == b'B' { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}

impl Reader {
    /// Reads until `bytes` has at least `length`.
    async fn fill(&mut self, bytes: &mut Vec<u8>, length: usize) -> io::Result<()> {
        while bytes.len() < length {
            bytes.reserve_exact(READ_AHEAD);
            if self.0.read_buf(bytes).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    }

    /// Drops `count` bytes from `at` on, without ever holding many of them.
    async fn discard(
        &mut self,
        bytes: &mut Vec<u8>,
        at: usize,
        mut count: usize,
    ) -> io::Result<()> {
        while count > 0 {
            self.fill(bytes, at + 1).await?;
            count -= bytes.drain(at..bytes.len().min(at + count)).len();
        }
        Ok(())
    }

    /// Reads the header of the next message. Of a field that is too long, most is dropped.
    async fn header(&mut self, bytes: &mut Vec<u8>) -> io::Result<Header> {
        self.fill(bytes, FIXED_HEADER).await?;
        let mut header = Header { body_length: number(bytes, 4) as usize, ..Header::default() };
        let (mut at, mut end) =
            (FIXED_HEADER, FIXED_HEADER.saturating_add(number(bytes, 12) as usize));
        while at < end {
            // A field is its code, a signature of one letter, and a value.
            self.fill(bytes, at + 6).await?;
            let (code, start, mut length) = match bytes[at + 2] {
                _ if at > MAX_HEADER => return Err(io::ErrorKind::InvalidData.into()),
                b'u' => (bytes[at], at + 4, 3),
                b'g' => (bytes[at], at + 5, bytes[at + 4].into()),
                _ => {
                    self.fill(bytes, at + 8).await?;
                    (bytes[at], at + 8, (number(bytes, at + 4) as usize).min(end - at))
                }
            };
            if length > SMALL {
                // By whole eights, which keeps what follows aligned.
                let dropped = (length - SMALL) / 8 * 8;
                self.discard(bytes, start, dropped).await?;
                (length, end, header.has_a_long_field) = (length - dropped, end - dropped, true);
            }
            self.fill(bytes, start + length).await?;
            let text = || String::from_utf8_lossy(&bytes[start..start + length]).into_owned();
            match code {
                MEMBER => header.member = text(),
                SENDER => header.sender = text(),
                _ => {}
            }
            at = (start + length + 1).next_multiple_of(8);
        }
        header.length = at.saturating_add(header.body_length);
        Ok(header)
    }
}

impl Guard {
    async fn refuse(&mut self, header: &Header, serial: NonZeroU32) -> zbus::Result<()> {
        let call = Message::method_call("/", "Refused").serial(serial);
        let call = if header.sender.is_empty() { call } else { call.sender(&*header.sender) };
        let why = match header.has_a_long_field {
            true => format!("the path is over the limit of {SMALL} bytes"),
            false => format!(
                "{} bytes are over the limit of {} for the arguments of this method",
                header.body_length,
                header.limit(true)
            ),
        };
        let name = "org.freedesktop.DBus.Error.LimitsExceeded";
        self.writer
            .send_message(&Message::error(&call.build(&())?.header(), name).build(&why)?)
            .await
    }
}

#[async_trait::async_trait]
impl ReadHalf for Guard {
    async fn receive_message(
        &mut self,
        seq: u64,
        bytes: &mut Vec<u8>,
        fds: &mut Vec<OwnedFd>,
    ) -> zbus::Result<Message> {
        loop {
            let header = self.reader.header(bytes).await?;
            let is_a_call = bytes[1] == METHOD_CALL;
            if !header.has_a_long_field && header.body_length <= header.limit(is_a_call) {
                return self.reader.receive_message(seq, bytes, fds).await;
            }
            let wants_a_reply = is_a_call && bytes[2] & NO_REPLY_EXPECTED == 0;
            let serial = NonZeroU32::new(number(bytes, 8)).filter(|_| wants_a_reply);
            self.reader.discard(bytes, 0, header.length).await?;
            if let Some(serial) = serial {
                self.refuse(&header, serial).await?;
            }
        }
    }

    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        self.reader.recvmsg(buffer).await
    }

    async fn peer_credentials(&mut self) -> io::Result<ConnectionCredentials> {
        let user = self.reader.0.as_ref().peer_cred()?.uid();
        Ok(ConnectionCredentials::default().set_unix_user_id(user))
    }
}

#[async_trait::async_trait]
impl ReadHalf for Reader {
    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        Ok((self.0.read(buffer).await?, Vec::new()))
    }
}

#[async_trait::async_trait]
impl WriteHalf for Writer {
    /// All at once, so that a refusal never lands in the middle of another message.
    async fn sendmsg(&mut self, bytes: &[u8], _: &[BorrowedFd<'_>]) -> io::Result<usize> {
        self.0.lock().await.write_all(bytes).await.map(|()| bytes.len())
    }

    async fn close(&mut self) -> io::Result<()> {
        let half = self.0.lock().await;
        Ok(rustix::net::shutdown(half.as_ref(), rustix::net::Shutdown::Both)?)
    }
}
