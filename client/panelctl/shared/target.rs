//! Connects to the daemon and panel that `--bus` and `--panel` select.

use paneld_client::{Client, Need, Panel};

use crate::shared::cog_handle::{CogHandle, warn_if_dark};
use crate::shared::failure::Outcome;

#[derive(Clone)]
pub struct Target {
    pub panel: Option<String>,
    pub bus: Option<String>,
    /// Whether the service is started if it is not running.
    pub may_start: bool,
}

impl Target {
    pub async fn client(&self) -> Outcome<Client> {
        Ok(match (&self.bus, self.may_start) {
            (Some(bus), true) => Client::connect_to(bus.parse()?).await?,
            (Some(bus), false) => Client::connect_if_running(bus.parse()?).await?,
            (None, true) => Client::connect().await?,
            (None, false) => Client::find().await?,
        })
    }

    pub async fn panel(&self, need: Need) -> Outcome<Panel> {
        Ok(self.client().await?.select(self.panel.as_deref(), need).await?)
    }

    pub async fn cog(&self) -> Outcome<Panel> {
        self.panel(Need::Cog).await
    }

    /// A COG to show something on. If that will not be seen, the user is told.
    pub async fn cog_handle(&self) -> Outcome<CogHandle> {
        let cog = CogHandle::find(self.client().await?, self.panel.as_deref()).await?;
        warn_if_dark(&cog.status, self.panel.as_deref());
        Ok(cog)
    }
}
