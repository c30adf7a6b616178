//! Feeds systemd's watchdog for as long as no panel's thread is stuck. It is a task of its own, so
//! it goes on while the supervisor waits for a slow power-down.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use sd_notify::NotifyState;

use crate::linux::service::notify;
use crate::linux::ticker::Ticker;
use crate::registry::Registry;

/// The task, if there is a watchdog.
pub fn feed(registry: Arc<Registry>) -> io::Result<Option<impl Future<Output = ()>>> {
    let Some(limit) = sd_notify::watchdog_enabled() else { return Ok(None) };
    // At half its time, as sd_watchdog_enabled(3) asks.
    let ticker = Ticker::start(limit / 2)?;
    Ok(Some(async move {
        let mut before = HashMap::new();
        while ticker.tick().await.is_ok() {
            let running = registry.panels().into_iter().filter(|panel| !panel.status().ended);
            let now: HashMap<_, _> =
                running.map(|panel| (panel.name().to_owned(), panel.heartbeat())).collect();
            let is_stuck =
                |name: &&String| now[*name] % 2 == 0 && before.get(*name) == now.get(*name);
            match now.keys().find(is_stuck) {
                None => notify(&[NotifyState::Watchdog]),
                Some(name) => tracing::error!("{name} is stuck; leaving it to the watchdog"),
            }
            before = now;
        }
    }))
}
