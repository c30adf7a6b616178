//! Reads an `a{sv}` of options off the wire, and stops at the first thing that no option can be.
//!
//! zbus's own variant takes some 70 bytes for each element of a list, however many there are.

use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use zbus::{Signature, Type, Variant};

use super::options::Options;
use crate::clients::limits::{MAX_OPTIONS, MAX_STRIPS};

/// Its top row, whether it moves to the right, its shade and its columns.
pub type WireStrip = (u32, bool, u8, Vec<u32>);

pub enum Value {
    /// A flag, a number, a word or an area.
    Small(Variant<'static>),
    /// Up to one more than there may be.
    Strips(Vec<WireStrip>),
    /// Of a type that no option has.
    Unread,
}

impl Type for Options {
    const SIGNATURE: &'static Signature = <HashMap<String, Variant<'static>>>::SIGNATURE;
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(OptionsVisitor)
    }
}

struct OptionsVisitor;

impl<'de> Visitor<'de> for OptionsVisitor {
    type Value = Options;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a dictionary of options")
    }

    /// The options are the last argument, so nothing is lost by stopping early. Wherever this
    /// does, the call is refused for what it has read last.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Options, A::Error> {
        let mut given = Vec::new();
        while let Some((key, value)) = map.next_entry::<String, Value>()? {
            let is_whole = match &value {
                Value::Small(_) => true,
                Value::Strips(strips) => strips.len() <= MAX_STRIPS,
                Value::Unread => false,
            };
            given.push((key, value));
            if !is_whole || given.len() > MAX_OPTIONS {
                break;
            }
        }
        Ok(Options { count: given.len(), given: given.into_iter().collect() })
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_struct("Variant", &["signature", "value"], ValueVisitor)
    }
}

struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a variant")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut variant: A) -> Result<Value, A::Error> {
        fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(from: &mut A) -> Result<T, A::Error> {
            from.next_element()?.ok_or_else(|| A::Error::custom("a variant is cut short"))
        }
        let signature: Signature = next(&mut variant)?;
        Ok(Value::Small(match &*signature.to_string() {
            "b" => next::<bool, _>(&mut variant)?.into(),
            "i" => next::<i32, _>(&mut variant)?.into(),
            "u" => next::<u32, _>(&mut variant)?.into(),
            "t" => next::<u64, _>(&mut variant)?.into(),
            "s" => next::<String, _>(&mut variant)?.into(),
            "(uuuu)" => next::<(u32, u32, u32, u32), _>(&mut variant)?.into(),
            "a(ubyau)" => return Ok(Value::Strips(next::<FirstStrips, _>(&mut variant)?.0)),
            _ => return Ok(Value::Unread),
        }))
    }
}

struct FirstStrips(Vec<WireStrip>);

impl<'de> Deserialize<'de> for FirstStrips {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for FirstStrips {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of strips")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while self.0.len() <= MAX_STRIPS
            && let Some(strip) = list.next_element()?
        {
            self.0.push(strip);
        }
        Ok(self)
    }
}
