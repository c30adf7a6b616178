use std::collections::HashMap;
use std::env;

use zbus::OwnedObjectPath;

use crate::connection::{DaemonConnection, ROOT_PATH, simulator_sockets};
use crate::status::Interfaces;
use crate::{Bus, Changes, Error, Panel, Result, Status};

/// What a panel has to be able to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// Any panel will do.
    Any,
    /// It shows pictures.
    Cog,
    /// It has a backlight.
    Backlight,
    /// It takes keys and can be woken. Any does, but without a name a COG goes before a TFT.
    Keys,
}

/// A connection to the daemon. It outlasts the daemon's restarts, but not the bus's.
#[derive(Clone, Debug)]
pub struct Client {
    pub(crate) daemon: DaemonConnection,
}

impl Client {
    /// Finds the daemon: on the bus that `PANELD_BUS` names if that is set; else this user's
    /// simulator, a running daemon on the system or the session bus, or the service, which is
    /// started if need be.
    pub async fn connect() -> Result<Self> {
        Self::search(true).await
    }

    /// Finds the daemon likewise, but never starts the service.
    pub async fn find() -> Result<Self> {
        Self::search(false).await
    }

    async fn search(start: bool) -> Result<Self> {
        if let Ok(bus) = env::var("PANELD_BUS") {
            return Self::open(bus.parse()?, start).await;
        }
        for bus in simulator_sockets().chain([Bus::System, Bus::Session]).collect::<Vec<_>>() {
            if let Ok(client) = Self::connect_if_running(bus).await {
                return Ok(client);
            }
        }
        Self::open(Bus::System, start).await
    }

    async fn open(bus: Bus, start: bool) -> Result<Self> {
        Ok(Self { daemon: DaemonConnection::open(bus).await?.ping(start).await? })
    }

    /// Connects to the daemon on `bus`, which starts the service if need be.
    pub async fn connect_to(bus: Bus) -> Result<Self> {
        Self::open(bus, true).await
    }

    /// Connects to the daemon on `bus` without starting it.
    pub async fn connect_if_running(bus: Bus) -> Result<Self> {
        Self::open(bus, false).await
    }

    /// Where the daemon was found, for connecting to the same one again.
    pub fn bus(&self) -> &Bus {
        &self.daemon.bus
    }

    /// Every panel's status, by name.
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

    /// The panel of this name.
    pub async fn panel(&self, name: &str) -> Result<Panel> {
        self.select(Some(name), Need::Any).await
    }

    /// The panel that a status is of, without asking the daemon again.
    pub fn panel_of(&self, status: &Status) -> Panel {
        Panel::new(self.clone(), status)
    }

    /// The only COG panel.
    pub async fn cog(&self) -> Result<Panel> {
        self.select(None, Need::Cog).await
    }

    /// The panel of this name, or else the only one that meets the need.
    pub async fn select(&self, name: Option<&str>, need: Need) -> Result<Panel> {
        let (meets, wanted): (fn(&Status) -> bool, _) = match need {
            Need::Any | Need::Keys => (|_| true, "panel"),
            Need::Cog => (|panel| panel.cog().is_some(), "COG panel"),
            Need::Backlight => (|panel| panel.brightness.is_some(), "panel with a backlight"),
        };
        let panels = self.status().await?;
        let mut able: Vec<&Status> = panels.iter().filter(|panel| meets(panel)).collect();
        if need == Need::Keys && name.is_none() && able.iter().any(|panel| panel.cog().is_some()) {
            able.retain(|panel| panel.cog().is_some());
        }
        let names: Vec<String> = able.iter().map(|panel| panel.name.clone()).collect();
        let found = match name {
            Some(name) => able.iter().find(|panel| panel.name == name),
            None if able.len() > 1 => return Err(Error::Ambiguous(names)),
            None => able.first(),
        };
        found.map(|status| self.panel_of(status)).ok_or_else(|| {
            let named = name.map(|name| format!(" named {name:?}")).unwrap_or_default();
            let remedy = match names.is_empty() {
                true => "add one to paneld.toml (man paneld.toml) and reload".into(),
                false => format!("choose one of {}", names.join(", ")),
            };
            Error::NoSuchPanel(format!("there is no {wanted}{named}; {remedy}"))
        })
    }

    /// Has the daemon read its configuration again. A wrong one is refused and changes nothing.
    pub async fn reload(&self) -> Result<()> {
        self.daemon.call(ROOT_PATH, "org.paneld.Manager1", "Reload", &()).await
    }

    /// Every panel as it is now, and then each change.
    pub async fn changes(&self) -> Result<Changes> {
        Changes::new(self.clone()).await
    }
}
