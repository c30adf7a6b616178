//! The values that pages can show: the built-in ones, and those defined in `[values]`.

use std::ops::Index;
use std::time::Duration;

use paneld_config::section::{Section, wrong_value_message};
use paneld_core::Fault;
use paneld_core::user_text::{quoted, suggest};

use super::{Origin, user_value};
use crate::value::{Pick, Unit};

/// The maximum number of entries in `[values]`. A file with more is refused.
const MAX_USER_VALUES: usize = 64;

/// The definition of a value: where it is read from, how often, and how the output becomes a
/// reading.
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub name: String,
    pub origin: Origin,
    /// The interval between reads.
    pub every: Duration,
    /// How long a command may run, or a long-running (`follow`) command may take to print its first
    /// line.
    pub timeout: Duration,
    /// The exit statuses with which a command's output is accepted.
    pub ok_status: Vec<i32>,
    /// The age at which a file, or the last line of a long-running (`follow`) command, is too old
    /// to show. `None` means no limit.
    pub max_age: Option<Duration>,
    /// The `json` path and `match` pattern that select a part of the output.
    pub pick: Pick,
    /// The `(scale, offset)` in `number * scale + offset`. `None` if neither key is set.
    pub scale_and_offset: Option<(f64, f64)>,
    /// The number of decimals to show, if the `decimals` key is set.
    pub decimals: Option<usize>,
    /// Pairs of a reading and the text to show in its place.
    pub words: Vec<(String, String)>,
}

impl Value {
    /// Returns a value with this origin and default settings.
    pub(super) fn plain(name: &str, origin: Origin) -> Self {
        Self {
            name: name.into(),
            every: origin.default_period(),
            origin,
            timeout: Duration::from_secs(3),
            ok_status: vec![0],
            max_age: None,
            pick: Pick::default(),
            scale_and_offset: None,
            decimals: None,
            words: Vec::new(),
        }
    }

    /// Returns true if both values have the same origin, and get the same number with the same
    /// maximum age from its output.
    pub fn reads_like(&self, other: &Self) -> bool {
        (&self.origin, &self.pick, self.max_age) == (&other.origin, &other.pick, other.max_age)
            && self.scale_and_offset == other.scale_and_offset
    }

    /// Returns true if the value comes from the lines of a long-running command.
    pub fn is_followed(&self) -> bool {
        matches!(self.origin, Origin::Follow(_))
    }

    /// Returns the value's origin, or `None` if `scale` or `offset` is set, since the origin's unit
    /// and range then no longer apply.
    pub(super) fn unscaled(&self) -> Option<&Origin> {
        self.scale_and_offset.is_none().then_some(&self.origin)
    }

    /// Returns the unit of the value's readings. It is `Unit::None` unless the value is a size or
    /// network traffic, and has no `scale` or `offset`.
    pub(super) fn unit(&self) -> Unit {
        match self.unscaled() {
            Some(Origin::Traffic(..)) => Unit::BytesPerSecond,
            Some(origin) if origin.counts_bytes() => Unit::Bytes,
            _ => Unit::None,
        }
    }
}

/// All values that the file can name. User-defined values come first, so they shadow built-in ones
/// of the same name.
#[derive(Default)]
pub struct Values(Vec<Value>);

impl Values {
    /// Parses the `[values]` table, if there is one, and appends the built-in values.
    pub fn read(root: &Section<'_>) -> Result<Self, Fault> {
        let mut values = Self::default();
        if let Some((written, offset)) = root.user_value("values") {
            let table = written.as_table().ok_or_else(|| {
                root.fault("values", wrong_value_message(written, "[values], with single brackets"))
            })?;
            let all = Section::new(root.document, "values", "", offset, table);
            if table.len() > MAX_USER_VALUES {
                return Err(
                    root.fault("values", format!("there can be {MAX_USER_VALUES}; remove some"))
                );
            }
            for name in all.keys() {
                values.add(user_value::read(&all, name, &[])?);
            }
        }
        values.0.extend(Self::built_in().0);
        Ok(values)
    }

    /// Returns the built-in values and their sub-values.
    pub(super) fn built_in() -> Self {
        let mut values = Self::default();
        for (name, origin) in Origin::built_in() {
            values.add(Value::plain(name, origin));
        }
        values
    }

    /// Adds `value` and its sub-values, such as `NAME.free` for a disk.
    pub(super) fn add(&mut self, value: Value) {
        for (part, origin) in value.origin.parts() {
            let name = format!("{}.{part}", value.name);
            self.0.push(Value { every: value.every, ..Value::plain(&name, origin) });
        }
        self.0.push(value);
    }

    /// Returns the index of the value called `name`, or an error message that suggests other names.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        self.0.iter().position(|value| value.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.0.iter().map(|value| value.name.as_str()).collect();
            format!(
                "there is no value {}, so describe it under [values], or {}",
                quoted(name),
                suggest(name, &names)
            )
        })
    }

    /// Returns the index of the value that `key` names, or `None` if the key is not set. Refuses a
    /// clock, which has no reading to test or plot.
    pub fn named_by(&self, section: &Section<'_>, key: &str) -> Result<Option<usize>, Fault> {
        section.text(key, |name| match self.find(name.trim_matches(['{', '}']))? {
            value if matches!(self[value].origin, Origin::Clock(_)) => Err(format!(
                "{} is only written, and has no reading; name another value",
                quoted(name)
            )),
            value => Ok(value),
        })
    }

    /// Fails, pointing at `key`, if the value at index `value` can never be a number.
    pub fn require_number(
        &self,
        section: &Section<'_>,
        key: &str,
        value: usize,
    ) -> Result<(), Fault> {
        let Value { name, origin, .. } = &self[value];
        let problem = format!("{} is not a number; name one, such as \"cpu\"", quoted(name));
        if origin.is_only_text() { Err(section.fault(key, problem)) } else { Ok(()) }
    }

    /// Returns all values, in the order that the indices from `find` refer to.
    pub fn into_list(self) -> Vec<Value> {
        self.0
    }
}

impl Index<usize> for Values {
    type Output = Value;

    fn index(&self, value: usize) -> &Value {
        &self.0[value]
    }
}
