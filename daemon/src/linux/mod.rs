//! The Linux interfaces that only the daemon uses. This is the daemon's only module with `unsafe`.
#![allow(unsafe_code)]

mod board;
pub mod service;
pub mod ticker;

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub use board::Linux;
use tokio::net::UnixListener;

/// The `SCHED_FIFO` priority (1 to 99) of a thread that runs a TFT's power sequence. It is low, so
/// that the kernel's interrupt threads still come first.
const REAL_TIME_PRIORITY: i32 = 10;

/// Requests real-time scheduling (`SCHED_FIFO`) for the calling thread. Returns true if it was
/// granted.
pub fn request_real_time() -> bool {
    // SAFETY: `sched_param` is plain integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = REAL_TIME_PRIORITY;
    // SAFETY: the thread is the caller's own, and `parameters` outlives the call.
    unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0 }
}

/// Listens on a Unix socket at `path` that only this user and root can connect to. Any file at
/// `path`, such as the socket of a dead process, is removed first.
pub fn listen_privately(path: &Path) -> io::Result<UnixListener> {
    let _ = fs::remove_file(path);
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    Ok(listener)
}
