//! The daemon's error, and carrying on after a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A message for the user that names the thing, the cause and the way out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);

impl Fault {
    pub fn panicked() -> Self {
        Self("paneld failed inside and has to stop; please report this, with its log".into())
    }
}

impl embedded_hal::digital::Error for Fault {
    fn kind(&self) -> embedded_hal::digital::ErrorKind {
        embedded_hal::digital::ErrorKind::Other
    }
}

/// Locks a mutex also after a panic, which must not keep any panel from powering down.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
