//! What is known of one value, and how that is written.

use paneld_core::words::quoted;

use super::{Miss, Pick, number};
use crate::file::Value;

/// What stands for a value that has no reading.
pub const PLACEHOLDER: &str = "--";
/// More characters of a value than any panel can show.
const MAX_CHARACTERS: usize = 320;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reading {
    /// Its first reading is still to come, or its first for a long while.
    #[default]
    Awaited,
    /// Reading it has failed, or what it gave is too old.
    Missing,
    /// The machine has no such thing.
    Absent,
    Known {
        text: String,
        number: Option<f64>,
        unit: Unit,
    },
}

/// What is written after a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unit {
    #[default]
    None,
    Bytes,
    BytesPerSecond,
}

impl Unit {
    pub(crate) const SIZES: [(f64, &str); 5] =
        [(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")];

    /// Without `decimals`, a size under 10 has one, like `1.5 MB`.
    pub(crate) fn write(self, number: f64, decimals: Option<usize>) -> String {
        if self == Self::None {
            return rounded(number, decimals.unwrap_or(0));
        }
        let next_size = 1000.0 - 0.5 / 10_f64.powi(decimals.unwrap_or(0) as i32);
        let size = Self::SIZES.into_iter().find(|(size, _)| number < next_size * size);
        let (size, name) = size.unwrap_or(Self::SIZES[4]);
        let decimals = decimals.unwrap_or(usize::from(number < 9.95 * size));
        let per = if self == Self::BytesPerSecond { "/s" } else { "" };
        format!("{} {name}{per}", rounded(number / size, if size > 1.0 { decimals } else { 0 }))
    }
}

fn rounded(number: f64, decimals: usize) -> String {
    let scale = 10_f64.powi(decimals as i32);
    // Adding 0 makes 0 of -0.
    format!("{:.decimals$}", (number * scale).round() / scale + 0.0)
}

impl Reading {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Known { text: text.into(), number: None, unit: Unit::None }
    }

    pub fn rounded(number: f64, decimals: usize) -> Self {
        Self::Known { text: rounded(number, decimals), number: Some(number), unit: Unit::None }
    }

    pub fn in_unit(number: f64, unit: Unit) -> Self {
        Self::Known { text: unit.write(number, None), number: Some(number), unit }
    }

    /// What `value` makes of a file's or a command's output: the first line of the part that it picks.
    pub fn of_output(output: &str, value: &Value) -> Result<Self, Miss> {
        Self::all_of_output(output, std::slice::from_ref(value)).swap_remove(0)
    }

    /// Likewise for each of several, with the work that they share done once.
    pub fn all_of_output(output: &str, values: &[Value]) -> Vec<Result<Self, Miss>> {
        Pick::for_all(values, output, Self::of_part)
    }

    fn of_part(picked: &str, value: &Value) -> Result<Self, Miss> {
        let line = picked.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
        let text: String =
            line.chars().take(MAX_CHARACTERS).map(|c| if c == '\t' { ' ' } else { c }).collect();
        // The end of a number must not have been cut off.
        let is_whole = text.len() == line.len();
        let searched =
            if is_whole { &text } else { text.rsplit_once(' ').map_or("", |(head, _)| head) };
        Self::Known { number: number::find(searched), text, unit: Unit::None }
            .adjusted(value)
            .map_err(Miss::Unusable)
    }

    /// Scaled and rounded as `value` asks. That fails if it is no number.
    pub fn adjusted(self, value: &Value) -> Result<Self, String> {
        let Self::Known { text, number, unit } = &self else { return Ok(self) };
        if value.scale_and_offset.is_none() && value.decimals.is_none() {
            return Ok(self);
        }
        let (scale, offset) = value.scale_and_offset.unwrap_or((1.0, 0.0));
        let number =
            number.map(|number| number * scale + offset).filter(|number| number.is_finite());
        let number = number.ok_or_else(|| Self::not_number_message(text))?;
        let unit = if value.scale_and_offset.is_some() { Unit::None } else { *unit };
        let decimals = value.decimals.unwrap_or(usize::from(scale.abs() < 1.0));
        Ok(Self::Known { text: unit.write(number, Some(decimals)), number: Some(number), unit })
    }

    /// The complaint about this text, where a number is needed.
    pub(crate) fn not_number_message(text: &str) -> String {
        format!("{} is not a number; pick one out with `match` or `json`", quoted(text))
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Known { number, .. } = self { *number } else { None }
    }

    /// Whether it is this text, in any letter case, or this number.
    pub fn is(&self, wanted: &str) -> bool {
        let Self::Known { text, number, .. } = self else { return false };
        text.to_lowercase() == wanted.to_lowercase()
            || number.is_some() && *number == wanted.parse().ok()
    }

    /// Whether there is one, and it is not empty, 0 or false.
    pub fn holds(&self) -> bool {
        let Self::Known { text, number, .. } = self else { return false };
        // With a unit it is still 0, but not as the first word of a title.
        let is_0 = *number == Some(0.0) && text.split_whitespace().count() <= 2;
        !is_0 && !text.is_empty() && !self.is("false")
    }

    /// As a row has it, with the `decimals` that it asks for. `None` if the machine lacks it.
    pub(super) fn written(
        &self,
        words: &[(String, String)],
        decimals: Option<usize>,
    ) -> Option<String> {
        let (text, number, unit) = match self {
            Self::Absent => return None,
            Self::Awaited | Self::Missing => return Some(PLACEHOLDER.into()),
            Self::Known { text, number, unit } => (text, number, unit),
        };
        let word = words.iter().find(|(key, _)| key == text);
        Some(match (word.or_else(|| words.iter().find(|(key, _)| self.is(key))), number) {
            (Some((_, word)), _) => word.clone(),
            (None, Some(number)) if decimals.is_some() => unit.write(*number, decimals),
            (None, _) => text.clone(),
        })
    }
}
