//! The values that pages show: the built-in ones, and those of `[values]`.

use std::ops::Index;
use std::time::Duration;

use paneld_config::section::{Section, not};
use paneld_core::Fault;
use paneld_core::words::{quoted, suggest};

use super::{Origin, user_value};
use crate::value::{Pick, Unit};

const MAX_USER_VALUES: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub name: String,
    pub origin: Origin,
    pub every: Duration,
    /// How long a command may take, or a followed one over its first line.
    pub timeout: Duration,
    /// The exit statuses with which a command's output counts.
    pub ok_status: Vec<i32>,
    pub max_age: Option<Duration>,
    pub pick: Pick,
    /// The reading is `number * scale + offset`, if either was given.
    pub scale_and_offset: Option<(f64, f64)>,
    pub decimals: Option<usize>,
    /// Readings, and what is written for each.
    pub words: Vec<(String, String)>,
}

impl Value {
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

    /// Whether the same output gives both the same number, for as long.
    pub fn reads_like(&self, other: &Self) -> bool {
        (&self.origin, &self.pick, self.max_age) == (&other.origin, &other.pick, other.max_age)
            && self.scale_and_offset == other.scale_and_offset
    }

    pub fn is_followed(&self) -> bool {
        matches!(self.origin, Origin::Follow(_))
    }

    /// Its origin, unless scaling has made something else of that.
    pub(super) fn unscaled(&self) -> Option<&Origin> {
        self.scale_and_offset.is_none().then_some(&self.origin)
    }

    pub(super) fn unit(&self) -> Unit {
        match self.unscaled() {
            Some(Origin::Traffic(..)) => Unit::BytesPerSecond,
            Some(origin) if origin.counts_bytes() => Unit::Bytes,
            _ => Unit::None,
        }
    }
}

/// All that can be named. One's own come first, and so take the place of a built-in one.
#[derive(Default)]
pub struct Values(Vec<Value>);

impl Values {
    pub fn read(root: &Section<'_>) -> Result<Self, Fault> {
        let mut values = Self::default();
        if let Some((written, offset)) = root.written("values") {
            let table = written.as_table().ok_or_else(|| {
                root.fault("values", not(written, "[values], with single brackets"))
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

    pub(super) fn built_in() -> Self {
        let mut values = Self::default();
        Origin::built_in()
            .into_iter()
            .for_each(|(name, origin)| values.add(Value::plain(name, origin)));
        values
    }

    /// With its parts.
    pub(super) fn add(&mut self, value: Value) {
        for (part, origin) in value.origin.parts() {
            let name = format!("{}.{part}", value.name);
            self.0.push(Value { every: value.every, ..Value::plain(&name, origin) });
        }
        self.0.push(value);
    }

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

    /// The value that `key` names, whose reading is looked at.
    pub fn named_by(&self, section: &Section<'_>, key: &str) -> Result<Option<usize>, Fault> {
        section.text(key, |name| match self.find(name.trim_matches(['{', '}']))? {
            value if matches!(self[value].origin, Origin::Clock(_)) => Err(format!(
                "{} is only written, and has no reading; name another value",
                quoted(name)
            )),
            value => Ok(value),
        })
    }

    /// Refuses the `value` that `key` names, if that cannot be a number.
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
