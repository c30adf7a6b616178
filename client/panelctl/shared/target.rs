//! Connects to the daemon and panel that `--bus` and `--panel` select.

use paneld_client::{Bus, Client, Error, Need, Panel};

use crate::shared::cog_handle::{CogHandle, warn_if_dark};
use crate::shared::failure::{Failure, Outcome};

/// The daemon and the panel that a command acts on, as selected by the global flags.
#[derive(Clone)]
pub struct Target {
    /// The name given with `--panel`. `None` selects the only panel that suits the command.
    pub panel: Option<String>,
    /// The value of `--bus`: `system`, `session` or a D-Bus address. `None` lets the client library
    /// search for the daemon.
    pub bus: Option<String>,
    /// True if connecting may start the paneld service when it is not running. If false, connecting
    /// then fails with `NotRunning`.
    pub may_start: bool,
}

impl Target {
    /// Connects to the daemon, and starts the service if necessary and `may_start` is true.
    pub async fn client(&self) -> Outcome<Client> {
        let connected = match (&self.bus, self.may_start) {
            (Some(bus), true) => Client::connect_to(bus.parse()?).await,
            (Some(bus), false) => Client::connect_if_running(bus.parse()?).await,
            (None, true) => Client::connect().await,
            (None, false) => Client::find().await,
        };
        if let Err(Error::NotRunning) = connected {
            self.check_bus().await?;
        }
        Ok(connected?)
    }

    /// Fails with `Failure::NoBus` if the bus on which the daemon is expected cannot be reached.
    /// That is the bus that `--bus` or `PANELD_BUS` names, or else the system bus.
    async fn check_bus(&self) -> Outcome {
        let name = self.bus.clone().or(std::env::var("PANELD_BUS").ok());
        let name = name.as_deref().unwrap_or("system");
        let bus: Bus = name.parse()?;
        let Some(reason) = bus.unreachable_reason().await else { return Ok(()) };
        let remedy = match bus {
            Bus::System => {
                "start it with `sudo systemctl start dbus`, or try `paneld --simulate`, which \
                 needs no bus"
            }
            _ => "start that bus, or name another with --bus or PANELD_BUS",
        };
        Err(Failure::NoBus(format!("cannot reach D-Bus (the bus {name:?}): {reason}; {remedy}")))
    }

    /// Connects to the daemon and returns the panel that `--panel` names, or else the only one that
    /// meets `need`.
    pub async fn panel(&self, need: Need) -> Outcome<Panel> {
        Ok(self.client().await?.select(self.panel.as_deref(), need).await?)
    }

    /// Connects to the daemon and returns the COG (small LCD or OLED) that `--panel` names, or else
    /// the only COG.
    pub async fn cog(&self) -> Outcome<Panel> {
        self.panel(Need::Cog).await
    }

    /// Connects to the selected COG in order to show something on it. Prints a warning if the panel
    /// is off, has a fault or has brightness 0.
    pub async fn cog_handle(&self) -> Outcome<CogHandle> {
        let cog = CogHandle::find(self.client().await?, self.panel.as_deref()).await?;
        warn_if_dark(&cog.status, self.panel.as_deref());
        Ok(cog)
    }
}
