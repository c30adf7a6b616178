//! Uses systemd's file descriptor store to keep GPIO lines driven while paneld is not running.
//!
//! Without systemd these functions do nothing.

use std::collections::HashMap;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};

use sd_notify::NotifyState;

/// Takes ownership of the file descriptors that the previous paneld process left in systemd's
/// store, and returns them by name. Every call after the first returns an empty map.
pub fn inherit() -> HashMap<String, OwnedFd> {
    static TAKEN: AtomicBool = AtomicBool::new(false);
    let Ok(passed) = sd_notify::listen_fds_with_names() else { return HashMap::new() };
    let was_taken = TAKEN.swap(true, Ordering::SeqCst);
    if was_taken {
        return HashMap::new();
    }
    // SAFETY: systemd opened these descriptors for this process (LISTEN_PID is checked), and
    // `TAKEN` makes this call their only owner.
    let take_ownership = |fd| unsafe { OwnedFd::from_raw_fd(fd) };
    passed.map(|(fd, name)| (name, take_ownership(fd))).collect()
}

/// Sends a copy of `handle` to systemd's file descriptor store under `name`, so that it stays open
/// if this process dies.
pub fn save(name: &str, handle: BorrowedFd<'_>) {
    // Ignore a failure: the panel then behaves as it would without systemd.
    let _ =
        sd_notify::notify_with_fds(&[NotifyState::FdStore, NotifyState::FdName(name)], &[handle]);
}

/// Stores a placeholder file descriptor (`/dev/null`) with systemd, replacing that of the previous
/// process. The next process then inherits something after a crash, even if no GPIO line is stored.
pub fn save_placeholder() {
    const NAME: &str = "running";
    if let Ok(placeholder) = std::fs::File::open("/dev/null") {
        release(NAME);
        save(NAME, placeholder.as_fd());
    }
}

/// Asks systemd to remove the file descriptor called `name` from its store. systemd closes its copy
/// asynchronously, a moment later.
pub fn release(name: &str) {
    let _ = sd_notify::notify(&[NotifyState::FdStoreRemove, NotifyState::FdName(name)]);
}
