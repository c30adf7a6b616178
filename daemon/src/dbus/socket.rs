//! A Unix socket for zbus that rejects an oversized message before it is read into memory.
//!
//! On its own, zbus accepts messages of up to 128 MiB, copies them several times, and quotes an
//! unknown name in full in its error reply. Any user may send the daemon a `Properties.Get`.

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

use super::header::{Header, MAX_FIELD_BYTES};
use crate::clients::limits::MAX_PIXELS;

/// The maximum body size, in bytes, of a method call that carries a picture.
const MAX_PICTURE_BODY_BYTES: usize = MAX_PIXELS + (64 << 10);
/// The maximum body size, in bytes, of a method call that carries a notice's text.
const MAX_TEXT_BODY_BYTES: usize = 16 << 10;
/// The maximum body size, in bytes, of a method call that carries neither a picture nor a text.
const MAX_OTHER_BODY_BYTES: usize = 256;
/// The maximum body size, in bytes, of a signal. The only signal that the daemon uses,
/// `NameOwnerChanged`, has three names of up to 255 bytes.
const MAX_SIGNAL_BODY_BYTES: usize = 1 << 10;
/// The maximum body size, in bytes, of a reply. The bus forwards only replies to the daemon's own
/// calls, and one of those, `ListNames`, returns every name on the bus.
const MAX_REPLY_BODY_BYTES: usize = 4 << 20;

/// Wraps `stream` as a zbus socket that discards oversized messages. If such a message expects a
/// reply, its sender gets a `LimitsExceeded` error.
pub fn with_size_limits(stream: UnixStream) -> BoxedSplit {
    let (read_half, write_half) = stream.into_split();
    let writer = SharedWriter(Arc::new(Mutex::new(write_half)));
    let reader = LimitingReader { inner: PlainReader(read_half), writer: writer.clone() };
    Split::new(Box::new(reader), Box::new(writer))
}

/// The socket's read half without any size check. It provides zbus's default way of receiving a
/// message, which `LimitingReader` uses once it has accepted the header.
#[derive(Debug)]
struct PlainReader(OwnedReadHalf);

/// The socket's write half, behind a mutex because both zbus and `LimitingReader` write to it.
#[derive(Clone, Debug)]
struct SharedWriter(Arc<Mutex<OwnedWriteHalf>>);

/// The read half that zbus gets. It checks each message's header, and passes on only the messages
/// that are within the size limits.
#[derive(Debug)]
struct LimitingReader {
    /// The unchecked read half, from which the headers and the accepted messages are read.
    inner: PlainReader,
    /// The write half, on which the error replies to oversized calls are sent.
    writer: SharedWriter,
}

/// Returns the maximum body size, in bytes, for a message with this header.
///
/// The bus's policy lets any user call any member of some standard interfaces. So the method's
/// name alone does not allow a large body: the interface must also be paneld's own, or absent.
fn body_limit(header: &Header) -> usize {
    if header.is_signal() {
        return MAX_SIGNAL_BODY_BYTES;
    }
    if !header.is_method_call() {
        return MAX_REPLY_BODY_BYTES;
    }
    if !matches!(&*header.interface, "" | "org.paneld.Cog1" | "org.paneld.Layer1") {
        return MAX_OTHER_BODY_BYTES;
    }
    match &*header.member {
        "ShowPicture" | "PostPicture" | "PostPictureWith" | "Present" => MAX_PICTURE_BODY_BYTES,
        "ShowText" | "PostText" | "PostTextWith" => MAX_TEXT_BODY_BYTES,
        _ => MAX_OTHER_BODY_BYTES,
    }
}

impl LimitingReader {
    /// Sends a `LimitsExceeded` error in reply to the oversized call that had this header and
    /// serial number.
    async fn reply_with_error(&mut self, header: &Header, serial: NonZeroU32) -> zbus::Result<()> {
        // zbus addresses a reply from its call, so build a stand-in for the discarded call.
        let mut call = Message::method_call("/", "Refused").serial(serial);
        if !header.sender.is_empty() {
            call = call.sender(&*header.sender);
        }
        let reason = if header.has_long_field {
            format!("the path is over the limit of {MAX_FIELD_BYTES} bytes")
        } else {
            format!(
                "{} bytes are over the limit of {} for the arguments of this method",
                header.body_length,
                body_limit(header)
            )
        };
        let call = call.build(&())?;
        let error_name = "org.freedesktop.DBus.Error.LimitsExceeded";
        let reply = Message::error(&call.header(), error_name).build(&reason)?;
        self.writer.send_message(&reply).await
    }
}

#[async_trait::async_trait]
impl ReadHalf for LimitingReader {
    /// Returns the next message that is within the size limits, and discards any before it that are
    /// not. A discarded call that expects a reply gets a `LimitsExceeded` error.
    async fn receive_message(
        &mut self,
        seq: u64,
        buffer: &mut Vec<u8>,
        fds: &mut Vec<OwnedFd>,
    ) -> zbus::Result<Message> {
        loop {
            let header = Header::read(&mut self.inner.0, buffer).await?;
            if !header.has_long_field && header.body_length <= body_limit(&header) {
                return self.inner.receive_message(seq, buffer, fds).await;
            }
            header.skip_message(&mut self.inner.0, buffer).await?;
            if let Some(serial) = header.reply_serial {
                self.reply_with_error(&header, serial).await?;
            }
        }
    }

    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        self.inner.recvmsg(buffer).await
    }

    /// Returns credentials that hold only the user id of the socket's peer.
    async fn peer_credentials(&mut self) -> io::Result<ConnectionCredentials> {
        let uid = self.inner.0.as_ref().peer_cred()?.uid();
        Ok(ConnectionCredentials::default().set_unix_user_id(uid))
    }
}

#[async_trait::async_trait]
impl ReadHalf for PlainReader {
    /// Reads into `buffer` and returns the number of bytes. Never receives file descriptors.
    async fn recvmsg(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Vec<OwnedFd>)> {
        let length = self.0.read(buffer).await?;
        Ok((length, Vec::new()))
    }
}

#[async_trait::async_trait]
impl WriteHalf for SharedWriter {
    /// Writes all of `bytes` while holding the mutex, so that an error reply from `LimitingReader`
    /// never lands in the middle of another message. Ignores any file descriptors.
    async fn sendmsg(&mut self, bytes: &[u8], _: &[BorrowedFd<'_>]) -> io::Result<usize> {
        self.0.lock().await.write_all(bytes).await?;
        Ok(bytes.len())
    }

    /// Shuts the socket down in both directions.
    async fn close(&mut self) -> io::Result<()> {
        let half = self.0.lock().await;
        Ok(rustix::net::shutdown(half.as_ref(), rustix::net::Shutdown::Both)?)
    }
}
