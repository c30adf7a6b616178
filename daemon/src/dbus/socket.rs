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

use super::header::{Header, MAX_FIELD_BYTES};
use crate::clients::limits::MAX_PIXELS;

/// The most bytes of a message's body.
const MAX_PICTURE_BODY_BYTES: usize = MAX_PIXELS + (64 << 10);
const MAX_TEXT_BODY_BYTES: usize = 16 << 10;
const MAX_OTHER_BODY_BYTES: usize = 256;
/// The one signal that the daemon uses has three names of up to 255 bytes.
const MAX_SIGNAL_BODY_BYTES: usize = 1 << 10;
/// The bus passes on only the replies to the daemon's own calls, one of which lists all names.
const MAX_REPLY_BODY_BYTES: usize = 4 << 20;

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

/// The bus's policy lets anyone call any member of some standard interfaces, so a method's name
/// alone does not earn a large body.
fn body_limit(header: &Header) -> usize {
    let is_for_members = matches!(&*header.interface, "" | "org.paneld.Cog1" | "org.paneld.Layer1");
    match &*header.member {
        _ if header.is_signal() => MAX_SIGNAL_BODY_BYTES,
        _ if !header.is_method_call() => MAX_REPLY_BODY_BYTES,
        _ if !is_for_members => MAX_OTHER_BODY_BYTES,
        "ShowPicture" | "PostPicture" | "PostPictureWith" | "Present" => MAX_PICTURE_BODY_BYTES,
        "ShowText" | "PostText" | "PostTextWith" => MAX_TEXT_BODY_BYTES,
        _ => MAX_OTHER_BODY_BYTES,
    }
}

impl Guard {
    async fn refuse(&mut self, header: &Header, serial: NonZeroU32) -> zbus::Result<()> {
        let call = Message::method_call("/", "Refused").serial(serial);
        let call = if header.sender.is_empty() { call } else { call.sender(&*header.sender) };
        let why = if header.has_long_field {
            format!("the path is over the limit of {MAX_FIELD_BYTES} bytes")
        } else {
            format!(
                "{} bytes are over the limit of {} for the arguments of this method",
                header.body_length,
                body_limit(header)
            )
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
            let header = Header::read(&mut self.reader.0, bytes).await?;
            if !header.has_long_field && header.body_length <= body_limit(&header) {
                return self.reader.receive_message(seq, bytes, fds).await;
            }
            header.skip_message(&mut self.reader.0, bytes).await?;
            if let Some(serial) = header.reply_serial {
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
