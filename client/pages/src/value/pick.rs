//! Selects the part of an output that a value's `json` and `match` keys ask for.

use std::borrow::Cow;

use paneld_core::text::strip_escape_codes;
use paneld_core::user_text::quoted;
use regex_lite::{Regex, RegexBuilder};

use super::json::Json;
use crate::file::Value;

/// The size limit of a compiled regular expression, since search time grows with that size. A
/// larger pattern is refused.
const MAX_COMPILED_BYTES: usize = 1 << 16;

/// A value's `json` path and `match` pattern. If both are set, the pattern searches the text that
/// the path leads to.
#[derive(Clone, Debug, Default)]
pub struct Pick {
    /// The segments of the `json` path, or `None` if the output is not treated as JSON.
    path: Option<Vec<String>>,
    /// The `match` pattern, or `None` to take the whole text.
    pattern: Option<Regex>,
}

/// The reason why an output gives no reading. Each variant holds a message for the user.
#[derive(Debug, PartialEq, Eq)]
pub enum Miss {
    /// The output does not concern this value: its `json` path or `match` pattern finds nothing.
    /// Such a line of a long-running (`follow`) command is skipped.
    Unrelated(String),
    /// The output should be JSON, but is not.
    Garbled(String),
    /// The output concerns this value, but cannot be used, such as a JSON null or text where a
    /// number is needed.
    Unusable(String),
}

impl Miss {
    /// Returns the message for the user.
    pub fn why(self) -> String {
        let (Self::Unrelated(why) | Self::Garbled(why) | Self::Unusable(why)) = self;
        why
    }
}

impl PartialEq for Pick {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
            && self.pattern.as_ref().map(Regex::as_str) == other.pattern.as_ref().map(Regex::as_str)
    }
}

impl Pick {
    /// Sets the JSON path, written like `queries.top.0` or, as in jq, `.queries.top[0]`.
    pub(crate) fn set_path(&mut self, path: &str) {
        let steps = path.strip_prefix("$.").unwrap_or(path).split(['.', '[', ']']);
        let steps = steps.map(|step| step.trim_matches('"')).filter(|step| !step.is_empty());
        self.path = Some(steps.map(String::from).collect());
    }

    /// Compiles and sets the regular expression. The error is a message for the user.
    pub(crate) fn set_pattern(&mut self, pattern: &str) -> Result<(), String> {
        let built =
            RegexBuilder::new(pattern).multi_line(true).size_limit(MAX_COMPILED_BYTES).build();
        let example = r"write one like 't=(\d+)', in single quotes";
        self.pattern = Some(built.map_err(|why| {
            format!("{} is no regular expression ({why}); {example}", quoted(pattern))
        })?);
        Ok(())
    }

    /// Picks each value's part of `output`, strips terminal escape codes from it, and passes it to
    /// `convert`. Returns one result for each value. JSON is parsed only once.
    pub(super) fn for_all<T>(
        values: &[Value],
        output: &str,
        convert: impl Fn(&str, &Value) -> Result<T, Miss>,
    ) -> Vec<Result<T, Miss>> {
        // Strip JSON only if it has escape sequences, such as colours: its strings may contain
        // other characters that stripping would remove.
        let whole = strip_codes(output);
        let mut json = Json::new(if output.contains('\x1b') { &whole } else { output });
        let pick = |value: &Value| match &value.pick.path {
            None => convert(value.pick.search(&whole)?, value),
            Some(path) => convert(value.pick.search(&strip_codes(&json.follow(path)?))?, value),
        };
        values.iter().map(pick).collect()
    }

    /// Returns the first capture group that the pattern matches in `text`, or the whole match if it
    /// has no groups. Returns all of `text` if there is no pattern. Fails if the pattern does not
    /// match.
    fn search<'a>(&self, text: &'a str) -> Result<&'a str, Miss> {
        let Some(pattern) = &self.pattern else { return Ok(text) };
        let groups = pattern.captures(text).ok_or_else(|| {
            Miss::Unrelated(format!("`match` finds nothing in {}", quoted(text.trim())))
        })?;
        // Group 0 is the whole match. Groups in alternatives that did not match are `None`.
        let first_group = if groups.len() > 1 { 1 } else { 0 };
        let mut groups = groups.iter().skip(first_group).flatten();
        Ok(groups.next().map_or("", |group| group.as_str()))
    }
}

/// Returns `text` without terminal escape codes, and copies it only if it has control characters.
fn strip_codes(text: &str) -> Cow<'_, str> {
    let is_code =
        |c: char| (c.is_control() && c != '\n' && c != '\t') || "\u{2028}\u{2029}".contains(c);
    if text.contains(is_code) { strip_escape_codes(text).into() } else { text.into() }
}
