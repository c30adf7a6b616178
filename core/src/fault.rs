//! The daemon's error type, and a way to lock a mutex that still works after a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The daemon's error type. It holds a message for the user that says what failed, why, and how to
/// fix it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl Fault {
    /// Returns the error that is reported when the daemon has to stop because of a panic.
    pub fn panicked() -> Self {
        Self("paneld failed inside and has to stop; please report this, with its log".into())
    }
}

impl embedded_hal::digital::Error for Fault {
    fn kind(&self) -> embedded_hal::digital::ErrorKind {
        embedded_hal::digital::ErrorKind::Other
    }
}

/// Locks `mutex`, even if a panic has poisoned it. A panic must not prevent any panel from powering
/// down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
