//! The readings of all values, and text with those filled in.

use std::collections::VecDeque;
use std::fmt::Write;

use chrono::{DateTime, FixedOffset};

use super::{PLACEHOLDER, Reading};
use crate::file::{Part, Template, Value};

/// As many points as the widest graph has columns.
const HISTORY_LENGTH: usize = 256;

/// Each list is by the values' places in `Pages::values`.
pub struct Readings {
    pub now: DateTime<FixedOffset>,
    /// Writes a `Part::LocalTime`. By default it does so in English.
    pub format_local_time: fn(&DateTime<FixedOffset>, &str) -> String,
    pub latest: Vec<Reading>,
    /// The newest is first. Only graphs have one.
    histories: Vec<VecDeque<Option<f64>>>,
    words: Vec<Vec<(String, String)>>,
}

fn in_english(time: &DateTime<FixedOffset>, format: &str) -> String {
    let mut text = String::new();
    let _ = write!(text, "{}", time.format(format));
    text
}

impl Readings {
    pub fn new(values: &[Value]) -> Self {
        Self {
            now: DateTime::default(),
            format_local_time: in_english,
            latest: vec![Reading::Awaited; values.len()],
            histories: vec![VecDeque::new(); values.len()],
            words: values.iter().map(|value| value.words.clone()).collect(),
        }
    }

    /// Adds its latest reading to its graph.
    pub fn add_point(&mut self, value: usize) {
        self.histories[value].truncate(HISTORY_LENGTH - 1);
        self.histories[value].push_front(self.latest[value].number());
    }

    /// Puts its latest reading into its graph's last column, if that has a gap.
    pub fn fill_gap(&mut self, value: usize) {
        if let Some(gap @ None) = self.histories[value].front_mut() {
            *gap = self.latest[value].number();
        }
    }

    /// Takes the graph of a value that was at another place in the `old` ones.
    pub fn copy_graph(&mut self, value: usize, old: &Self, old_value: usize) {
        self.histories[value].clone_from(&old.histories[old_value]);
    }

    pub(crate) fn history(&self, value: usize) -> impl Iterator<Item = Option<f64>> {
        self.histories[value].iter().copied()
    }

    /// What the machine lacks is written as if it were missing.
    pub fn write_or_placeholder(&self, template: &Template) -> String {
        let write =
            |part: &Part| self.write(&Template(vec![part.clone()])).unwrap_or(PLACEHOLDER.into());
        template.0.iter().map(write).collect()
    }

    /// `None` if the machine lacks one of its values.
    pub fn write(&self, template: &Template) -> Option<String> {
        let mut text = String::new();
        for part in &template.0 {
            match part {
                Part::Words(words) => text += words,
                Part::Time(format) => _ = write!(text, "{}", self.now.format(format)),
                Part::LocalTime(format) => text += &(self.format_local_time)(&self.now, format),
                Part::Value(value, decimals) => {
                    text += &self.latest[*value].written(&self.words[*value], *decimals)?;
                }
            }
        }
        Some(text)
    }
}
