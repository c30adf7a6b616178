//! The daemon and panel that the flags name.

use std::io::{self, IsTerminal};

use paneld_client::{Client, Need, Notice, Panel, State, Status};

use crate::failure::Outcome;
use crate::{args, warn};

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
    pub async fn glass(&self) -> Outcome<Panel> {
        Ok(self.glass_of(&self.client().await?).await?.0)
    }

    pub async fn glass_of(&self, client: &Client) -> Outcome<(Panel, Status)> {
        let panel = client.select(self.panel.as_deref(), Need::Cog).await?;
        let (status, name) = (panel.status().await?, panel.name());
        match (status.state, &status.fault) {
            (State::Off | State::Stopping, _) => {
                warn(format!("{name} is off, so this shows once it is on (`panelctl on`)"));
            }
            (State::Fault, Some(fault)) => warn(format!("{name} cannot show this yet: {fault}")),
            _ => {}
        }
        Ok((panel, status))
    }
}

impl args::Notice {
    pub fn for_the_daemon(&self) -> Notice {
        // As on D-Bus, a time-out of 0 is none.
        let timeout = self.timeout.filter(|timeout| !timeout.is_zero());
        Notice::named(self.name.clone().unwrap_or_default())
            .priority(self.priority)
            .timeout(timeout)
    }
}

/// Tells a person, but not a script's log, that what they sent lies under another notice.
pub async fn mention_if_covered(panel: &Panel, name: &str) -> Outcome {
    if io::stderr().is_terminal()
        && let Some((top, priority)) = panel.notices().await?.first().filter(|(top, _)| top != name)
    {
        let (which, flag) = match top.as_str() {
            "" => ("the notice without a name".into(), String::new()),
            top => (format!("the notice {top:?}"), format!(" --name {top:?}")),
        };
        warn(format!("{which}, of priority {priority}, lies over this (`panelctl clear{flag}`)"));
    }
    Ok(())
}
