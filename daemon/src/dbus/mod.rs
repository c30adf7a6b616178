//! The D-Bus service, whose interfaces are documented in `dbus/org.paneld.Paneld1.xml`.
//!
//! The panels' threads do not depend on this module, so they keep running if the bus fails.

mod caller;
mod cog;
mod endpoint;
mod error;
pub mod header;
mod layer;
mod manager;
pub mod options;
mod options_reader;
mod panel;
mod simulated;
mod socket;
pub mod systemd;
mod tft;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use endpoint::Endpoint;
use paneld_core::Fault;
use paneld_core::clock::Backoff;
use paneld_linux::clock;
use tokio::net::UnixStream;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use zbus::address::transport::{Transport, UnixSocket};
use zbus::connection::Builder;
use zbus::fdo::RequestNameFlags;
use zbus::{Connection, Guid};

use crate::failure::Failure;
use crate::linux::listen_privately;
use crate::registry::Registry;

/// The well-known name that the daemon owns on the bus.
const SERVICE_NAME: &str = "org.paneld.Paneld1";
/// The path of the daemon's root object, under which the panels and layers have their objects.
const ROOT_PATH: &str = "/org/paneld/Paneld1";
/// The name of the message bus itself, which is also the name of its interface.
const MESSAGE_BUS_NAME: &str = "org.freedesktop.DBus";
/// The object path of the message bus itself.
const MESSAGE_BUS_PATH: &str = "/org/freedesktop/DBus";
/// The standard interface for reading properties and signalling their changes.
const PROPERTIES_INTERFACE: &str = "org.freedesktop.DBus.Properties";

/// The timeout for setting up a connection, and for asking the bus for a caller's user id. It
/// limits how long an unresponsive bus can delay the daemon's start or a call of `Press`.
const TIMEOUT: Duration = Duration::from_secs(2);
/// The delay before the first attempt to reconnect to the bus, which doubles after each failure.
/// The simulator's socket also pauses this long when it cannot accept a client.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(100);
/// The maximum delay between two attempts to connect to the bus.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(2);
/// The maximum number of clients that can be connected to the simulator's socket at once. A further
/// client is disconnected.
const MAX_DIRECT_CLIENTS: usize = 32;

/// The message bus that the daemon joins.
#[derive(Clone, Debug)]
pub enum DbusAddress {
    /// The system bus.
    System,
    /// The user's session bus.
    Session,
    /// The bus at an explicit address, such as `unix:path=/run/bus`.
    Address(zbus::Address),
}

impl DbusAddress {
    /// Parses the value of `--bus`: `system`, `session` or a D-Bus address.
    pub fn parse(text: &str) -> Result<Self, Fault> {
        match text {
            "system" => Ok(Self::System),
            "session" => Ok(Self::Session),
            _ => text.parse().map(Self::Address).map_err(|error| {
                Fault(format!(
                    "--bus: {error}; use system, session or an address like unix:path=/run/bus"
                ))
            }),
        }
    }

    /// Returns a zbus builder for a connection to this bus. A Unix socket is connected here and
    /// wrapped in the message size limits. Any other transport is left to zbus, without the limits.
    async fn connection_builder(&self) -> zbus::Result<Builder<'static>> {
        let address = match self {
            Self::System => zbus::Address::system()?,
            Self::Session => zbus::Address::session()?,
            Self::Address(address) => address.clone(),
        };
        let path: PathBuf = match address.transport() {
            Transport::Unix(unix) => match unix.path() {
                UnixSocket::File(path) => path.clone(),
                UnixSocket::Abstract(name) => {
                    // A leading NUL selects the abstract socket namespace.
                    let mut path = OsString::from("\0");
                    path.push(&**name);
                    path.into()
                }
                _ => return Ok(Builder::address(address)),
            },
            _ => return Ok(Builder::address(address)),
        };
        let stream = UnixStream::connect(path).await?;
        Ok(Builder::socket(socket::with_size_limits(stream)))
    }
}

/// Whether clients can connect without a bus, to the simulator's socket in the runtime directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DirectSocket {
    /// The daemon listens on the socket, as well as on any bus.
    Enabled,
    /// The socket is not created, so clients need a bus.
    Disabled,
}

/// Makes the panels available to clients: on `bus` if there is one, and on the simulator's socket
/// if `socket` enables it. Returns the tasks that serve the clients.
///
/// Fails only if another daemon owns the service's name. An unreachable bus is retried in the
/// background, and a socket that cannot be bound only causes a warning.
pub async fn start_service(
    bus: Option<DbusAddress>,
    socket: DirectSocket,
    registry: Arc<Registry>,
) -> Result<JoinSet<()>, Failure> {
    let mut tasks = JoinSet::new();
    if let Some(bus) = bus {
        tasks.spawn(join_bus(bus, registry.clone()).await?);
    }
    if socket == DirectSocket::Enabled {
        tasks.spawn(listen_for_direct_clients(registry));
    }
    Ok(tasks)
}

