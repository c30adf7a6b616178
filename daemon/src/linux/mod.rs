//! What only the daemon asks of the kernel, and its only place for `unsafe`.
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

/// Low among real-time threads, so that interrupt threads still come first.
const REAL_TIME_PRIORITY: i32 = 10;

/// Asks for real-time scheduling of the calling thread, and tells whether it was granted.
pub fn ask_for_real_time() -> bool {
    // SAFETY: `sched_param` is plain integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = REAL_TIME_PRIORITY;
    // SAFETY: the thread is the caller's own, and `parameters` outlives the call.
    unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0 }
}

/// A socket that only this user and root can reach, in place of any that a dead process left.
pub fn listen_privately(path: &Path) -> io::Result<UnixListener> {
    let _ = fs::remove_file(path);
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o600)).map(|()| listener)
}
