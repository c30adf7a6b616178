//! Reads the values of one table, remembering where each was written.

use std::fmt;
use std::ops::{Deref, RangeInclusive};

use paneld_core::Fault;
use paneld_core::cog::module::Table;
use paneld_core::words::{Named, printable, quoted, suggest};
use toml::de::{DeTable, DeValue};

use super::hints;
use super::pin::Pin;

/// Where in the configuration something stands.
#[derive(Clone, Debug)]
pub struct Place {
    file_and_line: String,
    kind: &'static str,
    pub panel: String,
    pub key: String,
}

impl Place {
    pub fn fault(&self, problem: impl fmt::Display) -> Fault {
        Fault(format!("{}: {}: {problem}", self.file_and_line, self.setting()))
    }

    /// Like `cog.front.rs`.
    pub fn setting(&self) -> String {
        let parts = [self.kind, &self.panel, &self.key];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".")
    }

    pub(super) fn mention(&self) -> String {
        format!("{} ({})", self.setting(), self.file_and_line)
    }
}

/// A setting that names a device, with its place for the errors that opening it may give.
#[derive(Clone, Debug)]
pub struct Located<T> {
    pub value: T,
    pub place: Place,
}

/// A setting that only moved within the file has not changed.
impl<T: PartialEq> PartialEq for Located<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T> Deref for Located<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

#[derive(Clone, Copy)]
pub struct Document<'a> {
    pub file: &'a str,
    pub text: &'a str,
}

impl Document<'_> {
    /// Counted from 0.
    pub fn row(self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    pub fn file_and_line(self, offset: usize) -> String {
        format!("{}:{}", self.file, self.row(offset) + 1)
    }
}

/// A table of a file. A panel's lies over its model's profile.
pub struct Section<'a> {
    pub document: Document<'a>,
    pub kind: &'static str,
    pub name: &'a str,
    /// What comes before each key's name, for a table within the named one.
    pub prefix: &'static str,
    /// Of the table's header in the text.
    pub offset: usize,
    pub table: &'a DeTable<'a>,
    pub profile: DeTable<'static>,
}

type Read<T> = Result<Option<T>, Fault>;

impl<'a> Section<'a> {
    pub fn new(
        document: Document<'a>,
        kind: &'static str,
        name: &'a str,
        offset: usize,
        table: &'a DeTable<'a>,
    ) -> Self {
        Self { document, kind, name, prefix: "", offset, table, profile: DeTable::new() }
    }

    /// What the user wrote for `key`, with where that is.
    pub fn written(&self, key: &str) -> Option<(&'a DeValue<'a>, usize)> {
        self.table.get(key).map(|value| (value.get_ref(), value.span().start))
    }

