use zbus::DBusError;

/// The result of any call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Each message says what to do about it.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The daemon, or the bus, is not there.
    #[error(
        "paneld is not running; start it with `sudo systemctl start paneld` (`panelctl doctor` \
         says what it lacks), or try `paneld --simulate`"
    )]
    NotRunning,
    /// The bus's policy refuses the call.
    #[error(
        "not allowed: only root and the group video may do this; use sudo, or run \
         `sudo usermod -aG video $USER` and log in again"
    )]
    NotAllowed,
    /// No panel has that name, or none can do that.
    #[error("{0}")]
    NoSuchPanel(String),
    /// Any of these panels could be meant.
    #[error("more than one panel could be meant; name one of {}", .0.join(", "))]
    Ambiguous(Vec<String>),
    /// The panel or layer has gone, in a reload or a restart.
    #[error("the panel or layer has gone; look it up again")]
    Gone,
    /// A value is malformed or out of range.
    #[error("{0}")]
    InvalidArgument(String),
    /// Too large, or too many.
    #[error("{0}")]
    LimitExceeded(String),
    /// The panel cannot do this.
    #[error("{0}")]
    NotSupported(String),
    /// The panel has failed.
    #[error("{0}")]
    Fault(String),
    /// A later request for the other power state took over, or a notice was replaced.
    #[error("{0}")]
    Superseded(String),
    /// A reload was refused, and the old configuration runs on.
    #[error("{0}")]
    InvalidConfiguration(String),
    /// Anything else.
    #[error("D-Bus: {0}")]
    Bus(String),
}

impl Error {
    // Not a `From`, which would make zbus's version a part of this crate's API.
    pub(crate) fn from_zbus(error: zbus::Error) -> Self {
        let (name, text) = match &error {
            zbus::Error::MethodError(name, text, _) => (name.to_string(), text.clone()),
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
        let text = text.unwrap_or_else(|| name.clone());
        let standard = name.strip_prefix("org.freedesktop.DBus.Error.");
        match standard.or(name.strip_prefix("org.paneld.Error.")).unwrap_or(&name) {
            "ServiceUnknown" | "NameHasNoOwner" | "NoReply" | "Disconnected" | "TimedOut" => {
                Self::NotRunning
            }
            failed
                if failed.starts_with("Spawn.")
                    || failed.starts_with("org.freedesktop.systemd1.") =>
            {
                Self::NotRunning
            }
            "AccessDenied" => Self::NotAllowed,
            "UnknownObject" => Self::Gone,
            "InvalidArgs" => Self::InvalidArgument(text),
            "LimitsExceeded" => Self::LimitExceeded(text),
            "NotSupported" => Self::NotSupported(text),
            "UnknownInterface" => Self::NotSupported("only a COG panel can do this".into()),
            "Fault" => Self::Fault(text),
            "Superseded" => Self::Superseded(text),
            "InvalidConfiguration" => Self::InvalidConfiguration(text),
            _ => Self::Bus(text),
        }
    }
}
