//! Finding the daemon, and making calls to it.

use std::env;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::ready;
use futures_util::stream::BoxStream;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::connection::Builder;
use zbus::proxy::{self, CacheProperties, MethodFlags};
use zbus::{Connection, DynamicType, Message, MessageStream, Proxy, Type, Variant, message};

use crate::{Error, Result};

pub const BUS_NAME: &str = "org.paneld.Paneld1";
pub const ROOT_PATH: &str = "/org/paneld/Paneld1";
pub const BUS_DRIVER: &str = "org.freedesktop.DBus";
/// Above the longest power sequence that can be configured.
const CALL_TIMEOUT: Duration = Duration::from_secs(40);

/// Where the daemon is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bus {
    /// The system bus, where the service is.
    System,
    /// The user's session bus.
    Session,
    /// A bus at a D-Bus address.
    Address(String),
    /// The socket of a `paneld --simulate`, with no bus in between.
    Simulator(PathBuf),
}

impl FromStr for Bus {
    type Err = Error;

    /// `system`, `session` or a D-Bus address.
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

/// The places where this user's simulator may be listening.
pub fn simulator_sockets() -> impl Iterator<Item = Bus> {
    let user = std::fs::metadata("/proc/self").map_or(0, |own| own.uid());
    let folders = [
        env::var_os("RUNTIME_DIRECTORY").map(PathBuf::from),
        env::var_os("XDG_RUNTIME_DIR").map(|folder| PathBuf::from(folder).join("paneld")),
        Some(env::temp_dir().join(format!("paneld-{user}"))),
    ];
    let sockets =
        folders.into_iter().flatten().map(|folder| folder.join("paneld-simulator.socket"));
    // Anyone can make this folder in /tmp, and swap what is in it between a look and the connection.
    let owner = |path: &Path| path.symlink_metadata().ok().map(|found| found.uid());
    let is_safe = move |folder: &Path| owner(folder).is_some_and(|uid| uid == user || uid == 0);
    sockets
        .filter(move |socket| socket.parent().is_some_and(is_safe) && owner(socket) == Some(user))
        .map(Bus::Simulator)
}

#[derive(Clone, Debug)]
pub struct DaemonConnection {
    pub bus: Bus,
    pub connection: Connection,
}

impl DaemonConnection {
    pub async fn open(bus: Bus) -> Result<Self> {
        let builder = match &bus {
            Bus::System => Builder::system(),
            Bus::Session => Builder::session(),
            Bus::Address(address) => Builder::address(address.as_str()),
            Bus::Simulator(path) => {
                Builder::unix_stream(UnixStream::connect(path).map_err(|_| Error::NotRunning)?)
                    .p2p()
            }
        };
        let connection =
            builder.method_timeout(CALL_TIMEOUT).build().await.map_err(Error::from_zbus)?;
        Ok(Self { bus, connection })
    }

    /// Checks that the daemon is there. Only this may `start` the service: if other calls did, any
    /// program that keeps drawing would undo `systemctl stop`.
    pub async fn ping(self, start: bool) -> Result<Self> {
        let flags = if start { MethodFlags::empty() } else { MethodFlags::NO_AUTO_START };
        let () = self
            .call_with_flags(flags, ROOT_PATH, "org.freedesktop.DBus.Peer", "Ping", &())
            .await?;
        Ok(self)
    }

    pub async fn call<R: DeserializeOwned + Type>(
        &self,
        path: &str,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        self.call_with_flags(MethodFlags::NO_AUTO_START, path, interface, method, arguments).await
    }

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

    /// Calls a method of the bus itself.
    async fn call_bus_driver(&self, method: &str, argument: &str) -> Result<Message> {
        let (bus, path) = (Some(BUS_DRIVER), "/org/freedesktop/DBus");
        self.connection
            .call_method(bus, path, bus, method, &argument)
            .await
            .map_err(Error::from_zbus)
    }

    /// The name of the process that has this name on the bus.
    pub async fn process_name(&self, owner: &str) -> Option<String> {
        let reply = self.call_bus_driver("GetConnectionUnixProcessID", owner).await.ok()?;
        let pid: u32 = reply.body().deserialize().ok()?;
        Some(std::fs::read_to_string(format!("/proc/{pid}/comm")).ok()?.trim_end().into())
    }

    /// The signals that match any of `rules`, each of which names its sender; from the simulator's
    /// own socket, all. They come on a connection of their own, so that unread ones cannot hold up
    /// the answers to calls. The stream ends with that connection.
    pub async fn signals(&self, rules: &[String]) -> Result<BoxStream<'static, Message>> {
        let own = Self::open(self.bus.clone()).await?;
        let messages = MessageStream::from(&own.connection).take_while(|next| ready(next.is_ok()));
        let signals = messages.filter_map(|next| ready(next.ok().filter(is_broadcast))).boxed();
        for rule in rules.iter().filter(|_| own.connection.is_bus()) {
            own.call_bus_driver("AddMatch", &format!("type='signal',{rule}")).await?;
        }
        if !own.connection.is_bus() {
            // Once it answers, the simulator has this connection among those that it tells.
            own.ping(false).await?;
        }
        Ok(signals)
    }

    async fn call_with_flags<R: DeserializeOwned + Type>(
        &self,
        flags: MethodFlags,
        path: &str,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        let builder = proxy::Builder::<Proxy<'_>>::new(&self.connection).destination(BUS_NAME);
        let builder = builder.path(path).interface(interface).cache_properties(CacheProperties::No);
        let proxy = builder.build().await.map_err(Error::from_zbus)?;
        proxy
            .call_with_flags(method, flags, arguments)
            .await
            .map_err(Error::from_zbus)?
            .ok_or(Error::NotRunning)
    }
}

/// The bus holds a broadcast against the rules, and so against whoever owns the sender's name just
/// then. A message to one connection passes no rule, and any user can send one.
fn is_broadcast(message: &Message) -> bool {
    message.message_type() == message::Type::Signal && message.header().destination().is_none()
}

/// D-Bus cannot carry a NUL, and a bus disconnects whoever sends one.
pub fn replace_nul(text: &str) -> String {
    text.replace('\0', "?")
}

/// As much of a program's name as the daemon takes.
pub fn sanitize_program_name(name: &str) -> String {
    let fitting = name.char_indices().take_while(|(at, c)| at + c.len_utf8() <= 64);
    replace_nul(&fitting.map(|(_, c)| c).collect::<String>())
}
