//! What is known of each value, and how that is written.

use std::collections::VecDeque;
use std::fmt::Write;

use crate::file::{Part, Template, Value};
use chrono::{DateTime, FixedOffset};
use paneld_core::text::without_codes;

/// What stands for a value that could not be read.
pub const PLACEHOLDER: &str = "--";
/// More points than any graph has columns.
const HISTORY: usize = 132;
/// More characters of a value than any panel can show.
const MAX_CHARACTERS: usize = 320;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Reading {
    /// It has not been read yet, or that has failed.
    #[default]
    Unknown,
    /// The machine has no such thing.
    Absent,
    Known {
        text: String,
        number: Option<f64>,
    },
}

impl Reading {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Known { text: text.into(), number: None }
    }

    pub fn rounded(number: f64, decimals: usize) -> Self {
        Self::Known { text: rounded(number, decimals), number: Some(number) }
    }

    /// The first line of what a file or a command has given. A number may have a unit after it.
    pub fn of_output(output: &str) -> Self {
        let plain = without_codes(output).replace('\t', " ");
        let line = plain.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
        let digits =
            line.split(' ').next().unwrap_or(line).trim_end_matches(|c: char| !c.is_ascii_digit());
        // Before three digits, a comma may as well part thousands.
        let has_a_decimal_comma = digits.split_once(',').is_some_and(|(_, after)| after.len() != 3);
        let digits = if has_a_decimal_comma { digits.replace(',', ".") } else { digits.into() };
        let number = digits.parse().ok().filter(|number: &f64| number.is_finite());
        Self::Known { text: line.chars().take(MAX_CHARACTERS).collect(), number }
    }

    /// Scaled and rounded as `value` asks. `None` if that takes a number, and this is none.
    pub fn adjusted(self, value: &Value) -> Option<Self> {
        if !matches!(self, Self::Known { .. })
            || value.scale_and_offset.is_none() && value.decimals.is_none()
        {
            return Some(self);
        }
        let (scale, offset) = value.scale_and_offset.unwrap_or((1.0, 0.0));
        let number = Some(self.number()? * scale + offset).filter(|number| number.is_finite())?;
        Some(Self::rounded(number, value.decimals.unwrap_or(usize::from(scale.abs() < 1.0))))
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Known { number, .. } = self { *number } else { None }
    }
}

fn rounded(number: f64, decimals: usize) -> String {
    let scale = 10_f64.powi(decimals as i32);
    // Adding 0 makes 0 of -0.
    format!("{:.decimals$}", (number * scale).round() / scale + 0.0)
}

/// Like `1.5 MB`, with `per` after it.
pub fn bytes(count: f64, per: &str) -> Reading {
    let units = [(1.0, "B"), (1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")];
    let (size, unit) = units.into_iter().find(|(size, _)| count < 999.5 * size).unwrap_or(units[4]);
    let decimals = usize::from(size > 1.0 && count < 9.95 * size);
    Reading::Known {
        text: format!("{} {unit}{per}", rounded(count / size, decimals)),
        number: Some(count),
    }
}

/// Each list is by the values' places in `Pages::values`.
pub struct Readings {
    pub now: DateTime<FixedOffset>,
    pub latest: Vec<Reading>,
    /// The newest is first.
    histories: Vec<VecDeque<Option<f64>>>,
}

impl Readings {
    pub fn new(count: usize) -> Self {
        Self {
            now: DateTime::default(),
            latest: vec![Reading::Unknown; count],
            histories: vec![VecDeque::new(); count],
        }
    }

    pub fn record(&mut self, value: usize, reading: Reading) {
        self.histories[value].truncate(HISTORY);
        self.histories[value].push_front(reading.number());
        self.latest[value] = reading;
    }

    pub(super) fn history(&self, value: usize) -> impl Iterator<Item = Option<f64>> {
        self.histories[value].iter().copied()
    }

    /// `None` if the machine lacks one of its values.
    pub fn write(&self, template: &Template) -> Option<String> {
        let mut text = String::new();
        for part in &template.0 {
            match part {
                Part::Words(words) => text += words,
                Part::Time(format) => _ = write!(text, "{}", self.now.format(format)),
                Part::Value(value, decimals) => match (&self.latest[*value], decimals) {
                    (Reading::Absent, _) => return None,
                    (Reading::Unknown, _) => text += PLACEHOLDER,
                    (Reading::Known { number: Some(number), .. }, Some(decimals)) => {
                        text += &rounded(*number, *decimals)
                    }
                    (Reading::Known { text: own, .. }, _) => text += own,
                },
            }
        }
        Some(text)
    }
}
