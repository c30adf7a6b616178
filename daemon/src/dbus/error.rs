//! The D-Bus errors that the daemon returns to clients.

use zbus::fdo;

use crate::clients::Refusal;

/// The error message for an update of a notice that no longer exists.
const REPLACED_MESSAGE: &str = "the notice has been replaced or cleared";

/// The error reply to a method call. paneld's own errors are named `org.paneld.Error.VARIANT`, and
/// each string is the message for the client.
#[derive(Debug, zbus::DBusError)]
#[zbus(prefix = "org.paneld.Error")]
pub enum Error {
    /// A standard D-Bus error, such as `org.freedesktop.DBus.Error.InvalidArgs`.
    #[zbus(error)]
    Standard(zbus::Error),
    /// The panel has a fault, so it could not reach the requested state.
    Fault(String),
    /// A later request overrode this one, or the notice to update has been replaced or cleared.
    Superseded(String),
    /// A reload failed because the configuration is invalid.
    InvalidConfiguration(String),
}

/// The result of a D-Bus method that can fail with one of paneld's own errors.
pub type Result<T> = std::result::Result<T, Error>;

impl From<fdo::Error> for Error {
    fn from(error: fdo::Error) -> Self {
        Self::Standard(error.into())
    }
}

impl From<Refusal> for fdo::Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(message) => Self::InvalidArgs(message),
            Refusal::OverLimit(message) => Self::LimitsExceeded(message),
            Refusal::Gone(message) => Self::UnknownObject(message),
            Refusal::Replaced => Self::Failed(REPLACED_MESSAGE.into()),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Replaced => Self::Superseded(REPLACED_MESSAGE.into()),
            other => fdo::Error::from(other).into(),
        }
    }
}
