//! How the daemon ends when it cannot run.

use paneld_core::Fault;

/// Why the daemon exits with an error.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Configuration(Fault),
    #[error(transparent)]
    AlreadyRunning(Fault),
    #[error(transparent)]
    Other(#[from] Fault),
}
