//! Looks up paths in a JSON text, parsing only as much as they need.

use std::collections::{BTreeMap, HashMap};

use paneld_core::user_text::{quoted, suggest};
use serde_json::value::RawValue;

use super::Miss;

/// The maximum number of an object's keys that an error message suggests.
const MAX_SUGGESTED_KEYS: usize = 12;

/// A JSON value that has been split into its direct children. The children stay unparsed, so a
/// number keeps the form in which it was written.
enum Level<'a> {
    List(Vec<&'a RawValue>),
    Object(BTreeMap<String, &'a RawValue>),
    /// A scalar, which has no children.
    Neither,
}

/// A JSON text that is parsed lazily. Each object or array that has been parsed is cached, so
/// several paths share the work.
pub struct Json<'a> {
    text: &'a str,
    /// The result of checking the syntax of `text`, or `None` before the first lookup.
    root: Option<Result<&'a RawValue, serde_json::Error>>,
    /// The JSON values that have been split into their children so far, keyed by the address at
    /// which each starts in `text`.
    levels: HashMap<*const u8, Level<'a>>,
}

impl<'a> Json<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.trim(), root: None, levels: HashMap::new() }
    }

    /// Returns the string, number or boolean at `path`, as text. Fails if the text is not JSON, or
    /// the path is missing or leads to null, an object or an array.
    pub fn follow(&mut self, path: &[String]) -> Result<String, Miss> {
        let text = self.text;
        if text.is_empty() {
            return Err(Miss::Unrelated("it is empty, and so not JSON".into()));
        }
        let is_no_json = |why: &serde_json::Error| {
            Miss::Garbled(format!("{} is not JSON ({why})", quoted(text)))
        };
        let root = self.root.get_or_insert_with(|| serde_json::from_str(text));
        let mut found = root.as_ref().map_err(is_no_json)?.get();
        let mut rest = path;
        while !rest.is_empty() {
            let level = self.levels.entry(found.as_ptr()).or_insert_with(|| Level::parse(found));
            let (part, steps) = level.step_into(rest).map_err(|remedy| {
                Miss::Unrelated(format!("its JSON has no {}; {remedy}", quoted(&rest[0])))
            })?;
            found = part.get();
            rest = &rest[steps..];
        }
        let unusable = |what| {
            Err(Miss::Unusable(format!("{} in its JSON is {what}", quoted(&path.join(".")))))
        };
        match found.chars().next() {
            Some('"') => serde_json::from_str(found).map_err(|why| is_no_json(&why)),
            Some('n') => unusable("null"),
            Some('{') => unusable("an object; add one of its keys to `json`"),
            Some('[') => unusable("a list; add a place in it to `json`, such as .0"),
            _ => Ok(found.into()),
        }
    }
}

impl<'a> Level<'a> {
    /// Splits a JSON value into its direct children.
    fn parse(json: &'a str) -> Self {
        let object = || serde_json::from_str(json).map(Self::Object);
        serde_json::from_str(json).map(Self::List).or_else(|_| object()).unwrap_or(Self::Neither)
    }

    /// Returns the child that the start of `path` selects, and how many path segments that used,
    /// which may be several because a key can contain dots. A negative array index counts from the
    /// end. The error is a hint for the user.
    fn step_into(&self, path: &[String]) -> Result<(&'a RawValue, usize), String> {
        match self {
            Self::List(list) => {
                let at = path[0].parse().ok().and_then(|at: isize| match at {
                    ..0 => list.len().checked_add_signed(at),
                    _ => Some(at as usize),
                });
                let item = at.and_then(|at| list.get(at)).map(|item| (*item, 1));
                item.ok_or_else(|| format!("there is a list of {}, counted from 0", list.len()))
            }
            Self::Object(object) if object.is_empty() => Err("that object is empty".into()),
            Self::Object(object) => {
                let item = |steps| Some((*object.get(&path[..steps].join("."))?, steps));
                let keys = object.keys().map(String::as_str).filter(|key| key.len() <= 40);
                let remedy =
                    || suggest(&path[0], &keys.take(MAX_SUGGESTED_KEYS).collect::<Vec<_>>());
                (1..=path.len()).find_map(item).ok_or_else(remedy)
            }
            Self::Neither => Err("shorten the path".into()),
        }
    }
}
