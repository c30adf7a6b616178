//! The errors that clients get, and the checks that give them.

use std::fmt::Display;
use std::ops::RangeInclusive;

use zbus::fdo;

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

pub fn within<T: PartialOrd + Display>(
    what: &str,
    value: T,
    range: RangeInclusive<T>,
) -> fdo::Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    Err(fdo::Error::InvalidArgs(format!(
        "{what} of {value} is out of range; use {least} to {most}"
    )))
}

pub fn percent(what: &str, value: u32) -> fdo::Result<u8> {
    within(what, value, 0..=100).map(|value| value as u8)
}

pub fn at_most(what: &str, count: usize, limit: usize) -> fdo::Result<()> {
    match count <= limit {
        true => Ok(()),
        false => {
            Err(fdo::Error::LimitsExceeded(format!("{count} {what} are over the limit of {limit}")))
        }
    }
}
