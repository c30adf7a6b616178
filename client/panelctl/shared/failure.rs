//! The error type of every command, and the exit status that each error gives.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use paneld_client::Error;

/// The result of a command, or of one of its steps.
pub type Outcome<T = ()> = Result<T, Failure>;

/// The reason why a command failed. It determines the error message and the exit status.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The arguments or the input are invalid (exit status 2). Holds the message for the user.
    #[error("{0}")]
    Usage(String),
    /// An operation failed, such as reading a file (exit status 1). Holds the message for the user.
    #[error("{0}")]
    Failed(String),
    /// The daemon could not be reached, or it rejected a request.
    #[error(transparent)]
    Daemon(Error),
    /// D-Bus itself could not be reached, so it is unknown whether the daemon is running (exit
    /// status 3). Holds the message for the user.
    #[error("{0}")]
    NoBus(String),
    /// The command with this name must be run by root (exit status 4).
    #[error("{0} changes the system's configuration, so it needs root; run it with sudo")]
    NeedsRoot(&'static str),
    /// The user's program could not be started. Holds the program's name and the error.
    #[error("cannot run {0}: {1}")]
    NotStarted(String, io::Error),
    /// panelctl must end with this status and print nothing. Usually the status is that of the
    /// user's program, which has failed and printed its own error.
    #[error("{0}")]
    Exit(ExitStatus),
    /// An I/O operation failed, normally a write to stdout. `?` converts any `io::Error` to this.
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Ambiguous(names) => Self::Usage(format!(
                "more than one panel could be meant; add --panel with one of {}",
                names.join(", ")
            )),
            other => Self::Daemon(other),
        }
    }
}

impl Failure {
    /// Converts a child's exit status to a result: `Ok` for success, and otherwise
    /// `Failure::Exit`, which makes panelctl end with the same status.
    pub fn check_exit_status(status: ExitStatus) -> Outcome {
        if status.success() { Ok(()) } else { Err(Self::Exit(status)) }
    }

    /// Returns panelctl's exit status for this failure: 2 for invalid usage, 3 if the daemon cannot
    /// be reached, 4 if permission is denied, and otherwise 1. The user's program gives its own
    /// status, or 126, 127 or 128 + signal as in a shell. The status is 0 if the reader of stdout
    /// has closed the pipe.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
            Self::Usage(_)
            | Self::Daemon(
                Error::NoSuchPanel(_)
                | Error::InvalidArgument(_)
                | Error::LimitExceeded(_)
                | Error::NotSupported(_),
            ) => 2,
            // The statuses 126, 127 and 128 + signal follow the convention of shells.
            Self::NotStarted(_, error) if error.kind() == io::ErrorKind::NotFound => 127,
            Self::NotStarted(..) => 126,
            Self::Exit(status) => {
                status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
            }
            Self::Daemon(Error::NotRunning) | Self::NoBus(_) => 3,
            Self::Daemon(Error::NotAllowed) | Self::NeedsRoot(_) => 4,
            _ => 1,
        }
    }
}

/// Returns a `Failure::Failed` with the message `<thing>: <problem>`.
pub fn failed(thing: impl std::fmt::Display, problem: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("{thing}: {problem}"))
}
