//! The crate's error type, and its conversion from D-Bus errors.

use zbus::DBusError;

/// The result of any fallible function in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// The reason why a call failed.
///
/// The `Display` text is meant for users, and says how to fix the problem. A variant that holds a
/// `String` holds that message.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The daemon is not running or could not be started, or the connection to the bus failed.
    /// [`Bus::unreachable_reason`](crate::Bus::unreachable_reason) tells these apart.
    #[error(
        "paneld is not running; start it with `sudo systemctl start paneld` (`panelctl doctor` \
         says what it lacks), or try `paneld --simulate`"
    )]
    NotRunning,
    /// Permission was denied. The system bus allows only root and the group `video` to do more than
    /// read the status.
    #[error(
        "not allowed: only root and the group video may do this; use sudo, or run \
         `sudo usermod -aG video $USER` and log in again"
    )]
    NotAllowed,
    /// No panel has the requested name, or none has the required capability.
    #[error("{0}")]
    NoSuchPanel(String),
    /// No name was given, and more than one panel qualifies. The list holds their names.
    #[error("more than one panel could be meant; name one of {}", .0.join(", "))]
    Ambiguous(Vec<String>),
    /// The panel or layer no longer exists, because of a reload or a restart of the daemon.
    #[error("the panel or layer has gone; look it up again")]
    Gone,
    /// An argument is malformed or out of range.
    #[error("{0}")]
    InvalidArgument(String),
    /// A request exceeds one of the daemon's limits, such as the length of a text, the size of a
    /// picture, or the number of layers or notices.
    #[error("{0}")]
    LimitExceeded(String),
    /// The panel lacks the feature: it has no backlight, or it is a TFT and the call needs a COG.
    #[error("{0}")]
    NotSupported(String),
    /// The panel has failed, or is a TFT that has no video signal. The daemon keeps retrying.
    #[error("{0}")]
    Fault(String),
    /// A later request overrode this one. Either someone asked for the opposite power state while
    /// this call was waiting, or the notice that [`Notice::follows`](crate::Notice::follows)
    /// identifies no longer exists.
    #[error("{0}")]
    Superseded(String),
    /// A reload found an error in the configuration file. The daemon keeps its old configuration.
    #[error("{0}")]
    InvalidConfiguration(String),
    /// Any other D-Bus failure, including a call that got no reply within 40 seconds.
    #[error("D-Bus: {0}")]
    Bus(String),
}

impl Error {
    /// Converts a zbus error, using its D-Bus error name or I/O error kind to choose the variant.
    ///
    /// This is not a `From` impl, which would make zbus's version a part of this crate's API.
    pub(crate) fn from_zbus(error: zbus::Error) -> Self {
        let (name, message) = match &error {
            zbus::Error::MethodError(name, message, _) => (name.to_string(), message.clone()),
            zbus::Error::FDO(error) => {
                (error.name().to_string(), error.description().map(String::from))
            }
            zbus::Error::InputOutput(cause) | zbus::Error::Connection(cause, _) => {
                return match cause.kind() {
                    std::io::ErrorKind::PermissionDenied => Self::NotAllowed,
                    std::io::ErrorKind::TimedOut => {
                        Self::Bus("paneld does not answer; see `systemctl status paneld`".into())
                    }
                    _ => Self::NotRunning,
                };
            }
            _ => return Self::Bus(error.to_string()),
        };
        let message = message.unwrap_or_else(|| name.clone());
        let short_name = name
            .strip_prefix("org.freedesktop.DBus.Error.")
            .or(name.strip_prefix("org.paneld.Error."))
            .unwrap_or(&name);
        let failed_to_start =
            short_name.starts_with("Spawn.") || short_name.starts_with("org.freedesktop.systemd1.");
        match short_name {
            "ServiceUnknown" | "NameHasNoOwner" | "NoReply" | "Disconnected" | "TimedOut" => {
                Self::NotRunning
            }
            _ if failed_to_start => Self::NotRunning,
            "AccessDenied" => Self::NotAllowed,
            "UnknownObject" => Self::Gone,
            "InvalidArgs" => Self::InvalidArgument(message),
            "LimitsExceeded" => Self::LimitExceeded(message),
            "NotSupported" => Self::NotSupported(message),
            "UnknownInterface" => Self::NotSupported("only a COG panel can do this".into()),
            "Fault" => Self::Fault(message),
            "Superseded" => Self::Superseded(message),
            "InvalidConfiguration" => Self::InvalidConfiguration(message),
            _ => Self::Bus(message),
        }
    }
}
