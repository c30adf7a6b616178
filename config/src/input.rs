//! Reads a panel's `input` setting, which names the Linux input devices that control the panel.

use std::fmt;
use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::user_text::quoted;
use toml::de::DeValue;

use super::section::{Located, Section, plain_text, wrong_value_message};

/// An example of a valid `input` value, for error messages.
const EXAMPLE: &str = "[\"gpio_ir_recv\", \"*ft5x06*\"]";
/// The most device names that one panel's `input` may list. More are an error.
const MAX_NAMES: usize = 32;

/// A pattern that selects input devices by name or by path. A `*` matches any text, but may not
/// appear in the directory part of a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeviceName {
    /// A pattern for the name that the kernel gives the device, such as `*ft5x06*`.
    Name(String),
    /// A pattern for the path of the device's node, or of a symbolic link to the node.
    Path(PathBuf),
}

impl DeviceName {
    /// Parses one entry of `input`. Text like `event3` or `by-id/...` is a path in `/dev/input`,
    /// and other text without a leading slash is a name. Fails for an absolute path that cannot be
    /// an event device.
    fn parse(text: &str) -> Result<Self, String> {
        let is_event_node =
            |name: &str| name.strip_prefix("event").is_some_and(|n| n.parse::<u16>().is_ok());
        if !text.starts_with('/') {
            let is_in_dev_input = is_event_node(text)
                || ["by-id/", "by-path/"].iter().any(|prefix| text.starts_with(prefix));
            if is_in_dev_input {
                return Ok(Self::Path(PathBuf::from("/dev/input").join(text)));
            }
            return Ok(Self::Name(text.into()));
        }
        let (directory, file) = text.rsplit_once('/').unwrap_or_default();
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

/// Reads the `input` setting, which is one name or a list of them. The result is empty if it is
/// unset, false or "none".
pub fn read(section: &Section<'_>) -> Result<Vec<Located<DeviceName>>, Fault> {
    let parse = |text: &str| DeviceName::parse(plain_text(text)?);
    let names = match section.user_value("input") {
        None | Some((DeValue::Boolean(false), _)) => None,
        Some((DeValue::String(_), _)) => {
            section.optional_text("input", parse)?.map(|name| vec![name.value])
        }
        Some((DeValue::Array(_), _)) => section.texts("input", EXAMPLE, parse)?,
        Some((other, _)) => {
            let wanted = format!("names like {EXAMPLE}; `panelctl doctor` lists the devices");
            return Err(section.fault("input", wrong_value_message(other, &wanted)));
        }
    };
    let names = names.unwrap_or_default();
    if names.len() > MAX_NAMES {
        return Err(section.fault("input", format!("a panel can have {MAX_NAMES}; remove some")));
    }
    Ok(names.into_iter().map(|value| Located { value, place: section.place("input") }).collect())
}
