//! `json` and `match`: the part of an output that a value wants.

use std::borrow::Cow;

use paneld_core::text::without_codes;
use paneld_core::words::quoted;
use regex_lite::{Regex, RegexBuilder};

use super::json::Json;
use crate::file::Value;

/// The time of a search grows with the size of its expression.
const MAX_COMPILED_BYTES: usize = 1 << 16;

/// With both, the pattern searches what the path leads to.
#[derive(Clone, Debug, Default)]
pub struct Pick {
    path: Option<Vec<String>>,
    pattern: Option<Regex>,
}

/// Why an output gives no reading.
#[derive(Debug, PartialEq, Eq)]
pub enum Miss {
    /// It does not speak of this value. Of a followed command, such a line is passed over.
    Unrelated(String),
    /// It is not the JSON that it should be.
    Garbled(String),
    /// It does speak of it, but what it says cannot be used.
    Unusable(String),
}

impl Miss {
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
    /// Like `queries.top.0`, or as jq has it, `.queries.top[0]`.
    pub(crate) fn set_path(&mut self, path: &str) {
        let steps = path.strip_prefix("$.").unwrap_or(path).split(['.', '[', ']']);
        let steps = steps.map(|step| step.trim_matches('"')).filter(|step| !step.is_empty());
        self.path = Some(steps.map(String::from).collect());
    }

    pub(crate) fn set_pattern(&mut self, pattern: &str) -> Result<(), String> {
        let built =
            RegexBuilder::new(pattern).multi_line(true).size_limit(MAX_COMPILED_BYTES).build();
        let example = r"write one like 't=(\d+)', in single quotes";
        self.pattern = Some(built.map_err(|why| {
            format!("{} is no regular expression ({why}); {example}", quoted(pattern))
        })?);
        Ok(())
    }

    /// What `each` makes of the part that its value picks from one output. No part has terminal codes.
    pub(super) fn for_all<T>(
        values: &[Value],
        output: &str,
        each: impl Fn(&str, &Value) -> Result<T, Miss>,
    ) -> Vec<Result<T, Miss>> {
        // Only colours are taken out of JSON, whose strings may hold what else counts as a code.
        let whole = strip_codes(output);
        let mut json = Json::new(if output.contains('\x1b') { &whole } else { output });
        let pick = |value: &Value| match &value.pick.path {
            None => each(value.pick.search(&whole)?, value),
            Some(path) => each(value.pick.search(&strip_codes(&json.follow(path)?))?, value),
        };
        values.iter().map(pick).collect()
    }

    fn search<'a>(&self, text: &'a str) -> Result<&'a str, Miss> {
        let Some(pattern) = &self.pattern else { return Ok(text) };
        let groups = pattern.captures(text).ok_or_else(|| {
            Miss::Unrelated(format!("`match` finds nothing in {}", quoted(text.trim())))
        })?;
        // Of alternatives, it is the group that has matched. Without any group it is the whole match.
        let mut groups = groups.iter().skip(usize::from(groups.len() > 1)).flatten();
        Ok(groups.next().map_or("", |group| group.as_str()))
    }
}

fn strip_codes(text: &str) -> Cow<'_, str> {
    let is_code =
        |c: char| c.is_control() && c != '\n' && c != '\t' || "\u{2028}\u{2029}".contains(c);
    if text.contains(is_code) { without_codes(text).into() } else { text.into() }
}
