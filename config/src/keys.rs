//! A panel's `keys`: a HAT's own, or a table of names and pins.

use paneld_core::Fault;
use paneld_core::keys::{Meaning, check_name};
use paneld_core::picture::Rotation;
use paneld_core::words::quoted;
use toml::de::DeValue;

use super::pin::Pin;
use super::section::{Located, Section, not};

const MAX_KEYS: usize = 32;
const EXAMPLE: &str = "`keys = { next = \"GPIO5\", select = \"GPIO6\" }`";
const CLOCKWISE: [Meaning; 4] = [Meaning::Up, Meaning::Right, Meaning::Down, Meaning::Left];

/// A switch from its pin to ground, or to 3.3 V if the pin is inverted.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    pub name: String,
    pub pin: Located<Pin>,
}

pub fn read(section: &Section<'_>, rotation: Rotation) -> Result<Vec<Key>, Fault> {
    let (table, offset) = match section.written("keys") {
        None | Some((DeValue::Boolean(false), _)) => return Ok(Vec::new()),
        Some((DeValue::Boolean(true), _)) => return of_the_hat(section, rotation),
        Some((DeValue::Table(table), offset)) => (table, offset),
        Some((other, _)) => {
            return Err(
                section.fault("keys", not(other, &format!("true for a HAT's own, or {EXAMPLE}")))
            );
        }
    };
    if table.len() > MAX_KEYS {
        return Err(section.fault("keys", format!("a panel can have {MAX_KEYS}; remove some")));
    }
    let own = Section {
        prefix: "keys.",
        ..Section::new(section.document, section.kind, section.name, offset, table)
    };
    let mut keys = Vec::new();
    for name in own.keys() {
        check_name(name).map_err(|why| own.fault(name, format!("{} {why}", quoted(name))))?;
        keys.extend(own.pin(name)?.map(|pin| Key { name: name.into(), pin }));
    }
    Ok(keys)
}

/// Its joystick turns with the picture.
fn of_the_hat(section: &Section<'_>, rotation: Rotation) -> Result<Vec<Key>, Fault> {
    let pins = match section.profile.get("own_keys").map(|keys| keys.get_ref()) {
        Some(DeValue::Table(pins)) => pins,
        Some(DeValue::String(why)) => {
            let remedy = "have the program that reads them call `panelctl press`";
            return Err(section
                .fault("keys", format!("paneld cannot take this HAT's keys: {why}; {remedy}")));
        }
        _ => {
            return Err(section.fault(
                "keys",
                format!("this model has no keys of its own; name yours, like {EXAMPLE}"),
            ));
        }
    };
    let key = |(name, pin): (&str, &str)| {
        let turned = CLOCKWISE
            .iter()
            .position(|way| way.name() == name)
            .map(|at| CLOCKWISE[(at + 4 - rotation as usize) % 4].name());
        let (name, mut place) = (turned.unwrap_or(name), section.place("keys"));
        place.key += &format!(".{name}");
        let value = Pin::parse(pin).map_err(|why| place.fault(why))?;
        Ok(Key { name: name.into(), pin: Located { value, place } })
    };
    pins.iter()
        .filter_map(|(name, pin)| Some((name.get_ref().as_ref(), pin.get_ref().as_str()?)))
        .map(key)
        .collect()
}
