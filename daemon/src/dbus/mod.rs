//! The D-Bus service. The panels know nothing of it, so they run on whatever happens here.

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

pub const NAME: &str = "org.paneld.Paneld1";
const ROOT: &str = "/org/paneld/Paneld1";

/// How long a bus that does not answer may hold up the start, or a press.
const TIMEOUT: Duration = Duration::from_secs(2);
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(100);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(2);
const MAX_DIRECT_CLIENTS: usize = 32;

#[derive(Clone, Debug)]
pub enum DbusAddress {
    System,
    Session,
    Address(zbus::Address),
}

impl DbusAddress {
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

    async fn builder(&self) -> zbus::Result<Builder<'static>> {
        let address = match self {
            Self::System => zbus::Address::system()?,
            Self::Session => zbus::Address::session()?,
            Self::Address(address) => address.clone(),
        };
        let path: PathBuf = match address.transport() {
            Transport::Unix(unix) => match unix.path() {
                UnixSocket::File(path) => path.clone(),
                UnixSocket::Abstract(name) => ["\0".as_ref(), &**name].join("".as_ref()).into(),
                _ => return Ok(Builder::address(address)),
            },
            _ => return Ok(Builder::address(address)),
        };
        Ok(Builder::socket(socket::guarded(UnixStream::connect(path).await?)))
    }
}

/// Offers the panels on `bus`, and through a `socket` in the runtime folder. The tasks serve them.
pub async fn offer(
    bus: Option<DbusAddress>,
    socket: bool,
    registry: Arc<Registry>,
) -> Result<JoinSet<()>, Failure> {
    let mut connections = JoinSet::new();
    if let Some(bus) = bus {
        connections.spawn(join(bus, registry.clone()).await?);
    }
    if socket {
        connections.spawn(listen(registry));
    }
    Ok(connections)
}

/// Tries the bus once, which finds a second daemon. The future that it returns keeps the daemon on
/// the bus from then on.
async fn join(
    bus: DbusAddress,
    registry: Arc<Registry>,
) -> Result<impl Future<Output = ()>, Failure> {
    let mut attempt = connect(&bus, &registry).await;
    crate::clients::layers::remove_unadopted(&registry);
    if let Err(zbus::Error::NameTaken) = attempt {
        return Err(Failure::AlreadyRunning(Fault(format!(
            "another paneld is already running and owns {NAME}; use panelctl, or stop it first \
             (systemctl stop paneld)"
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
            sleep(backoff.fail(clock::now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY)).await;
            attempt = connect(&bus, &registry).await;
        }
    })
}

/// The task that serves the new connection.
async fn connect(bus: &DbusAddress, registry: &Arc<Registry>) -> zbus::Result<JoinSet<()>> {
    let connecting = async {
        let (endpoint, messages) = Endpoint::open(bus.builder().await?, registry.clone()).await?;
        let connection = Connection::from(&messages);
        let mut serving = JoinSet::new();
        serving.spawn(endpoint.clone().serve(messages));
        let the_bus = "org.freedesktop.DBus";
        let (name, path) = (Some(the_bus), "/org/freedesktop/DBus");
        let departures =
            format!("type='signal',sender='{the_bus}',member='NameOwnerChanged',arg2=''");
        connection.call_method(name, path, name, "AddMatch", &departures).await?;
        let present = connection.call_method(name, path, name, "ListNames", &()).await?;
        let present: Vec<String> = present.body().deserialize()?;
        layer::adopt(&endpoint, connection.object_server(), &present).await;
        connection.request_name_with_flags(NAME, RequestNameFlags::DO_NOT_QUEUE).await?;
        Ok(serving)
    };
    timeout(TIMEOUT, connecting)
        .await
        .unwrap_or_else(|_| Err(zbus::Error::Failure("it does not answer".into())))
}

/// Opens the socket through which the simulator is reached without any bus. The future serves it.
fn listen(registry: Arc<Registry>) -> impl Future<Output = ()> {
    let path = registry.folders.socket();
    let listener = listen_privately(&path).inspect_err(|error| {
        tracing::warn!("{}: {error}; panelctl will need --bus", path.display());
    });
    async move {
        let Ok(listener) = listener else { return };
        let mut clients = JoinSet::new();
        loop {
            let accepted = listener.accept().await.map(|(stream, _)| stream);
            while clients.try_join_next().is_some() {}
            let Some(stream) = accepted.ok().filter(|_| clients.len() < MAX_DIRECT_CLIENTS) else {
                sleep(FIRST_RETRY_DELAY).await;
                continue;
            };
            let builder = Builder::socket(socket::guarded(stream)).server(Guid::generate()).p2p();
            let opening = timeout(TIMEOUT, Endpoint::open(builder, registry.clone()));
            clients.spawn(async move {
                if let Ok(Ok((endpoint, messages))) = opening.await {
                    endpoint.serve(messages).await;
                }
            });
        }
    }
}
