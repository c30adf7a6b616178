//! How a command ends when it does not succeed.

use std::io;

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
            Self::Daemon(Error::NotRunning) => 3,
            Self::Daemon(Error::NotAllowed) => 4,
            _ => 1,
        }
    }
}