    /// The user's keys, in the file's order.
    pub fn keys(&self) -> Vec<&'a str> {
        let mut keys: Vec<_> = self.table.keys().collect();
        keys.sort_by_key(|key| key.span().start);
        keys.into_iter().map(|key| key.get_ref().as_ref()).collect()
    }

    /// The line of `key`, or of the table's header if the user did not write it.
    pub fn place(&self, key: &str) -> Place {
        let offset = self.table.get_key_value(key).map_or(self.offset, |(key, _)| key.span().start);
        Place {
            file_and_line: self.document.file_and_line(offset),
            kind: self.kind,
            panel: printable(self.name),
            key: printable(&format!("{}{key}", self.prefix)),
        }
    }

    pub fn fault(&self, key: &str, problem: impl fmt::Display) -> Fault {
        self.place(key).fault(problem)
    }

    /// For what is valid, but may not be meant.
    pub(super) fn caution(&self, key: &str, why: &str) -> Located<String> {
        Located { value: why.into(), place: self.place(key) }
    }

    /// Whether the user, rather than the profile, set `key`.
    pub fn overrides(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    pub fn refuse_unknown_keys(&self, known: &[&str]) -> Result<(), Fault> {
        let unknown = self.table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let remedy = match self.kind {
            "cog" | "tft" => hints::for_key(key.get_ref(), self.kind, known),
            _ => suggest(key.get_ref(), known),
        };
        Err(self.fault(key.get_ref(), format!("unknown key; {remedy}")))
    }

    /// Refuses the first of `keys` that the user wrote.
    pub fn refuse(&self, keys: &[&str], why: &str) -> Result<(), Fault> {
        match keys.iter().find(|key| self.overrides(key)) {
            Some(key) => Err(self.fault(key, format!("{why}; remove it"))),
            None => Ok(()),
        }
    }

    /// A module's limits protect it, so a configuration may state them only where no profile does.
    pub fn refuse_overriding(&self, limits: &[&str]) -> Result<(), Fault> {
        match limits.iter().find(|key| self.overrides(key) && self.profile.contains_key(**key)) {
            Some(key) => Err(self.fault(
                key,
                "this limit is the model's own; remove it, or describe other glass with \
                 `model = \"custom\"`",
            )),
            None => Ok(()),
        }
    }

    pub fn required<T>(&self, key: &str, value: Option<T>, example: &str) -> Result<T, Fault> {
        value.ok_or_else(|| self.missing(key, example))
    }

    pub fn read<T>(&self, key: &str, parse: impl Fn(&DeValue<'_>) -> Result<T, String>) -> Read<T> {
        let value = self.table.get(key).or_else(|| self.profile.get(key));
        value.map(|value| parse(value.get_ref()).map_err(|why| self.fault(key, why))).transpose()
    }

    pub fn flag(&self, key: &str) -> Read<bool> {
        self.read(key, |value| value.as_bool().ok_or_else(|| not(value, "true or false")))
    }

    pub fn whole<T>(&self, key: &str, range: RangeInclusive<T>) -> Read<T>
    where
        T: TryFrom<i64> + PartialOrd + fmt::Display,
    {
        self.read(key, |value| whole(value, &range))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Read<f64> {
        self.read(key, |value| {
            let wanted = || format!("a number from {} to {}", range.start(), range.end());
            number(value).filter(|n| range.contains(n)).ok_or_else(|| not(value, &wanted()))
        })
    }

    /// `N` whole numbers, which `shape` explains.
    pub fn wholes<const N: usize>(
        &self,
        key: &str,
        range: RangeInclusive<usize>,
        shape: &str,
    ) -> Read<[usize; N]> {
        let numbers = self.whole_list(key, N, range, shape)?;
        Ok(numbers.map(|numbers| std::array::from_fn(|index| numbers[index])))
    }

    /// `[least, most]`, where the most may be `inf`.
    pub fn limits(&self, key: &str, within: RangeInclusive<f64>) -> Read<RangeInclusive<f64>> {
        self.read(key, |value| {
            let items = value.as_array().into_iter().flatten().map(|item| number(item.get_ref()));
            match items.collect::<Vec<_>>()[..] {
                [Some(least), Some(most)] if within.contains(&least) && least <= most => {
                    Ok(least..=most)
                }
                _ => Err(format!(
                    "write [least, most], with the least from {} to {}",
                    within.start(),
                    within.end()
                )),
            }
        })
    }

    pub fn text<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Read<T> {
        self.read(key, |value| {
            parse(plain_text(value.as_str().ok_or_else(|| not(value, "text in quotes"))?)?)
        })
    }

    /// A list of texts, like the `example`.
    pub fn texts<T>(
        &self,
        key: &str,
        example: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Vec<T>> {
        self.read(key, |value| {
            let wrong = |value| not(value, &format!("a list like {example}"));
            let items =
                value.as_array().ok_or_else(|| wrong(value))?.iter().map(|item| item.get_ref());
            items.map(|item| parse(item.as_str().ok_or_else(|| wrong(item))?)).collect()
        })
    }

    pub fn named<T: Named>(&self, key: &str) -> Read<T> {
        self.text(key, T::named)
    }

    /// The name of a device. A bare number is passed on as text, so that `parse` can say what is
    /// missing from it; `"none"` and its like name nothing, which also takes a HAT's device away.
    pub fn name<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Located<T>> {
        let named = |text: &str| (!hints::means_nothing(text)).then(|| parse(text)).transpose();
        let value = match self.table.get(key).map(|value| value.get_ref()) {
            Some(DeValue::Integer(n)) => self.read(key, |_| named(&n.to_string()))?,
            Some(DeValue::Boolean(false)) => None,
            _ => self.text(key, named)?,
        };
        Ok(value.flatten().map(|value| Located { value, place: self.place(key) }))
    }

    pub fn pin(&self, key: &str) -> Read<Located<Pin>> {
        self.name(key, Pin::parse)
    }
}

impl Table for Section<'_> {
    fn flag(&self, key: &str) -> Read<bool> {
        Section::flag(self, key)
    }

    fn whole(&self, key: &str, range: RangeInclusive<usize>) -> Read<usize> {
        Section::whole(self, key, range)
    }

    fn byte(&self, key: &str, range: RangeInclusive<u8>) -> Read<u8> {
        Section::whole(self, key, range)
    }

    fn one_of(&self, key: &str, allowed: &[u8]) -> Read<u8> {
        self.read(key, |value| match whole(value, &(0..=u8::MAX)) {
            Ok(byte) if allowed.contains(&byte) => Ok(byte),
            _ => {
                let choices: Vec<_> = allowed.iter().map(|byte| format!("{byte:#04X}")).collect();
                Err(not(value, &choices.join(" or ")))
            }
        })
    }

    fn number(&self, key: &str, range: RangeInclusive<f64>) -> Read<f64> {
        Section::number(self, key, range)
    }

    fn whole_list(
        &self,
        key: &str,
        count: usize,
        range: RangeInclusive<usize>,
        shape: &str,
    ) -> Read<Vec<usize>> {
        self.read(key, |value| {
            let items = value.as_array().ok_or_else(|| not(value, shape))?;
            let numbers = items.iter().map(|item| whole(item.get_ref(), &range));
            let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
            if numbers.len() != count {
                return Err(format!("needs {count} numbers: {shape}"));
            }
            Ok(numbers)
        })
    }

    fn word(&self, key: &str) -> Read<String> {
        self.text(key, |text| Ok(text.into()))
    }

    fn overrides(&self, key: &str) -> bool {
        Section::overrides(self, key)
    }

    fn refuse(&self, keys: &[&str], why: &str) -> Result<(), Fault> {
        Section::refuse(self, keys, why)
    }

    fn fault(&self, key: &str, problem: &str) -> Fault {
        Section::fault(self, key, problem)
    }

    fn missing(&self, key: &str, example: &str) -> Fault {
        let problem = if self.overrides(key) { "it is needed; write" } else { "missing; add" };
        self.fault(key, format!("{problem} a line like `{key} = {example}`"))
    }
}

pub fn check_encoding(text: &str) -> Result<(), String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        Err("holds bytes that are not UTF-8; save the file as UTF-8".into())
    } else {
        Ok(())
    }
}

