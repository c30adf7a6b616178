//! Text with values in it, like `{host} {time:%H:%M}`. It is taken apart once, so that what a value
//! holds is never looked into.

use paneld_core::Fault;
use paneld_core::words::quoted;

use super::values::Values;
use super::{Origin, time_format};
use paneld_config::section::{Section, check_encoding, not};

const MAX_BYTES: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Words(String),
    /// With the decimals that were asked for here.
    Value(usize, Option<usize>),
    /// The time, in a format that gives the same in every language.
    Time(String),
    /// One conversion of `strftime` that takes the C library, such as a day's or a zone's name.
    LocalTime(String),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Template(pub Vec<Part>);

impl Template {
    /// In which braces are only braces.
    pub fn words(text: impl Into<String>) -> Self {
        Self(vec![Part::Words(text.into())])
    }

    pub(super) fn read(
        section: &Section<'_>,
        key: &str,
        values: &Values,
    ) -> Result<Option<Self>, Fault> {
        let Some((written, _)) = section.written(key) else { return Ok(None) };
        let text = written.as_str().ok_or_else(|| not(written, "text in quotes"));
        text.and_then(|text| Self::parse(text, values))
            .map(Some)
            .map_err(|why| section.fault(key, why))
    }

    pub(super) fn parse(text: &str, values: &Values) -> Result<Self, String> {
        check_encoding(text)?;
        if text.len() > MAX_BYTES {
            return Err(format!("is over {MAX_BYTES} bytes long; shorten it"));
        }
        let (mut parts, mut rest) = (Vec::new(), text);
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            parts.push(Part::Words(rest[..at].into()));
            let more;
            (more, rest) = match (after.strip_prefix(brace), after.split_once('}')) {
                (Some(after), _) => (vec![Part::Words(brace.into())], after),
                (None, Some((inside, after))) if brace == "{" => {
                    (placeholder(inside, values)?, after)
                }
                _ => {
                    return Err(format!(
                        "{} has a lone {brace}; write a value like {{host}}, and {brace}{brace} for the sign itself",
                        quoted(text)
                    ));
                }
            };
            parts.extend(more);
        }
        parts.push(Part::Words(rest.into()));
        Ok(Self(parts))
    }

    pub fn shows_clock(&self) -> bool {
        self.0.iter().any(|part| matches!(part, Part::Time(_) | Part::LocalTime(_)))
    }

    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .filter_map(|part| if let Part::Value(value, _) = part { Some(*value) } else { None })
    }
}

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
