//! Text with placeholders, like `{host} {time:%H:%M}`. A template is parsed once, so braces in a
//! reading are never expanded.

use paneld_core::Fault;
use paneld_core::user_text::quoted;

use super::values::Values;
use super::{Origin, time_format};
use paneld_config::section::{Section, check_encoding, wrong_value_message};

/// The maximum length of a template's text. A longer text is refused.
const MAX_BYTES: usize = 1024;

/// One piece of a parsed template.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    /// Literal text.
    Words(String),
    /// A placeholder: the value's index in `Pages::values`, and the number of decimals if the
    /// placeholder specifies it.
    Value(usize, Option<usize>),
    /// The current time, in a `strftime` format whose output does not depend on the locale.
    Time(String),
    /// One `strftime` conversion that needs the C library, such as the name of a day or time zone.
    LocalTime(String),
}

/// A parsed text with placeholders, which `Readings::write` fills in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Template(pub Vec<Part>);

impl Template {
    /// Returns a template of literal text, in which braces have no special meaning.
    pub fn words(text: impl Into<String>) -> Self {
        Self(vec![Part::Words(text.into())])
    }

    /// Parses `key` as a template. Returns `None` if the key is not set.
    pub(super) fn read(
        section: &Section<'_>,
        key: &str,
        values: &Values,
    ) -> Result<Option<Self>, Fault> {
        let Some((written, _)) = section.user_value(key) else { return Ok(None) };
        let text = written.as_str().ok_or_else(|| wrong_value_message(written, "text in quotes"));
        text.and_then(|text| Self::parse(text, values))
            .map(Some)
            .map_err(|why| section.fault(key, why))
    }

    /// Parses `text`, looking up its placeholders in `values`. A doubled brace is a literal brace.
    /// The error is a message for the user.
    pub(super) fn parse(text: &str, values: &Values) -> Result<Self, String> {
        check_encoding(text)?;
        if text.len() > MAX_BYTES {
            return Err(format!("is over {MAX_BYTES} bytes long; shorten it"));
        }
        let mut parts = Vec::new();
        let mut rest = text;
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            parts.push(Part::Words(rest[..at].into()));
            if let Some(after) = after.strip_prefix(brace) {
                parts.push(Part::Words(brace.into()));
                rest = after;
            } else if brace == "{"
                && let Some((inside, after)) = after.split_once('}')
            {
                parts.extend(placeholder(inside, values)?);
                rest = after;
            } else {
                return Err(format!(
                    "{} has a lone {brace}; write a value like {{host}}, and {brace}{brace} for the sign itself",
                    quoted(text)
                ));
            }
        }
        parts.push(Part::Words(rest.into()));
        Ok(Self(parts))
    }

    /// Returns true if the template shows the time or the date.
    pub fn shows_clock(&self) -> bool {
        self.0.iter().any(|part| matches!(part, Part::Time(_) | Part::LocalTime(_)))
    }

    /// Returns the indices of the values in the template's placeholders, except for clocks.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .filter_map(|part| if let Part::Value(value, _) = part { Some(*value) } else { None })
    }
}

/// Parses the text between a placeholder's braces: a value's name, optionally followed by `:` and a
/// time format or a number of decimals.
fn placeholder(inside: &str, values: &Values) -> Result<Vec<Part>, String> {
    let (name, format) =
        inside.split_once(':').map_or((inside, None), |(name, format)| (name, Some(format)));
    let value = values.find(name.trim())?;
    match (&values[value].origin, format) {
        (Origin::Clock(default_format), format) => {
            let format = format.unwrap_or(default_format);
            time_format::parse(format).ok_or_else(|| {
                format!(
                    "{} is no format of a time; write one like {{{name}:%H:%M}} (man strftime)",
                    quoted(format)
                )
            })
        }
        (_, None) => Ok(vec![Part::Value(value, None)]),
        (_, Some(format)) => match format.trim_end_matches('f').as_bytes() {
            [b'.', decimals @ b'0'..=b'6'] => {
                Ok(vec![Part::Value(value, Some(usize::from(decimals - b'0')))])
            }
            _ => Err(format!(
                "{} is no format of a number; write its decimals, like {{{name}:.1}}",
                quoted(format)
            )),
        },
    }
}
