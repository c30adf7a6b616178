//! The crate's entry point: connects to the daemon and selects a panel.

use std::collections::HashMap;
use std::env;

use zbus::OwnedObjectPath;

use crate::connection::{DaemonConnection, ROOT_PATH, simulator_sockets};
use crate::status::Interfaces;
use crate::{Bus, Changes, Error, Panel, Result, Status};

/// The capability that [`Client::select`] requires of a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// Every panel qualifies.
    Any,
    /// The panel must be a COG (a small LCD or OLED), the only kind that shows notices and layers.
    Cog,
    /// The panel must have a backlight or be an OLED, so that its brightness can be set.
    Backlight,
    /// The panel is wanted for its keys, or to be woken. Every panel qualifies, but if no name is
    /// given, TFTs are considered only when there is no COG.
    Keys,
}

/// A connection to the daemon.
///
/// Clones share the connection. It keeps working after a restart of the daemon, but not after a
/// restart of D-Bus itself or of a simulator that it reaches directly. In those cases calls fail
/// with [`Error::NotRunning`] until you create a new client.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) daemon: DaemonConnection,
}

impl Client {
    /// Finds the daemon and connects to it, starting the service if no daemon is running.
    ///
    /// If the environment variable `PANELD_BUS` is set (to `system`, `session` or a D-Bus address),
    /// only that bus is tried. Otherwise the first of these is used:
    ///
    /// 1. A simulator (`paneld --simulate`) that belongs to this user.
    /// 2. A running daemon on the system bus.
    /// 3. A running daemon on the session bus.
    /// 4. The service on the system bus, which D-Bus starts if it is enabled.
    ///
    /// Any user may connect.
    ///
    /// # Errors
    ///
    /// - [`Error::NotRunning`] if no daemon is running and the service cannot be started.
    /// - [`Error::InvalidArgument`] if `PANELD_BUS` does not name a bus.
    pub async fn connect() -> Result<Self> {
        Self::search(true).await
    }

    /// Finds a running daemon and connects to it. This never starts the service.
    ///
    /// The search order is that of [`Client::connect`]: the bus that `PANELD_BUS` names, or else
    /// this user's simulator, the system bus and the session bus. Any user may connect.
    ///
    /// # Errors
    ///
    /// - [`Error::NotRunning`] if no daemon is running.
    /// - [`Error::InvalidArgument`] if `PANELD_BUS` does not name a bus.
    pub async fn find() -> Result<Self> {
        Self::search(false).await
    }

    /// Connects to the first daemon found, in the order that [`Client::connect`] describes. If
    /// `may_start` is true, the last attempt lets D-Bus start the service.
    async fn search(may_start: bool) -> Result<Self> {
        if let Ok(bus) = env::var("PANELD_BUS") {
            return Self::open(bus.parse()?, may_start).await;
        }
        let buses: Vec<Bus> = simulator_sockets().chain([Bus::System, Bus::Session]).collect();
        for bus in buses {
            if let Ok(client) = Self::connect_if_running(bus).await {
                return Ok(client);
            }
        }
        Self::open(Bus::System, may_start).await
    }

    /// Connects to `bus` and checks that the daemon replies there. If `may_start` is true, D-Bus
    /// may start the service.
    async fn open(bus: Bus, may_start: bool) -> Result<Self> {
        let daemon = DaemonConnection::open(bus).await?;
        daemon.ping(may_start).await?;
        Ok(Self { daemon })
    }

    /// Connects to the daemon on `bus`, starting the service if it is enabled but not running. Any
    /// user may connect.
    ///
    /// # Errors
    ///
    /// [`Error::NotRunning`] if the bus cannot be reached, or the service cannot be started.
    pub async fn connect_to(bus: Bus) -> Result<Self> {
        Self::open(bus, true).await
    }

    /// Connects to the daemon on `bus`. This never starts the service. Any user may connect.
    ///
    /// # Errors
    ///
    /// [`Error::NotRunning`] if the bus cannot be reached, or the daemon is not running on it.
    pub async fn connect_if_running(bus: Bus) -> Result<Self> {
        Self::open(bus, false).await
    }

    /// Returns the bus on which the daemon was found. Pass a clone to [`Client::connect_to`] to
    /// reach the same daemon again.
    pub fn bus(&self) -> &Bus {
        &self.daemon.bus
    }

