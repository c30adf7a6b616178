//! One `[[alert]]`.

use std::time::Duration;

use paneld_config::section::{Section, check_encoding, not, number};
use paneld_core::Fault;
use toml::de::DeValue;

use super::quantities::{LONG_TIME, bound, time};
use super::values::Values;
use super::{Part, Template};

const KEYS: [&str; 10] =
    ["value", "above", "below", "is", "is_not", "missing", "for", "take_turns", "text", "priority"];

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    OutOfBounds {
        above: Option<f64>,
        below: Option<f64>,
    },
    /// Any of these.
    Is(Vec<String>),
    /// None of these.
    IsNot(Vec<String>),
    /// No reading raises it, only the lack of one.
    Never,
}

#[derive(Clone, Debug)]
pub struct Alert {
    pub value: usize,
    pub condition: Condition,
    /// It also holds while there is no reading.
    pub holds_if_missing: bool,
    /// How long it has to hold before it is raised.
    pub delay: Duration,
    /// With the pages, rather than cover them.
    pub takes_turns: bool,
    pub text: Template,
    pub priority: i32,
}

impl Alert {
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.text.values().chain([self.value])
    }

    pub fn needs_number(&self) -> bool {
        matches!(self.condition, Condition::OutOfBounds { .. })
    }

    pub(super) fn read(section: &Section<'_>, values: &Values) -> Result<Self, Fault> {
        section.refuse_unknown_keys(&KEYS)?;
        let value =
            section.required("value", values.named_by(section, "value")?, "\"temperature\"")?;
        let condition = condition(section, values, value)?;
        let is_not = matches!(condition, Condition::IsNot(_));
        let holds_if_missing = section.flag("missing")?.unwrap_or(is_not);
        if condition == Condition::Never && !holds_if_missing {
            return Err(section.fault(
                "",
                "nothing would raise it; add a line like `above = 90`, `below = 3`, `is = \"open\"`, \
                 `is_not = \"active\"` or `missing = true`",
            ));
        }
        let name = Part::Words(format!("{} ", values[value].name));
        Ok(Self {
            value,
            condition,
            holds_if_missing,
            delay: time(section, "for", 0.0..=*LONG_TIME.end())?.unwrap_or_default(),
            takes_turns: section.flag("take_turns")?.unwrap_or(false),
            text: Template::read(section, "text", values)?
                .unwrap_or(Template(vec![name, Part::Value(value, None)])),
            priority: section.whole("priority", 1..=i32::MAX)?.unwrap_or(10),
        })
    }
}

fn condition(section: &Section<'_>, values: &Values, value: usize) -> Result<Condition, Fault> {
    for (key, other, condition) in
        [("is", "is_not", Condition::Is as fn(_) -> _), ("is_not", "is", Condition::IsNot)]
    {
        let Some(wanted) = section.read(key, readings)? else { continue };
        section.refuse(
            &[other, "above", "below"],
            &format!("an alert with `{key}` does not take this"),
        )?;
        // Such an alert would never fire, or never end.
        let words = &values[value].words;
        let is_no_reading = |word: &String| {
            words.iter().all(|(reading, _)| reading.to_lowercase() != word.to_lowercase())
        };
        let written = words.iter().find(|(_, word)| wanted.contains(word) && is_no_reading(word));
        if let Some((reading, word)) = written {
            let problem = format!(
                "an alert sees the reading, not its `words`; write {reading:?} for {word:?}"
            );
            return Err(section.fault(key, problem));
        }
        return Ok(condition(wanted));
    }
    let (above, below) =
        (bound(section, "above", &values[value])?, bound(section, "below", &values[value])?);
    if above.or(below).is_none() {
        return Ok(Condition::Never);
    } else if above.zip(below).is_some_and(|(above, below)| below > above) {
        return Err(
            section.fault("below", "it is over `above`, so the alert would never end; swap them")
        );
    }
    values.require_number(section, "value", value)?;
    Ok(Condition::OutOfBounds { above, below })
}

/// One, or a list.
fn readings(written: &DeValue<'_>) -> Result<Vec<String>, String> {
    let parse_one = |written: &DeValue<'_>| match written {
        DeValue::String(text) => check_encoding(text).map(|()| text.trim().to_owned()),
        DeValue::Boolean(flag) => Ok(flag.to_string()),
        other => number(other)
            .map(|number| number.to_string())
            .ok_or_else(|| not(other, "text in quotes, a number, or a list of those")),
    };
    match written.as_array().filter(|list| !list.is_empty()) {
        Some(list) => list.iter().map(|item| parse_one(item.get_ref())).collect(),
        None => Ok(vec![parse_one(written)?]),
    }
}
