//! systemd's file descriptor store, which keeps the GPIO lines driven while no paneld runs.
//!
//! Without systemd these calls do nothing.

use std::collections::HashMap;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};

use sd_notify::NotifyState;

/// What the last process stored, by name. Only the first call gets anything.
pub fn inherit() -> HashMap<String, OwnedFd> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    let passed =
        sd_notify::listen_fds_with_names().ok().filter(|_| !TAKEN.swap(true, Ordering::SeqCst));
    // SAFETY: systemd opened these for this very process (LISTEN_PID is checked), and `TAKEN`
    // makes this their only owner.
    let own = |fd| unsafe { OwnedFd::from_raw_fd(fd) };
    passed.into_iter().flatten().map(|(fd, name)| (name, own(fd))).collect()
}

pub fn keep(name: &str, handle: BorrowedFd<'_>) {
    // A failure leaves the panel as it would be without systemd.
    let _ =
        sd_notify::notify_with_fds(&[NotifyState::FdStore, NotifyState::FdName(name)], &[handle]);
}

/// Stores something that is no line, in place of the last process's.
pub fn mark() {
    const NAME: &str = "running";
    if let Ok(nothing) = std::fs::File::open("/dev/null") {
        release(NAME);
        keep(NAME, nothing.as_fd());
    }
}

/// systemd closes its copy a moment later.
pub fn release(name: &str) {
    let _ = sd_notify::notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]);
}