    /// Returns the current status of every panel, sorted by name. Any user may call this.
    pub async fn status(&self) -> Result<Vec<Status>> {
        let objects: HashMap<OwnedObjectPath, Interfaces> = self
            .daemon
            .call(ROOT_PATH, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects", &())
            .await?;
        let mut panels: Vec<Status> =
            objects.into_values().filter_map(Status::from_interfaces).collect();
        panels.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(panels)
    }

    /// Returns the panel that is called `name` in `paneld.toml`. Any user may call this.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchPanel`] if no panel has that name.
    pub async fn panel(&self, name: &str) -> Result<Panel> {
        self.select(Some(name), Need::Any).await
    }

    /// Returns a handle to the panel that `status` describes, without calling the daemon.
    pub fn panel_of(&self, status: &Status) -> Panel {
        Panel::new(self.clone(), status)
    }

    /// Returns the only COG (small LCD or OLED). Any user may call this.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchPanel`] if there is no COG, and [`Error::Ambiguous`] if there are several.
    pub async fn cog(&self) -> Result<Panel> {
        self.select(None, Need::Cog).await
    }

    /// Selects one of the panels that meet `need`: the panel called `name`, or with `None` the only
    /// such panel. Any user may call this.
    ///
    /// # Errors
    ///
    /// - [`Error::NoSuchPanel`] if no panel matches both `name` and `need`.
    /// - [`Error::Ambiguous`] if `name` is `None` and several panels meet `need`.
    pub async fn select(&self, name: Option<&str>, need: Need) -> Result<Panel> {
        let panels = self.status().await?;
        let mut candidates: Vec<&Status> =
            panels.iter().filter(|panel| need.is_met_by(panel)).collect();
        let prefers_cog = need == Need::Keys && name.is_none();
        if prefers_cog && candidates.iter().any(|panel| panel.cog().is_some()) {
            candidates.retain(|panel| panel.cog().is_some());
        }
        let names: Vec<String> = candidates.iter().map(|panel| panel.name.clone()).collect();
        let found = match name {
            Some(name) => candidates.iter().find(|panel| panel.name == name),
            None if candidates.len() > 1 => return Err(Error::Ambiguous(names)),
            None => candidates.first(),
        };
        if let Some(status) = found {
            return Ok(self.panel_of(status));
        }

        let wanted = need.description();
        let named = name.map(|name| format!(" named {name:?}")).unwrap_or_default();
        let remedy = if panels.is_empty() {
            "add one with `sudo panelctl setup`".into()
        } else if names.is_empty() {
            "add one to paneld.toml (man paneld.toml) and reload".into()
        } else {
            format!("choose one of {}", names.join(", "))
        };
        Err(Error::NoSuchPanel(format!("there is no {wanted}{named}; {remedy}")))
    }

    /// Makes the daemon reload its configuration, and waits for the outcome. Requires root or the
    /// group `video`.
    ///
    /// A panel whose module, wiring or size has changed is restarted, and loses its notices and
    /// layers.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidConfiguration`] if the file has an error. Nothing changes in that case.
    /// - [`Error::LimitExceeded`] if 16 reloads are already waiting.
    pub async fn reload(&self) -> Result<()> {
        self.daemon.call(ROOT_PATH, "org.paneld.Manager1", "Reload", &()).await
    }

    /// Returns a stream that yields a [`Change::Updated`](crate::Change::Updated) for each existing
    /// panel, and then each later change. Any user may call this.
    pub async fn changes(&self) -> Result<Changes> {
        Changes::new(self.clone()).await
    }
}

impl Need {
    /// Returns true if `panel` has this capability. Every panel meets `Any` and `Keys`.
    fn is_met_by(self, panel: &Status) -> bool {
        match self {
            Self::Any | Self::Keys => true,
            Self::Cog => panel.cog().is_some(),
            Self::Backlight => panel.brightness.is_some(),
        }
    }

    /// Returns the noun that an error message uses for a panel that meets this need.
    fn description(self) -> &'static str {
        match self {
            Self::Any | Self::Keys => "panel",
            Self::Cog => "COG panel",
            Self::Backlight => "panel with a backlight",
        }
    }
}
