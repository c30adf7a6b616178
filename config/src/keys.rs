//! What a panel has on GPIO lines to be worked by: its `keys`, and its `knob`.

use paneld_core::Fault;
use paneld_core::input::keys::{Meaning, check_name};
use paneld_core::input::knob::DetentEdges;
use paneld_core::picture::Rotation;
use paneld_core::words::quoted;
use toml::de::DeValue;

use super::hints;
use super::pin::Pin;
use super::section::{Located, Section, not};

pub const KEYS: &[&str] = &["keys", "knob", "knob_edges"];

const MAX_KEYS: usize = 32;
const EXAMPLE: &str = "`keys = { next = \"GPIO5\", select = \"GPIO6\" }`";
const KNOB_EXAMPLE: &str = "[\"GPIO17\", \"GPIO27\"]";
const CLOCKWISE: [Meaning; 4] = [Meaning::Up, Meaning::Right, Meaning::Down, Meaning::Left];

/// A switch from its pin to ground, or to 3.3 V if the pin is inverted.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    pub name: String,
    pub pin: Located<Pin>,
}

/// Two switches like a key's. A clockwise turn closes the first one first.
#[derive(Clone, Debug, PartialEq)]
pub struct Knob {
    pub pins: [Located<Pin>; 2],
    pub detent_edges: DetentEdges,
}

pub fn knob(section: &Section<'_>) -> Result<Option<Knob>, Fault> {
    let is_none = section.name("knob", |_| Ok(())) == Ok(None);
    let pins = if is_none { None } else { section.texts("knob", KNOB_EXAMPLE, Pin::parse)? };
    let Some(pins) = pins else {
        return section.refuse(&["knob_edges"], "there is no `knob`").map(|()| None);
    };
    let pins: [Pin; 2] = pins.try_into().map_err(|_| {
        let push = "its push goes in `keys`, like `keys = { select = \"GPIO22\" }`";
        section.fault("knob", format!("a knob has two pins, like {KNOB_EXAMPLE}; {push}"))
    })?;
    if pins.iter().any(|pin| hints::means_nothing(&pin.to_string())) {
        return Err(
            section.fault("knob", format!("a knob needs both its pins, like {KNOB_EXAMPLE}"))
        );
    } else if pins[0].identity() == pins[1].identity() {
        return Err(section.fault("knob", format!("{} is there twice; name both pins", pins[0])));
    }
    let detent_edges = match section.whole("knob_edges", 1..=4) {
        Ok(None | Some(4)) => DetentEdges::Four,
        Ok(Some(2)) => DetentEdges::Two,
        Ok(Some(1)) => DetentEdges::One,
        _ => return Err(section.fault("knob_edges", "use 4, 2 or 1, without quotes")),
    };
    let pins = pins.map(|value| Located { value, place: section.place("knob") });
    Ok(Some(Knob { pins, detent_edges }))
}

pub fn read(section: &Section<'_>, rotation: Rotation) -> Result<Vec<Key>, Fault> {
    let (table, offset) = match section.written("keys") {
        None | Some((DeValue::Boolean(false), _)) => return Ok(Vec::new()),
        Some((DeValue::Boolean(true), _)) => return hat_keys(section, rotation),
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
    let key_section = Section {
        prefix: "keys.",
        ..Section::new(section.document, section.kind, section.name, offset, table)
    };
    let mut keys = Vec::new();
    for name in key_section.keys() {
        check_name(name).map_err(|why| key_section.fault(name, format!("{} {why}", quoted(name))))?;
        keys.extend(key_section.pin(name)?.map(|pin| Key { name: name.into(), pin }));
    }
    Ok(keys)
}

/// Its joystick turns with the picture.
fn hat_keys(section: &Section<'_>, rotation: Rotation) -> Result<Vec<Key>, Fault> {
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
            .position(|direction| direction.name() == name)
            .map(|index| CLOCKWISE[(index + 4 - rotation as usize) % 4].name());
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
