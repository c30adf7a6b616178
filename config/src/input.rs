//! A panel's `input`: the Linux input devices that it listens to.

use std::fmt;
use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::words::quoted;
use toml::de::DeValue;

use super::section::{Located, Section, not, plain_text};

const EXAMPLE: &str = "[\"gpio_ir_recv\", \"*ft5x06*\"]";
const MAX_NAMES: usize = 32;

/// In both, `*` stands for any text, though not for a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeviceName {
    /// As the kernel calls it.
    Name(String),
    /// Of its node, or of a link to that.
    Path(PathBuf),
}

impl DeviceName {
    fn parse(text: &str) -> Result<Self, String> {
        let is_event_node =
            |name: &str| name.strip_prefix("event").is_some_and(|n| n.parse::<u16>().is_ok());
        let Some((directory, file)) = text.rsplit_once('/').filter(|_| text.starts_with('/')) else {
            let is_below_input =
                is_event_node(text) || ["by-id/", "by-path/"].iter().any(|f| text.starts_with(f));
            return Ok(if is_below_input {
                Self::Path(PathBuf::from("/dev/input").join(text))
            } else {
                Self::Name(text.into())
            });
        };
        let is_other_device = ["mice", "mouse", "js", "tty", "hidraw", "lirc"]
            .iter()
            .any(|other| file.starts_with(other));
        if !text.starts_with("/dev/")
            || file.is_empty()
            || directory.contains('*')
            || is_other_device
        {
            return Err(format!(
                "{} is no event device; write a device's name, or a path like \
                 \"/dev/input/by-id/usb-*-event-kbd\" (`panelctl doctor` lists the devices)",
                quoted(text)
            ));
        }
        Ok(Self::Path(text.into()))
    }
}

impl fmt::Display for DeviceName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => write!(f, "{name:?}"),
            Self::Path(path) => path.display().fmt(f),
        }
    }
}

pub fn read(section: &Section<'_>) -> Result<Vec<Located<DeviceName>>, Fault> {
    let parse = |text: &str| DeviceName::parse(plain_text(text)?);
    let names = match section.written("input") {
        None | Some((DeValue::Boolean(false), _)) => None,
        Some((DeValue::String(_), _)) => section.name("input", parse)?.map(|name| vec![name.value]),
        Some((DeValue::Array(_), _)) => section.texts("input", EXAMPLE, parse)?,
        Some((other, _)) => {
            let wanted = format!("names like {EXAMPLE}; `panelctl doctor` lists the devices");
            return Err(section.fault("input", not(other, &wanted)));
        }
    };
    let names = names.unwrap_or_default();
    if names.len() > MAX_NAMES {
        return Err(section.fault("input", format!("a panel can have {MAX_NAMES}; remove some")));
    }
    Ok(names.into_iter().map(|value| Located { value, place: section.place("input") }).collect())
}
