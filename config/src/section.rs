//! Reads and checks the values of one TOML table. Every error names the file, the line and the key.

use std::fmt;
use std::ops::{Deref, RangeInclusive};

use paneld_core::Fault;
use paneld_core::cog::module::Table;
use paneld_core::user_text::{Named, printable, quoted, suggest};
use toml::de::{DeTable, DeValue};

use super::hints;
use super::pin::Pin;

/// The location of a setting in a configuration file, for error messages.
#[derive(Clone, Debug)]
pub struct Place {
    /// The file's name and the line's number, such as `paneld.toml:5`.
    file_and_line: String,
    /// The first part of the table's name, such as `cog` or `tft`.
    kind: &'static str,
    /// The second part of the table's name, which for a panel's table is the panel's name.
    pub panel: String,
    /// The key, with the prefix of any nested table. It is empty for the table as a whole.
    pub key: String,
}

impl Place {
    /// Returns a place for a value that does not come from a file. Errors about it start with
    /// `origin`, which may be the name of a command line option.
    pub fn outside_file(origin: &str) -> Self {
        Self { file_and_line: origin.into(), kind: "", panel: String::new(), key: String::new() }
    }

    /// Returns an error that reports `problem` after this place's file, line and setting.
    pub fn fault(&self, problem: impl fmt::Display) -> Fault {
        match self.setting().as_str() {
            "" => Fault(format!("{}: {problem}", self.file_and_line)),
            setting => Fault(format!("{}: {setting}: {problem}", self.file_and_line)),
        }
    }

    /// Returns the setting's full dotted name, such as `cog.front.rs`.
    pub fn setting(&self) -> String {
        let parts = [self.kind, &self.panel, &self.key];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".")
    }

    /// Returns the setting's name with its file and line in brackets, for use in an error about
    /// another setting.
    pub(super) fn setting_and_line(&self) -> String {
        format!("{} ({})", self.setting(), self.file_and_line)
    }
}

/// A setting's value with its place in the file, so that a later error, such as a failure to open
/// the device that it names, can point to the line.
#[derive(Clone, Debug)]
pub struct Located<T> {
    pub value: T,
    pub place: Place,
}

/// Compares only the values, so that moving a setting within the file does not count as a change.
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

/// The name and contents of a TOML file, which turn byte offsets into line numbers.
#[derive(Clone, Copy)]
pub struct Document<'a> {
    /// The file's name, as errors should show it.
    pub file: &'a str,
    /// The whole contents of the file.
    pub text: &'a str,
}

impl Document<'_> {
    /// Returns the index, counted from 0, of the line that contains the byte at `offset`.
    pub fn line_index(self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
    }

    /// Returns the location of the byte at `offset`, such as `paneld.toml:5`. Lines count from 1.
    pub fn file_and_line(self, offset: usize) -> String {
        format!("{}:{}", self.file, self.line_index(offset) + 1)
    }
}

/// One table of a TOML file, with methods that read and check its values.
///
/// A key that a panel's table does not set is taken from its model's profile (the built-in settings
/// for that model).
pub struct Section<'a> {
    /// The file that contains the table.
    pub document: Document<'a>,
    /// The first part of the table's name, such as `cog` in `[cog.front]`.
    pub kind: &'static str,
    /// The second part of the table's name, such as `front` in `[cog.front]`.
    pub name: &'a str,
    /// The text that errors put before each key of a nested table, such as `keys.`. It is empty for
    /// any other table.
    pub prefix: &'static str,
    /// The byte offset of the table's header in the document.
    pub offset: usize,
    /// The keys and values that the user wrote.
    pub table: &'a DeTable<'a>,
    /// The model's built-in settings, which apply to keys that the user did not write. It is empty
    /// if the model has none.
    pub profile: DeTable<'static>,
}

/// The result of reading a key: `None` if it is not set, or an error if its value is invalid.
type Read<T> = Result<Option<T>, Fault>;