/// Makes one attempt to connect to `bus`, and fails if that shows that another daemon is running.
/// Otherwise returns a future that never ends, and reconnects with a backoff whenever needed.
///
/// Layers that were restored after a crash are removed unless that first attempt finds their owners
/// still on the bus.
async fn join_bus(
    bus: DbusAddress,
    registry: Arc<Registry>,
) -> Result<impl Future<Output = ()>, Failure> {
    let mut attempt = connect(&bus, &registry).await;
    crate::clients::layers::remove_unadopted(&registry);
    if let Err(zbus::Error::NameTaken) = attempt {
        return Err(Failure::AlreadyRunning(Fault(format!(
            "another paneld is already running and owns {SERVICE_NAME}; use panelctl, or stop it \
             first (systemctl stop paneld)"
        ))));
    }
    Ok(async move {
        let mut backoff = Backoff::default();
        loop {
            match attempt {
                Ok(serving) => {
                    if backoff.failures() > 0 {
                        tracing::info!("D-Bus is connected");
                    }
                    serving.join_all().await;
                    tracing::warn!(
                        "D-Bus has gone; the panels run on, and paneld will connect again"
                    );
                    backoff.succeed();
                }
                Err(error) if backoff.failures() == 0 => tracing::warn!(
                    "no D-Bus ({error}); the panels run without it and paneld keeps trying, so \
                     start the bus, or install org.paneld.Paneld1.conf if it refuses"
                ),
                Err(_) => {}
            }
            let delay = backoff.fail(clock::now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
            sleep(delay).await;
            attempt = connect(&bus, &registry).await;
        }
    })
}

/// Connects to `bus`, gives the layers that were restored after a crash back to the owners that are
/// still on it, and requests the service's name, all within `TIMEOUT`.
///
/// The result holds the one task that serves the connection, which ends when the connection does.
async fn connect(bus: &DbusAddress, registry: &Arc<Registry>) -> zbus::Result<JoinSet<()>> {
    let connecting = async {
        let builder = bus.connection_builder().await?;
        let (endpoint, messages) = Endpoint::open(builder, registry.clone()).await?;
        let connection = Connection::from(&messages);
        let mut serving = JoinSet::new();
        serving.spawn(endpoint.clone().serve(messages));

        // Subscribe to clients' disconnections, in which the new owner (`arg2`) is empty.
        let rule =
            format!("type='signal',sender='{MESSAGE_BUS_NAME}',member='NameOwnerChanged',arg2=''");
        let bus_name = Some(MESSAGE_BUS_NAME);
        connection.call_method(bus_name, MESSAGE_BUS_PATH, bus_name, "AddMatch", &rule).await?;
        let reply =
            connection.call_method(bus_name, MESSAGE_BUS_PATH, bus_name, "ListNames", &()).await?;
        let connected_names: Vec<String> = reply.body().deserialize()?;
        layer::adopt_inherited(&endpoint, connection.object_server(), &connected_names).await;
        connection.request_name_with_flags(SERVICE_NAME, RequestNameFlags::DO_NOT_QUEUE).await?;
        Ok(serving)
    };
    timeout(TIMEOUT, connecting)
        .await
        .unwrap_or_else(|_| Err(zbus::Error::Failure("it does not answer".into())))
}

/// Binds the socket through which clients reach the simulator without a bus, and returns a future
/// that accepts and serves up to `MAX_DIRECT_CLIENTS` of them at a time. If binding fails, logs a
/// warning, and the future ends at once.
fn listen_for_direct_clients(registry: Arc<Registry>) -> impl Future<Output = ()> {
    let path = registry.directories.simulator_socket();
    let listener = listen_privately(&path).inspect_err(|error| {
        tracing::warn!("{}: {error}; panelctl will need --bus", path.display());
    });
    async move {
        let Ok(listener) = listener else { return };
        let mut clients = JoinSet::new();
        loop {
            let accepted = listener.accept().await;
            // Remove the tasks of clients that have disconnected, so that they are not counted.
            while clients.try_join_next().is_some() {}
            let stream = match accepted {
                Ok((stream, _)) if clients.len() < MAX_DIRECT_CLIENTS => stream,
                rejected => {
                    // Close a surplus client's connection before the pause, not after it.
                    drop(rejected);
                    sleep(FIRST_RETRY_DELAY).await;
                    continue;
                }
            };
            let socket = socket::with_size_limits(stream);
            let builder = Builder::socket(socket).server(Guid::generate()).p2p();
            let opening = timeout(TIMEOUT, Endpoint::open(builder, registry.clone()));
            clients.spawn(async move {
                if let Ok(Ok((endpoint, messages))) = opening.await {
                    endpoint.serve(messages).await;
                }
            });
        }
    }
}
