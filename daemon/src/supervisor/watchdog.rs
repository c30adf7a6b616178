//! Feeds systemd's watchdog for as long as no panel's thread is stuck.
//!
//! This is a separate task, so that it keeps running while the supervisor waits for a slow
//! power-down.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use sd_notify::NotifyState;

use crate::linux::service::notify;
use crate::linux::ticker::Ticker;
use crate::registry::Registry;

/// Returns the future that feeds systemd's watchdog while no panel's thread is stuck, or `None` if
/// the watchdog is not enabled. Fails if the timer cannot be created.
pub fn task(registry: Arc<Registry>) -> io::Result<Option<impl Future<Output = ()>>> {
    let Some(timeout) = sd_notify::watchdog_enabled() else { return Ok(None) };
    // sd_watchdog_enabled(3) recommends a notification at half the timeout.
    let ticker = Ticker::start(timeout / 2)?;
    Ok(Some(async move {
        let mut previous_heartbeats = HashMap::new();
        while ticker.tick().await.is_ok() {
            let running = registry.panels().into_iter().filter(|panel| !panel.status().has_ended);
            let heartbeats: HashMap<_, _> =
                running.map(|panel| (panel.name().to_owned(), panel.heartbeat())).collect();
            // A heartbeat is odd while the thread waits and even while it works. The same even
            // value at two ticks means that the thread has made no progress in between.
            let stuck = heartbeats.iter().find(|&(name, heartbeat)| {
                heartbeat % 2 == 0 && previous_heartbeats.get(name) == Some(heartbeat)
            });
            match stuck {
                None => notify(&[NotifyState::Watchdog]),
                Some((name, _)) => tracing::error!("{name} is stuck; leaving it to the watchdog"),
            }
            previous_heartbeats = heartbeats;
        }
    }))
}
