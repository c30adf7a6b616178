//! Reports the service's state to systemd, through the `sd_notify` protocol.

use sd_notify::NotifyState;

/// Returns true if this process runs as a systemd service, as shown by `NOTIFY_SOCKET` being set.
pub fn is_systemd_service() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

/// Sends `state` to systemd. Does nothing outside a service, and ignores errors.
pub fn notify(state: &[NotifyState<'_>]) {
    let _ = sd_notify::notify(state);
}