impl<'a> Section<'a> {
    /// Returns a section without a profile (a model's built-in settings) for the table
    /// `[kind.name]`, whose header is at the byte `offset` of `document`.
    pub fn new(
        document: Document<'a>,
        kind: &'static str,
        name: &'a str,
        offset: usize,
        table: &'a DeTable<'a>,
    ) -> Self {
        Self { document, kind, name, prefix: "", offset, table, profile: DeTable::new() }
    }

    /// Returns the unchecked value that the user wrote for `key`, and its byte offset in the
    /// document. Returns `None` if the user did not write the key, even if the model's built-in
    /// settings have it.
    pub fn user_value(&self, key: &str) -> Option<(&'a DeValue<'a>, usize)> {
        self.table.get(key).map(|value| (value.get_ref(), value.span().start))
    }

    /// Returns the keys that the user wrote, in the order of the file.
    pub fn keys(&self) -> Vec<&'a str> {
        let mut keys: Vec<_> = self.table.keys().collect();
        keys.sort_by_key(|key| key.span().start);
        keys.into_iter().map(|key| key.get_ref().as_ref()).collect()
    }

    /// Returns the file, line and full name of `key`, for error messages. Its line is that of the
    /// table's header if the user did not write the key.
    pub fn place(&self, key: &str) -> Place {
        let offset = self.table.get_key_value(key).map_or(self.offset, |(key, _)| key.span().start);
        Place {
            file_and_line: self.document.file_and_line(offset),
            kind: self.kind,
            panel: printable(self.name),
            key: printable(&format!("{}{key}", self.prefix)),
        }
    }

    /// Returns an error that reports `problem` after the file, line and full name of `key`.
    pub fn fault(&self, key: &str, problem: impl fmt::Display) -> Fault {
        self.place(key).fault(problem)
    }

    /// Returns a warning with the text `why` about `key`, whose value is valid but may be a
    /// mistake.
    pub(super) fn caution(&self, key: &str, why: &str) -> Located<String> {
        Located { value: why.into(), place: self.place(key) }
    }

    /// Returns true if the user wrote `key` in this table, whether or not the model's built-in
    /// settings have it too.
    pub fn overrides(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Returns an error, with a hint, for the first key in the file that is not in `known`.
    pub fn refuse_unknown_keys(&self, known: &[&str]) -> Result<(), Fault> {
        let unknown = self.table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let remedy = match self.kind {
            "cog" | "tft" => hints::for_key(key.get_ref(), self.kind, known),
            _ => suggest(key.get_ref(), known),
        };
        Err(self.fault(key.get_ref(), format!("unknown key; {remedy}")))
    }

    /// Returns an error for the first of `keys` that the user wrote, which gives the reason `why`
    /// and asks for the key to be removed.
    pub fn refuse(&self, keys: &[&str], why: &str) -> Result<(), Fault> {
        match keys.iter().find(|key| self.overrides(key)) {
            Some(key) => Err(self.fault(key, format!("{why}; remove it"))),
            None => Ok(()),
        }
    }

    /// Returns an error if the user wrote one of the keys in `limits` that the model's profile (its
    /// built-in settings) also sets. Those limits protect the module, so the user may set them only
    /// where no profile does.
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

    /// Unwraps the `value` that was read for `key`. If it is `None`, returns an error that shows
    /// `example` as a value to write.
    pub fn required<T>(&self, key: &str, value: Option<T>, example: &str) -> Result<T, Fault> {
        value.ok_or_else(|| self.missing(key, example))
    }

    /// Reads `key` from the user's table, or else from the model's built-in settings, and converts
    /// it with `parse`. A message from `parse` becomes an error at the key's place.
    pub fn read<T>(&self, key: &str, parse: impl Fn(&DeValue<'_>) -> Result<T, String>) -> Read<T> {
        let value = self.table.get(key).or_else(|| self.profile.get(key));
        value.map(|value| parse(value.get_ref()).map_err(|why| self.fault(key, why))).transpose()
    }

    /// Reads `key` as true or false.
    pub fn flag(&self, key: &str) -> Read<bool> {
        self.read(key, |value| {
            value.as_bool().ok_or_else(|| wrong_value_message(value, "true or false"))
        })
    }

    /// Reads `key` as a whole number within `range`.
    pub fn integer<T>(&self, key: &str, range: RangeInclusive<T>) -> Read<T>
    where
        T: TryFrom<i64> + PartialOrd + fmt::Display,
    {
        self.read(key, |value| integer_in_range(value, &range))
    }

    /// Reads `key` as a whole or fractional number within `range`.
    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Read<f64> {
        self.read(key, |value| {
            let wanted = || format!("a number from {} to {}", range.start(), range.end());
            number(value)
                .filter(|n| range.contains(n))
                .ok_or_else(|| wrong_value_message(value, &wanted()))
        })
    }

    /// Reads `key` as a list of exactly `N` whole numbers, each within `range`. An error shows
    /// `shape`, such as `[width, height]`, as the form to write.
    pub fn integer_array<const N: usize>(
        &self,
        key: &str,
        range: RangeInclusive<usize>,
        shape: &str,
    ) -> Read<[usize; N]> {
        let numbers = self.integer_list(key, N, range, shape)?;
        Ok(numbers.map(|numbers| std::array::from_fn(|index| numbers[index])))
    }

    /// Reads `key` as a range that is written `[min, max]`. The minimum must lie in `within`. The
    /// maximum must not be less than the minimum, and may be `inf`.
    pub fn limits(&self, key: &str, within: RangeInclusive<f64>) -> Read<RangeInclusive<f64>> {
        self.read(key, |value| {
            let items = value.as_array().into_iter().flatten().map(|item| number(item.get_ref()));
            match items.collect::<Vec<_>>()[..] {
                [Some(min), Some(max)] if within.contains(&min) && min <= max => Ok(min..=max),
                _ => Err(format!(
                    "write [least, most], with the least from {} to {}",
                    within.start(),
                    within.end()
                )),
            }
        })
    }

    /// Reads `key` as text, trims it and converts it with `parse`. Empty text, control characters
    /// and invalid UTF-8 are errors.
    pub fn text<T>(&self, key: &str, parse: impl Fn(&str) -> Result<T, String>) -> Read<T> {
        self.read(key, |value| {
            let text =
                value.as_str().ok_or_else(|| wrong_value_message(value, "text in quotes"))?;
            parse(plain_text(text)?)
        })
    }

    /// Reads `key` as a list of texts, and converts each with `parse`. If it is no such list, the
    /// error shows `example`.
    pub fn texts<T>(
        &self,
        key: &str,
        example: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Vec<T>> {
        self.read(key, |value| {
            let not_list = |value| wrong_value_message(value, &format!("a list like {example}"));
            let items =
                value.as_array().ok_or_else(|| not_list(value))?.iter().map(|item| item.get_ref());
            items.map(|item| parse(item.as_str().ok_or_else(|| not_list(item))?)).collect()
        })
    }

    /// Reads `key` as one of the names of `T`, in any letter case.
    pub fn named<T: Named>(&self, key: &str) -> Read<T> {
        self.text(key, T::from_name)
    }

    /// Reads `key` as text that names an optional device or pin, and converts it with `parse`.
    ///
    /// Returns `None` if the key is unset, `false` or a word such as `"none"`, with which the user
    /// can remove a device that a HAT has by default. A bare integer is passed on as text, so that
    /// `parse` can say what is missing from it.
    pub fn optional_text<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Read<Located<T>> {
        let parse_device = |text: &str| {
            if hints::means_no_device(text) { Ok(None) } else { parse(text).map(Some) }
        };
        let value = match self.table.get(key).map(|value| value.get_ref()) {
            Some(DeValue::Integer(n)) => self.read(key, |_| parse_device(&n.to_string()))?,
            Some(DeValue::Boolean(false)) => None,
            _ => self.text(key, parse_device)?,
        };
        Ok(value.flatten().map(|value| Located { value, place: self.place(key) }))
    }

    /// Reads `key` as the name of a GPIO line. Returns `None` if it is not set, or is set to a word
    /// such as `"none"`.
    pub fn pin(&self, key: &str) -> Read<Located<Pin>> {
        self.optional_text(key, Pin::parse)
    }
}

impl Table for Section<'_> {
    fn flag(&self, key: &str) -> Read<bool> {
        Section::flag(self, key)
    }

    fn integer(&self, key: &str, range: RangeInclusive<usize>) -> Read<usize> {
        Section::integer(self, key, range)
    }

    fn byte(&self, key: &str, range: RangeInclusive<u8>) -> Read<u8> {
        Section::integer(self, key, range)
    }

    fn one_of(&self, key: &str, allowed: &[u8]) -> Read<u8> {
        self.read(key, |value| match integer_in_range(value, &(0..=u8::MAX)) {
            Ok(byte) if allowed.contains(&byte) => Ok(byte),
            _ => {
                let choices: Vec<_> = allowed.iter().map(|byte| format!("{byte:#04X}")).collect();
                Err(wrong_value_message(value, &choices.join(" or ")))
            }
        })
    }

    fn number(&self, key: &str, range: RangeInclusive<f64>) -> Read<f64> {
        Section::number(self, key, range)
    }

    fn integer_list(
        &self,
        key: &str,
        count: usize,
        range: RangeInclusive<usize>,
        shape: &str,
    ) -> Read<Vec<usize>> {
        self.read(key, |value| {
            let items = value.as_array().ok_or_else(|| wrong_value_message(value, shape))?;
            let numbers = items.iter().map(|item| integer_in_range(item.get_ref(), &range));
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

/// Returns an error message if `text` contains U+FFFD, which marks bytes of the file that were not
/// valid UTF-8.
pub fn check_encoding(text: &str) -> Result<(), String> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        Err("holds bytes that are not UTF-8; save the file as UTF-8".into())
    } else {
        Ok(())
    }
}

/// Returns `text` without the spaces round it. Returns an error message if it is empty, or contains
/// control characters or invalid UTF-8.
pub(super) fn plain_text(text: &str) -> Result<&str, String> {
    check_encoding(text)?;
    let text = text.trim();
    if text.contains(char::is_control) || text.is_empty() {
        return Err(format!("{} is not a usable name; write it out in plain text", quoted(text)));
    }
    Ok(text)
}

/// Returns the value of a TOML integer, or `None` for another type or an overflow.
fn integer(value: &DeValue<'_>) -> Option<i64> {
    value.as_integer().and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok())
}

/// Returns the value of a TOML integer or float, or `None` for any other type.
pub fn number(value: &DeValue<'_>) -> Option<f64> {
    integer(value).map(|n| n as f64).or_else(|| value.as_float()?.as_str().parse().ok())
}

/// Converts `value` to a whole number within `range`, or returns an error message. A float without
/// a fraction is accepted.
fn integer_in_range<T>(value: &DeValue<'_>, range: &RangeInclusive<T>) -> Result<T, String>
where
    T: TryFrom<i64> + PartialOrd + fmt::Display,
{
    let n = number(value).filter(|n| n.fract() == 0.0).and_then(|n| T::try_from(n as i64).ok());
    n.filter(|n| range.contains(n)).ok_or_else(|| {
        wrong_value_message(
            value,
            &format!("a whole number from {} to {}", range.start(), range.end()),
        )
    })
}

/// Returns the error message for an unusable `value`, which describes it and asks for `wanted`
/// instead.
pub fn wrong_value_message(value: &DeValue<'_>, wanted: &str) -> String {
    let found = match value {
        DeValue::String(text) => format!("the text {}", quoted(text)),
        DeValue::Integer(n) => n.to_string(),
        DeValue::Float(n) => n.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        other => format!("this {}", other.type_str()),
    };
    format!("{found} will not do; use {wanted}")
}
