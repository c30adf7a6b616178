//! Reads a panel's `keys` and `knob` settings, which describe controls that are wired to GPIO
//! lines.

use paneld_core::Fault;
use paneld_core::input::keys::{Meaning, check_name};
use paneld_core::input::knob::DetentEdges;
use paneld_core::picture::Rotation;
use paneld_core::user_text::quoted;
use toml::de::DeValue;

use super::hints;
use super::pin::Pin;
use super::section::{Located, Section, wrong_value_message};

/// The configuration keys that describe a panel's push buttons and knob.
pub const KEYS: &[&str] = &["keys", "knob", "knob_edges"];

/// The most push buttons that one panel's `keys` may list. More are an error.
const MAX_KEYS: usize = 32;
/// An example of a valid `keys` line, for error messages.
const EXAMPLE: &str = "`keys = { next = \"GPIO5\", select = \"GPIO6\" }`";
/// An example of a valid `knob` value, for error messages.
const KNOB_EXAMPLE: &str = "[\"GPIO17\", \"GPIO27\"]";
/// The directions of a joystick in clockwise order, for rotating them with the picture.
const CLOCKWISE: [Meaning; 4] = [Meaning::Up, Meaning::Right, Meaning::Down, Meaning::Left];

/// A push button that connects a GPIO pin to ground, or to 3.3 V if the pin is inverted.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    /// The key's name in the configuration, such as `select`, which decides what it does.
    pub name: String,
    /// The GPIO pin that the button is wired to.
    pub pin: Located<Pin>,
}

/// A rotary encoder whose two contacts each connect a GPIO pin to ground, or to 3.3 V if the pin is
/// inverted.
#[derive(Clone, Debug, PartialEq)]
pub struct Knob {
    /// The pins of the two contacts. A clockwise turn closes the first contact first.
    pub pins: [Located<Pin>; 2],
    /// The number of edges (changes of level) that the two contacts make together for each click of
    /// the knob.
    pub detent_edges: DetentEdges,
}

/// Reads the `knob` and `knob_edges` settings. Returns `None` if the panel has no knob.
pub fn read_knob(section: &Section<'_>) -> Result<Option<Knob>, Fault> {
    // `optional_text` gives `Ok(None)` for a missing key, false, "none" and the like, and fails for
    // a list.
    let is_unset = section.optional_text("knob", |_| Ok(())) == Ok(None);
    let pins = if is_unset { None } else { section.texts("knob", KNOB_EXAMPLE, Pin::parse)? };
    let Some(pins) = pins else {
        section.refuse(&["knob_edges"], "there is no `knob`")?;
        return Ok(None);
    };
    let pins: [Pin; 2] = pins.try_into().map_err(|_| {
        let push = "its push goes in `keys`, like `keys = { select = \"GPIO22\" }`";
        section.fault("knob", format!("a knob has two pins, like {KNOB_EXAMPLE}; {push}"))
    })?;
    if pins.iter().any(|pin| hints::means_no_device(&pin.to_string())) {
        return Err(
            section.fault("knob", format!("a knob needs both its pins, like {KNOB_EXAMPLE}"))
        );
    }
    if pins[0].identity() == pins[1].identity() {
        return Err(section.fault("knob", format!("{} is there twice; name both pins", pins[0])));
    }
    let detent_edges = match section.integer("knob_edges", 1..=4) {
        Ok(None | Some(4)) => DetentEdges::Four,
        Ok(Some(2)) => DetentEdges::Two,
        Ok(Some(1)) => DetentEdges::One,
        _ => return Err(section.fault("knob_edges", "use 4, 2 or 1, without quotes")),
    };
    let pins = pins.map(|value| Located { value, place: section.place("knob") });
    Ok(Some(Knob { pins, detent_edges }))
}

/// Reads the `keys` setting: a table of names and pins, or true for the keys of the model's HAT.
/// `rotation` is the picture's rotation, which a HAT's joystick follows.
pub fn read(section: &Section<'_>, rotation: Rotation) -> Result<Vec<Key>, Fault> {
    let (table, offset) = match section.user_value("keys") {
        None | Some((DeValue::Boolean(false), _)) => return Ok(Vec::new()),
        Some((DeValue::Boolean(true), _)) => return hat_keys(section, rotation),
        Some((DeValue::Table(table), offset)) => (table, offset),
        Some((other, _)) => {
            return Err(section.fault(
                "keys",
                wrong_value_message(other, &format!("true for a HAT's own, or {EXAMPLE}")),
            ));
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
        check_name(name)
            .map_err(|why| key_section.fault(name, format!("{} {why}", quoted(name))))?;
        keys.extend(key_section.pin(name)?.map(|pin| Key { name: name.into(), pin }));
    }
    Ok(keys)
}

/// Returns the HAT's push buttons, which the model's built-in settings list under `own_keys`. A
/// joystick's directions are renamed so that they follow the picture's `rotation`. Fails if the
/// model has no keys that paneld can read.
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
    let mut keys = Vec::new();
    for (name, pin) in pins {
        let Some(pin) = pin.get_ref().as_str() else { continue };
        let name = rotated_name(name.get_ref(), rotation);
        let mut place = section.place("keys");
        place.key += &format!(".{name}");
        let value = Pin::parse(pin).map_err(|why| place.fault(why))?;
        keys.push(Key { name: name.into(), pin: Located { value, place } });
    }
    Ok(keys)
}

/// Returns the name that a HAT's key has when the picture is rotated by `rotation`. Only the four
/// directions change their names.
fn rotated_name(name: &str, rotation: Rotation) -> &str {
    let quarter_turns = rotation as usize;
    match CLOCKWISE.iter().position(|direction| direction.name() == name) {
        Some(index) => CLOCKWISE[(index + 4 - quarter_turns) % 4].name(),
        None => name,
    }
}
