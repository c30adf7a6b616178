//! Telling systemd how the service is.

use sd_notify::NotifyState;

pub fn is_a_service() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

pub fn notify(state: &[NotifyState<'_>]) {
    let _ = sd_notify::notify(state);
}
