//! `panelctl reload` applies changes to `paneld.toml`, and prints the faults that result.

use std::time::Duration;

use paneld_client::{Client, Result, State, Status};
use tokio::time::{Instant, sleep};

use crate::shared::failure::Outcome;
use crate::shared::output::warn;
use crate::shared::target::Target;

/// The longest wait for the panels to start. It covers every start-up with default timing, and the
/// first frame on a slow bus.
const MAX_START_TIME: Duration = Duration::from_secs(5);
/// The interval at which the panels' states are polled while one of them is starting.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// The time that a failed TFT is given to start again. Unlike for a COG, the daemon replies without
/// waiting for that, so the fault could still be the old one.
const TFT_RETRY_TIME: Duration = Duration::from_millis(200);

/// Asks the daemon to read its configuration file again, and prints a warning for each panel that
/// then has a fault. Such a fault does not fail the command, since the daemon has accepted the file
/// and keeps retrying.
pub async fn run(target: &Target) -> Outcome {
    let client = target.client().await?;
    client.reload().await?;
    match wait_until_started(&client).await {
        Ok(panels) => warn_of_faults(&panels),
        Err(error) => warn(format!("reloaded, but the panels' state is unknown: {error}")),
    }
    Ok(())
}

/// Returns the status of all panels once none of them is starting, or after `MAX_START_TIME`.
async fn wait_until_started(client: &Client) -> Result<Vec<Status>> {
    let deadline = Instant::now() + MAX_START_TIME;
    let is_failed_tft = |panel: &Status| panel.tft().is_some() && panel.state == State::Fault;
    if client.status().await?.iter().any(is_failed_tft) {
        sleep(TFT_RETRY_TIME).await;
    }
    loop {
        let panels = client.status().await?;
        let is_starting = panels.iter().any(|panel| panel.state == State::Starting);
        if !is_starting || Instant::now() >= deadline {
            return Ok(panels);
        }
        sleep(POLL_INTERVAL).await;
    }
}

/// Prints the fault of each of `panels` that has one, or a warning if there are no panels.
fn warn_of_faults(panels: &[Status]) {
    if panels.is_empty() {
        warn("no panels are configured; add one with `sudo panelctl setup`");
    }
    for panel in panels {
        if let Some(fault) = &panel.fault {
            warn(format!("{} has a fault: {fault}", panel.name));
        }
    }
}
