//! Parses one `[[alert]]` table of `pages.toml`.

use std::time::Duration;

use paneld_config::section::{Section, check_encoding, number, wrong_value_message};
use paneld_core::Fault;
use toml::de::DeValue;

use super::quantities::{LONG_TIME, bound, time};
use super::values::Values;
use super::{Part, Template};

/// The keys that an `[[alert]]` table accepts.
const KEYS: [&str; 10] =
    ["value", "above", "below", "is", "is_not", "missing", "for", "take_turns", "text", "priority"];

/// The test on a value's reading that raises an alert.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// The number is greater than `above` or less than `below`. At least one of them is set.
    OutOfBounds { above: Option<f64>, below: Option<f64> },
    /// The reading equals one of these texts or numbers.
    Is(Vec<String>),
    /// The reading equals none of these texts or numbers.
    IsNot(Vec<String>),
    /// No reading raises the alert; only a missing reading does.
    Never,
}

/// An `[[alert]]`: a message that covers the pages while a condition on a value holds.
#[derive(Clone, Debug)]
pub struct Alert {
    /// The index in `Pages::values` of the value that the alert watches.
    pub value: usize,
    pub condition: Condition,
    /// True if a missing reading also raises the alert.
    pub holds_if_missing: bool,
    /// How long the condition must hold before the alert is raised.
    pub delay: Duration,
    /// True if the alert alternates with the pages instead of covering them all the time.
    pub takes_turns: bool,
    /// The message that the alert shows.
    pub text: Template,
    /// The priority of the alert's notice, from 1. A higher one lies on top.
    pub priority: i32,
}

impl Alert {
    /// Returns the indices of the values that the alert watches or has in its text.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.text.values().chain([self.value])
    }

    /// Returns true if the condition compares the reading with the numeric bounds `above` or
    /// `below`.
    pub fn needs_number(&self) -> bool {
        matches!(self.condition, Condition::OutOfBounds { .. })
    }

    /// Parses and validates one `[[alert]]` table.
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
            priority: section.integer("priority", 1..=i32::MAX)?.unwrap_or(10),
        })
    }
}

/// Parses an alert's `is`, `is_not`, `above` and `below` keys. `value` is the index of the watched
/// value. Returns `Condition::Never` if none of the keys is set.
fn condition(section: &Section<'_>, values: &Values, value: usize) -> Result<Condition, Fault> {
    for (key, other, condition) in
        [("is", "is_not", Condition::Is as fn(_) -> _), ("is_not", "is", Condition::IsNot)]
    {
        let Some(wanted) = section.read(key, readings)? else { continue };
        section.refuse(
            &[other, "above", "below"],
            &format!("an alert with `{key}` does not take this"),
        )?;
        // Refuse a comparison with a display word from `words`: alerts see the raw reading, so such
        // an alert would never fire, or never end.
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
    let above = bound(section, "above", &values[value])?;
    let below = bound(section, "below", &values[value])?;
    if above.is_none() && below.is_none() {
        return Ok(Condition::Never);
    }
    if above.zip(below).is_some_and(|(above, below)| below > above) {
        return Err(
            section.fault("below", "it is over `above`, so the alert would never end; swap them")
        );
    }
    values.require_number(section, "value", value)?;
    Ok(Condition::OutOfBounds { above, below })
}

/// Parses the value of `is` or `is_not`, which is a text, number or boolean or a list of them, into
/// the texts to compare a reading with.
fn readings(written: &DeValue<'_>) -> Result<Vec<String>, String> {
    let parse_one = |written: &DeValue<'_>| match written {
        DeValue::String(text) => check_encoding(text).map(|()| text.trim().to_owned()),
        DeValue::Boolean(flag) => Ok(flag.to_string()),
        other => number(other).map(|number| number.to_string()).ok_or_else(|| {
            wrong_value_message(other, "text in quotes, a number, or a list of those")
        }),
    };
    match written.as_array().filter(|list| !list.is_empty()) {
        Some(list) => list.iter().map(|item| parse_one(item.get_ref())).collect(),
        None => Ok(vec![parse_one(written)?]),
    }
}
