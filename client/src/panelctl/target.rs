//! The daemon and panel that the flags name.

use paneld_client::{Client, Need, Notice, Panel};

use crate::args;
use crate::failure::Outcome;
use crate::glass::Glass;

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
    pub async fn glass(&self) -> Outcome<Glass> {
        let glass = Glass::find(self.client().await?, self.panel.as_deref()).await?;
        glass.mention_if_dark();
        Ok(glass)
    }
}

impl args::Notice {
    pub fn for_the_daemon(&self, command: &str) -> Notice {
        // As on D-Bus, a time-out of 0 is none.
        let timeout = self.timeout.filter(|timeout| !timeout.is_zero());
        let mut notice = Notice::named(self.name.clone().unwrap_or_default())
            .priority(self.priority)
            .timeout(timeout);
        notice.program = format!("panelctl {command}");
        notice
    }
}
