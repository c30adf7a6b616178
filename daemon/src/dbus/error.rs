//! The errors that clients get.

use zbus::fdo;

use crate::clients::Refusal;

const REPLACED: &str = "the notice has been replaced or cleared";

#[derive(Debug, zbus::DBusError)]
#[zbus(prefix = "org.paneld.Error")]
pub enum Error {
    /// One of the standard errors.
    #[zbus(error)]
    Standard(zbus::Error),
    Fault(String),
    Superseded(String),
    InvalidConfiguration(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl From<fdo::Error> for Error {
    fn from(error: fdo::Error) -> Self {
        Self::Standard(error.into())
    }
}

impl From<Refusal> for fdo::Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(why) => Self::InvalidArgs(why),
            Refusal::OverLimit(why) => Self::LimitsExceeded(why),
            Refusal::Gone(why) => Self::UnknownObject(why),
            Refusal::Replaced => Self::Failed(REPLACED.into()),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Replaced => Self::Superseded(REPLACED.into()),
            other => fdo::Error::from(other).into(),
        }
    }
}