/// Without the spaces round it, if it can be a name.
pub(super) fn plain_text(text: &str) -> Result<&str, String> {
    check_encoding(text)?;
    match text.trim() {
        text if text.contains(char::is_control) || text.is_empty() => {
            Err(format!("{} is not a usable name; write it out in plain text", quoted(text)))
        }
        text => Ok(text),
    }
}

fn integer(value: &DeValue<'_>) -> Option<i64> {
    value.as_integer().and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok())
}

pub fn number(value: &DeValue<'_>) -> Option<f64> {
    integer(value).map(|n| n as f64).or_else(|| value.as_float()?.as_str().parse().ok())
}

fn whole<T>(value: &DeValue<'_>, range: &RangeInclusive<T>) -> Result<T, String>
where
    T: TryFrom<i64> + PartialOrd + fmt::Display,
{
    let n = number(value).filter(|n| n.fract() == 0.0).and_then(|n| T::try_from(n as i64).ok());
    n.filter(|n| range.contains(n)).ok_or_else(|| {
        not(value, &format!("a whole number from {} to {}", range.start(), range.end()))
    })
}

pub fn not(value: &DeValue<'_>, wanted: &str) -> String {
    let found = match value {
        DeValue::String(text) => format!("the text {}", quoted(text)),
        DeValue::Integer(n) => n.to_string(),
        DeValue::Float(n) => n.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        other => format!("this {}", other.type_str()),
    };
    format!("{found} will not do; use {wanted}")
}
