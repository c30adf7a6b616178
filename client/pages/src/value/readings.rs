//! Stores the readings of all values, and fills them into templates.

use std::collections::VecDeque;
use std::fmt::Write;

use chrono::{DateTime, FixedOffset};

use super::{PLACEHOLDER, Reading};
use crate::file::{Part, Template, Value};

/// The number of points kept for a graph, which is the width in dots of the widest graph. Older
/// points are dropped.
const HISTORY_LENGTH: usize = 256;

/// The latest readings and graph histories of all values, indexed like `Pages::values`.
pub struct Readings {
    /// The local time that templates show. The caller keeps it up to date.
    pub now: DateTime<FixedOffset>,
    /// The callback that formats a `Part::LocalTime` conversion. The default one uses English.
    pub format_local_time: fn(&DateTime<FixedOffset>, &str) -> String,
    /// The latest reading of each value.
    pub latest: Vec<Reading>,
    /// The graph points of each value, newest first, with `None` for a gap. A value without a graph
    /// has no points.
    histories: Vec<VecDeque<Option<f64>>>,
    /// Each value's `words` table: pairs of a reading and the text to show in its place.
    words: Vec<Vec<(String, String)>>,
}

/// Formats `time` with a `strftime` format, using English names and ignoring errors.
fn in_english(time: &DateTime<FixedOffset>, format: &str) -> String {
    let mut text = String::new();
    let _ = write!(text, "{}", time.format(format));
    text
}

impl Readings {
    /// Returns a store in which no value has been read yet.
    pub fn new(values: &[Value]) -> Self {
        Self {
            now: DateTime::default(),
            format_local_time: in_english,
            latest: vec![Reading::Awaited; values.len()],
            histories: vec![VecDeque::new(); values.len()],
            words: values.iter().map(|value| value.words.clone()).collect(),
        }
    }

    /// Appends the latest number of the value at index `value` to its graph, or a gap if it has no
    /// number. Drops the oldest point if the history is full.
    pub fn add_point(&mut self, value: usize) {
        self.histories[value].truncate(HISTORY_LENGTH - 1);
        self.histories[value].push_front(self.latest[value].number());
    }

    /// Replaces the newest point of the value's graph with its latest number, if that point is a
    /// gap, which means that the value had no number when the point was added.
    pub fn fill_gap(&mut self, value: usize) {
        if let Some(gap @ None) = self.histories[value].front_mut() {
            *gap = self.latest[value].number();
        }
    }

    /// Copies the graph history at index `old_value` of `old` to index `value`, so that a graph
    /// survives a reload of the file.
    pub fn copy_graph(&mut self, value: usize, old: &Self, old_value: usize) {
        self.histories[value].clone_from(&old.histories[old_value]);
    }

    /// Returns the graph points of the value at index `value`, newest first, with `None` for a gap.
    pub(crate) fn history(&self, value: usize) -> impl Iterator<Item = Option<f64>> {
        self.histories[value].iter().copied()
    }

    /// Fills in `template`, with `--` for any value that has no reading, including one that the
    /// machine lacks.
    pub fn write_or_placeholder(&self, template: &Template) -> String {
        let write =
            |part: &Part| self.write(&Template(vec![part.clone()])).unwrap_or(PLACEHOLDER.into());
        template.0.iter().map(write).collect()
    }

    /// Fills in `template` with the latest readings and the time, and `--` for a pending or failed
    /// reading. Returns `None` if the machine lacks one of its values.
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
