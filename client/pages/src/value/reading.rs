//! The latest result of reading one value, and how it is formatted.

use paneld_core::user_text::quoted;

use super::{Miss, Pick, number};
use crate::file::Value;

/// The text shown for a value that has no reading.
pub const PLACEHOLDER: &str = "--";
/// The most characters of a reading's text that are kept, which is more than any panel can show.
/// The rest is dropped.
const MAX_CHARACTERS: usize = 320;

/// The latest result of reading a value.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reading {
    /// The value has not been read yet, or not for a long time, and a result is pending.
    #[default]
    Awaited,
    /// The read failed, or its result is too old.
    Missing,
    /// The machine does not have this value, such as a temperature without a sensor.
    Absent,
    /// The read succeeded. `text` is what to show, and `number` its numeric value, if it has one.
    Known { text: String, number: Option<f64>, unit: Unit },
}

/// The unit that is shown after a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unit {
    #[default]
    None,
    Bytes,
    BytesPerSecond,
}

impl Unit {
    /// The decimal size units, smallest first: the number of bytes and the symbol of each.
    pub(crate) const SIZES: [(f64, &str); 5] =
        [(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")];

    /// Formats `number`, with a suitable size prefix if it counts bytes. If `decimals` is `None`, a
    /// size under 10 gets one decimal, like `1.5 MB`, and any other number gets none.
    pub(crate) fn write(self, number: f64, decimals: Option<usize>) -> String {
        if self == Self::None {
            return rounded(number, decimals.unwrap_or(0));
        }
        // A number that would round to 1000 takes the next larger unit.
        let next_size = 1000.0 - 0.5 / 10_f64.powi(decimals.unwrap_or(0) as i32);
        let size = Self::SIZES.into_iter().find(|(size, _)| number < next_size * size);
        let (size, name) = size.unwrap_or(Self::SIZES[4]);
        let decimals = decimals.unwrap_or(usize::from(number < 9.95 * size));
        let per = if self == Self::BytesPerSecond { "/s" } else { "" };
        format!("{} {name}{per}", rounded(number / size, if size > 1.0 { decimals } else { 0 }))
    }
}

/// Formats `number` with `decimals` decimals, rounding halves away from zero.
fn rounded(number: f64, decimals: usize) -> String {
    let scale = 10_f64.powi(decimals as i32);
    // Adding 0.0 turns -0.0 into 0.0.
    format!("{:.decimals$}", (number * scale).round() / scale + 0.0)
}

impl Reading {
    /// Returns a reading that is only text, and has no number.
    pub fn text(text: impl Into<String>) -> Self {
        Self::Known { text: text.into(), number: None, unit: Unit::None }
    }

    /// Returns a numeric reading whose text is rounded to `decimals`. The number stays exact.
    pub fn rounded(number: f64, decimals: usize) -> Self {
        Self::Known { text: rounded(number, decimals), number: Some(number), unit: Unit::None }
    }

    /// Returns a numeric reading whose text includes `unit`, like `1.5 MB`.
    pub fn in_unit(number: f64, unit: Unit) -> Self {
        Self::Known { text: unit.write(number, None), number: Some(number), unit }
    }

    /// Converts a file's or command's output to a reading of `value`, from the first non-blank line
    /// of the part that the value's `json` and `match` keys select. The text is truncated to
    /// `MAX_CHARACTERS`.
    pub fn from_output(output: &str, value: &Value) -> Result<Self, Miss> {
        Self::all_of_output(output, std::slice::from_ref(value)).swap_remove(0)
    }

    /// Converts one output to a reading for each of `values`, doing shared work such as JSON
    /// parsing only once.
    pub fn all_of_output(output: &str, values: &[Value]) -> Vec<Result<Self, Miss>> {
        Pick::for_all(values, output, Self::of_part)
    }

    /// Converts the first non-blank line of `picked` to a reading, scaled and rounded for `value`.
    /// The text is truncated to `MAX_CHARACTERS`.
    fn of_part(picked: &str, value: &Value) -> Result<Self, Miss> {
        let line = picked.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
        let text: String =
            line.chars().take(MAX_CHARACTERS).map(|c| if c == '\t' { ' ' } else { c }).collect();
        // If the line was truncated, ignore its last word, which may be only part of a number.
        let is_whole = text.len() == line.len();
        let searched =
            if is_whole { &text } else { text.rsplit_once(' ').map_or("", |(head, _)| head) };
        Self::Known { number: number::find(searched), text, unit: Unit::None }
            .adjusted(value)
            .map_err(Miss::Unusable)
    }

    /// Applies the `scale`, `offset` and `decimals` of `value` to a known reading. Fails if any of
    /// them is set and the reading has no number.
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

    /// Returns the error message for a `text` that should have been a number.
    pub(crate) fn not_number_message(text: &str) -> String {
        format!("{} is not a number; pick one out with `match` or `json`", quoted(text))
    }

    /// Returns the numeric value, or `None` if the reading is not known or not a number.
    pub fn number(&self) -> Option<f64> {
        if let Self::Known { number, .. } = self { *number } else { None }
    }

    /// Returns true if the reading equals `wanted`, either as text (ignoring case) or as a number.
    pub fn is(&self, wanted: &str) -> bool {
        let Self::Known { text, number, .. } = self else { return false };
        text.to_lowercase() == wanted.to_lowercase()
            || (number.is_some() && *number == wanted.parse().ok())
    }

    /// Returns true if the reading is known, and is not empty, 0 or "false".
    pub fn holds(&self) -> bool {
        let Self::Known { text, number, .. } = self else { return false };
        // A 0 followed by a unit counts as zero, but a longer title that starts with 0 does not.
        let is_0 = *number == Some(0.0) && text.split_whitespace().count() <= 2;
        !is_0 && !text.is_empty() && !self.is("false")
    }

    /// Returns the text to show: the replacement from `words` if one matches, else the number with
    /// `decimals` if given, else the reading's text. A pending or failed reading gives `--`, and a
    /// value that the machine lacks gives `None`.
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
