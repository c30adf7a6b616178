//! The D-Bus connection to the daemon: finds its socket, calls methods and receives signals.

use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use std::{env, io};

use futures_util::StreamExt;
use futures_util::future::ready;
use futures_util::stream::BoxStream;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::connection::Builder;
use zbus::proxy::{self, CacheProperties, MethodFlags};
use zbus::{Connection, DynamicType, Message, MessageStream, Proxy, Type, Variant, message};

use crate::{Error, Result};

/// The daemon's well-known name on D-Bus.
pub const BUS_NAME: &str = "org.paneld.Paneld1";
/// The path of the daemon's manager object. The panels and layers are below it.
pub const ROOT_PATH: &str = "/org/paneld/Paneld1";
/// The bus name, and also the interface name, of the message bus itself.
pub const BUS_DRIVER: &str = "org.freedesktop.DBus";
/// How long a method call waits for its reply before it fails with [`Error::Bus`]. This exceeds the
/// longest TFT power sequence that can be configured, which `SetPower` waits for.
const CALL_TIMEOUT: Duration = Duration::from_secs(40);
/// The length of the longest program name that the daemon accepts for a layer or notice. This crate
/// truncates a longer name.
const MAX_PROGRAM_NAME_BYTES: usize = 64;

/// The D-Bus bus, or the simulator's socket, through which a client reaches the daemon.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bus {
    /// The system bus, on which the installed service runs.
    System,
    /// The user's session bus, which a simulator (`paneld --simulate`) joins if it exists.
    Session,
    /// The bus at this D-Bus address, such as `unix:path=/run/bus`.
    Address(String),
    /// A direct connection, with no bus in between, to the `paneld --simulate` process that listens
    /// on this Unix socket.
    Simulator(PathBuf),
}

impl Bus {
    /// Tries to connect to the bus itself, whether or not the daemon is on it. Returns the reason
    /// why that fails, or `None` if it succeeds.
    ///
    /// After [`Error::NotRunning`], this tells an unreachable bus from a daemon that has stopped.
    pub async fn unreachable_reason(&self) -> Option<String> {
        match self.connect().await.err()? {
            zbus::Error::InputOutput(cause) | zbus::Error::Connection(cause, _) => {
                Some(cause.to_string())
            }
            error => Some(error.to_string()),
        }
    }

    /// Opens a new connection to this bus or socket.
    async fn connect(&self) -> zbus::Result<Connection> {
        let builder = match self {
            Self::System => Builder::system(),
            Self::Session => Builder::session(),
            Self::Address(address) => Builder::address(address.as_str()),
            Self::Simulator(path) => {
                // A socket that cannot be opened, for whatever reason, counts as a simulator that
                // is not running.
                let refused = |_| io::Error::from(io::ErrorKind::ConnectionRefused);
                Builder::unix_stream(UnixStream::connect(path).map_err(refused)?).p2p()
            }
        };
        builder.method_timeout(CALL_TIMEOUT).build().await
    }
}

impl FromStr for Bus {
    type Err = Error;

    /// Parses `system`, `session` or a D-Bus address. Any other text gives
    /// [`Error::InvalidArgument`].
    fn from_str(text: &str) -> Result<Self> {
        match text {
            "system" => Ok(Self::System),
            "session" => Ok(Self::Session),
            _ if text.parse::<zbus::Address>().is_ok() => Ok(Self::Address(text.into())),
            _ => Err(Error::InvalidArgument(format!(
                "{text:?} is not a bus; use system, session or an address like unix:path=/run/bus"
            ))),
        }
    }
}

/// Returns the existing sockets on which this user's simulator (`paneld --simulate`) may be
/// listening, in the order in which to try them. A socket that another user owns or could replace
/// is left out.
pub fn simulator_sockets() -> impl Iterator<Item = Bus> {
    let uid = std::fs::metadata("/proc/self").map_or(0, |process| process.uid());
    let directories = [
        env::var_os("RUNTIME_DIRECTORY").map(PathBuf::from),
        env::var_os("XDG_RUNTIME_DIR").map(|runtime| PathBuf::from(runtime).join("paneld")),
        Some(env::temp_dir().join(format!("paneld-{uid}"))),
    ];
    directories
        .into_iter()
        .flatten()
        .map(|directory| directory.join("paneld-simulator.socket"))
        .filter(move |socket| is_trusted_socket(socket, uid))
        .map(Bus::Simulator)
}

/// Returns true if `socket` belongs to the user `uid`, and its directory to that user or to root.
///
/// The directory matters because anyone can create it in `/tmp`, and could then replace the socket
/// between this check and the connection.
fn is_trusted_socket(socket: &Path, uid: u32) -> bool {
    let owner = |path: &Path| path.symlink_metadata().ok().map(|metadata| metadata.uid());
    let directory_owner = socket.parent().and_then(owner);
    (directory_owner == Some(uid) || directory_owner == Some(0)) && owner(socket) == Some(uid)
}

/// A D-Bus connection whose method calls go to the daemon. Clones share the connection.
#[derive(Clone, Debug)]
pub struct DaemonConnection {
    /// The bus or simulator socket that `connection` is connected to.
    pub bus: Bus,
    pub connection: Connection,
}

