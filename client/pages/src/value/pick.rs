//! `json` and `match`: the part of an output that a value wants.

use std::borrow::Cow;
use std::collections::BTreeMap;

use paneld_core::text::without_codes;
use paneld_core::words::{quoted, suggest};
use regex_lite::{Regex, RegexBuilder};
use serde_json::value::RawValue;

/// The time of a search grows with the size of its expression.
const MAX_COMPILED_BYTES: usize = 1 << 16;
/// So many of an object's keys are named in an error.
const KEYS_NAMED: usize = 12;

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

    /// The result has no terminal codes.
    pub(crate) fn from<'a>(&self, output: &'a str) -> Result<Cow<'a, str>, Miss> {
        let text = match &self.path {
            // Only colours are taken out of JSON, whose strings may hold what else counts as a code.
            Some(path) => {
                let json = if output.contains('\x1b') { plain(output) } else { output.into() };
                plain(&in_json(&json, path)?).into_owned().into()
            }
            None => plain(output),
        };
        let Some(pattern) = &self.pattern else { return Ok(text) };
        let groups = pattern.captures(&text).ok_or_else(|| {
            Miss::Unrelated(format!("`match` finds nothing in {}", quoted(text.trim())))
        })?;
        // Of alternatives, it is the group that has matched. Without any group it is the whole match.
        let mut groups = groups.iter().skip(usize::from(groups.len() > 1)).flatten();
        Ok(groups.next().map_or("", |group| group.as_str()).to_owned().into())
    }
}

fn plain(text: &str) -> Cow<'_, str> {
    let is_a_code =
        |c: char| c.is_control() && c != '\n' && c != '\t' || "\u{2028}\u{2029}".contains(c);
    if text.contains(is_a_code) { without_codes(text).into() } else { text.into() }
}

/// Each level is only split into its parts, so a number stays as it is written.
fn in_json(text: &str, path: &[String]) -> Result<String, Miss> {
    if text.trim().is_empty() {
        return Err(Miss::Unrelated("it is empty, and so not JSON".into()));
    }
    let is_no_json = |why| Miss::Garbled(format!("{} is not JSON ({why})", quoted(text.trim())));
    let mut found: &RawValue = serde_json::from_str(text).map_err(is_no_json)?;
    let mut rest = path;
    while !rest.is_empty() {
        let steps;
        (found, steps) = step_into(found.get(), rest).map_err(|remedy| {
            Miss::Unrelated(format!("its JSON has no {}; {remedy}", quoted(&rest[0])))
        })?;
        rest = &rest[steps..];
    }
    let unusable =
        |what| Err(Miss::Unusable(format!("{} in its JSON is {what}", quoted(&path.join(".")))));
    match found.get().chars().next() {
        Some('"') => serde_json::from_str(found.get()).map_err(is_no_json),
        Some('n') => unusable("null"),
        Some('{') => unusable("an object; add one of its keys to `json`"),
        Some('[') => unusable("a list; add a place in it to `json`, such as .0"),
        _ => Ok(found.get().into()),
    }
}

/// Tells how many steps of the `path` that took, since a key may have dots in it.
fn step_into<'a>(json: &'a str, path: &[String]) -> Result<(&'a RawValue, usize), String> {
    if let Ok(list) = serde_json::from_str::<Vec<&RawValue>>(json) {
        let at = path[0].parse().ok().and_then(|at: isize| match at {
            ..0 => list.len().checked_add_signed(at),
            _ => Some(at as usize),
        });
        let item = at.and_then(|at| list.get(at)).map(|item| (*item, 1));
        return item.ok_or_else(|| format!("there is a list of {}, counted from 0", list.len()));
    }
    let object: BTreeMap<String, &RawValue> =
        serde_json::from_str(json).map_err(|_| "shorten the path".to_owned())?;
    let item =
        (1..=path.len()).find_map(|steps| Some((*object.get(&path[..steps].join("."))?, steps)));
    item.ok_or_else(|| {
        let keys = object.keys().map(String::as_str).filter(|key| key.len() <= 40);
        match keys.take(KEYS_NAMED).collect::<Vec<_>>() {
            keys if keys.is_empty() => "that object is empty".into(),
            keys => suggest(&path[0], &keys),
        }
    })
}
