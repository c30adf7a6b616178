//! The error with which the daemon exits.

use paneld_core::Fault;

/// The reason why the daemon exits with an error. The variant selects the exit status.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The configuration or an argument such as `--bus` is invalid (exit status 78).
    #[error(transparent)]
    Configuration(Fault),
    /// Another paneld holds the runtime directory's lock or the D-Bus name (exit status 75).
    #[error(transparent)]
    AlreadyRunning(Fault),
    /// Any other error (exit status 1).
    #[error(transparent)]
    Other(#[from] Fault),
}