impl DaemonConnection {
    /// Connects to `bus`, without checking that the daemon is on it.
    pub async fn open(bus: Bus) -> Result<Self> {
        let connection = bus.connect().await.map_err(Error::from_zbus)?;
        Ok(Self { bus, connection })
    }

    /// Checks that the daemon replies. If `may_start` is true, D-Bus may start the service first.
    ///
    /// No other call may start the service, because any program that keeps drawing would then undo
    /// `systemctl stop`.
    pub async fn ping(&self, may_start: bool) -> Result<()> {
        let flags = if may_start { MethodFlags::empty() } else { MethodFlags::NO_AUTO_START };
        self.call_with_flags(flags, ROOT_PATH, "org.freedesktop.DBus.Peer", "Ping", &()).await
    }

    /// Calls a method of the daemon's object at `path`, and returns the decoded reply. This never
    /// starts the service.
    pub async fn call<R: DeserializeOwned + Type>(
        &self,
        path: &str,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        self.call_with_flags(MethodFlags::NO_AUTO_START, path, interface, method, arguments).await
    }

    /// Sets a D-Bus property of the daemon's object at `path`.
    pub async fn set(
        &self,
        path: &str,
        interface: &str,
        property: &str,
        value: Variant<'_>,
    ) -> Result<()> {
        self.call(path, "org.freedesktop.DBus.Properties", "Set", &(interface, property, value))
            .await
    }

    /// Calls a method of the message bus itself, such as `AddMatch`, and returns the raw reply.
    async fn call_bus_driver(&self, method: &str, argument: &str) -> Result<Message> {
        let path = "/org/freedesktop/DBus";
        self.connection
            .call_method(Some(BUS_DRIVER), path, Some(BUS_DRIVER), method, &argument)
            .await
            .map_err(Error::from_zbus)
    }

    /// Returns the command name (`/proc/PID/comm`) of the process that owns `bus_name`, or `None`
    /// if its PID or its name cannot be read.
    pub async fn process_name(&self, bus_name: &str) -> Option<String> {
        let reply = self.call_bus_driver("GetConnectionUnixProcessID", bus_name).await.ok()?;
        let pid: u32 = reply.body().deserialize().ok()?;
        let name = std::fs::read_to_string(format!("/proc/{pid}/comm")).ok()?;
        Some(name.trim_end().into())
    }

    /// Returns a stream of the broadcast signals that match any of `rules`.
    ///
    /// Each rule is a D-Bus match rule without `type='signal'`, and must name its sender. A direct
    /// connection to a simulator has no bus to apply the rules, so it yields all signals.
    ///
    /// The signals arrive on a separate connection, so that unread ones cannot delay the replies to
    /// method calls. The stream ends when that connection closes.
    pub async fn signals(&self, rules: &[String]) -> Result<BoxStream<'static, Message>> {
        let listener = Self::open(self.bus.clone()).await?;
        let signals = MessageStream::from(&listener.connection)
            .take_while(|received| ready(received.is_ok()))
            .filter_map(|received| ready(received.ok().filter(is_broadcast)))
            .boxed();
        if listener.connection.is_bus() {
            for rule in rules {
                listener.call_bus_driver("AddMatch", &format!("type='signal',{rule}")).await?;
            }
        } else {
            // A reply proves that the simulator has started to send signals to this connection.
            listener.ping(false).await?;
        }
        Ok(signals)
    }

    /// Calls a method of the daemon's object at `path` with the given D-Bus message flags, and
    /// returns the decoded reply.
    async fn call_with_flags<R: DeserializeOwned + Type>(
        &self,
        flags: MethodFlags,
        path: &str,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        let proxy = proxy::Builder::<Proxy<'_>>::new(&self.connection)
            .destination(BUS_NAME)
            .path(path)
            .interface(interface)
            .cache_properties(CacheProperties::No)
            .build()
            .await
            .map_err(Error::from_zbus)?;
        proxy
            .call_with_flags(method, flags, arguments)
            .await
            .map_err(Error::from_zbus)?
            .ok_or(Error::NotRunning)
    }
}

/// Returns true if `message` is a signal without a destination. Only such signals can be trusted.
///
/// The bus checks a broadcast against the match rules, and therefore against the current owner of
/// the sender's name. A signal that is addressed to one connection bypasses the rules, and any user
/// can send one.
fn is_broadcast(message: &Message) -> bool {
    message.message_type() == message::Type::Signal && message.header().destination().is_none()
}

/// Replaces each NUL in `text` with `?`. A D-Bus string cannot contain a NUL, and the bus
/// disconnects a client that sends one.
pub fn replace_nul(text: &str) -> String {
    text.replace('\0', "?")
}

/// Returns `name` in a form that the daemon accepts as a program name: truncated to at most 64
/// bytes at a character boundary, and with each NUL replaced.
pub fn sanitize_program_name(name: &str) -> String {
    let truncated: String = name
        .char_indices()
        .take_while(|(offset, c)| offset + c.len_utf8() <= MAX_PROGRAM_NAME_BYTES)
        .map(|(_, c)| c)
        .collect();
    replace_nul(&truncated)
}
