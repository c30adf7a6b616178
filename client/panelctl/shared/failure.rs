//! How a command ends when it does not succeed.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use paneld_client::Error;

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Daemon(Error),
    /// The command could not be started.
    #[error("cannot run {0}: {1}")]
    NotStarted(String, io::Error),
    /// The command has failed, and has said why itself.
    #[error("{0}")]
    Command(ExitStatus),
    /// Writing the output failed.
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
    /// How a command's end is passed on.
    pub fn unless_success(status: ExitStatus) -> Outcome {
        if status.success() { Ok(()) } else { Err(Self::Command(status)) }
    }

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
            // As a shell has them.
            Self::NotStarted(_, error) if error.kind() == io::ErrorKind::NotFound => 127,
            Self::NotStarted(..) => 126,
            Self::Command(status) => {
                status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8
            }
            Self::Daemon(Error::NotRunning) => 3,
            Self::Daemon(Error::NotAllowed) => 4,
            _ => 1,
        }
    }
}

pub fn failed(thing: impl std::fmt::Display, problem: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("{thing}: {problem}"))
}
