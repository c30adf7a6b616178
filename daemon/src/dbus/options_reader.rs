//! Deserialises the `a{sv}` dictionary of options, and stops at the first value that cannot be a
//! valid option.
//!
//! This limits memory use. zbus's own variant type takes about 70 bytes for each element of an
//! array, however long the array is.

use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use zbus::{Signature, Type, Variant};

use super::options::Options;
use crate::clients::limits::{MAX_OPTIONS, MAX_STRIPS};

/// A strip (a pre-rendered line of text that scrolls) as a client sends it: its top row, whether it
/// moves to the right, its shade (0 is black and 255 is white), and its columns, in each of which
/// bit 0 is the top dot.
pub type WireStrip = (u32, bool, u8, Vec<u32>);

/// The value of one option, as it was read from the message.
pub enum Value {
    /// A boolean, an integer, a string or an area (x, y, width and height).
    Simple(Variant<'static>),
    /// An array of strips (pre-rendered lines of text that scroll). At most `MAX_STRIPS + 1` are
    /// read, enough to detect too many.
    Strips(Vec<WireStrip>),
    /// A value of a D-Bus type that no option has. Its contents were not read.
    Unsupported,
}

impl Type for Options {
    const SIGNATURE: &'static Signature = <HashMap<String, Variant<'static>>>::SIGNATURE;
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(OptionsVisitor)
    }
}

/// The serde visitor that reads the options dictionary into `Options`.
struct OptionsVisitor;

impl<'de> Visitor<'de> for OptionsVisitor {
    type Value = Options;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a dictionary of options")
    }

    /// Reads the dictionary's entries, and stops after a value that was not read completely or
    /// after `MAX_OPTIONS + 1` entries.
    ///
    /// Stopping early loses nothing, because the options are the method's last argument, and the
    /// last entry that was read makes the validation reject the call.
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Options, A::Error> {
        let mut entries = Vec::new();
        while let Some((key, value)) = map.next_entry::<String, Value>()? {
            let is_complete = match &value {
                Value::Simple(_) => true,
                Value::Strips(strips) => strips.len() <= MAX_STRIPS,
                Value::Unsupported => false,
            };
            entries.push((key, value));
            if !is_complete || entries.len() > MAX_OPTIONS {
                break;
            }
        }
        Ok(Options { entry_count: entries.len(), remaining: entries.into_iter().collect() })
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Variant", &["signature", "value"], ValueVisitor)
    }
}

/// The serde visitor that reads a D-Bus variant into a `Value`.
struct ValueVisitor;

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a variant")
    }

    /// Reads the variant's signature, and then its contents if an option can have that type.
    fn visit_seq<A: SeqAccess<'de>>(self, mut variant: A) -> Result<Value, A::Error> {
        /// Reads the variant's next element, and fails if there is none.
        fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(seq: &mut A) -> Result<T, A::Error> {
            seq.next_element()?.ok_or_else(|| A::Error::custom("a variant is cut short"))
        }
        let signature: Signature = next(&mut variant)?;
        let value = match &*signature.to_string() {
            "b" => next::<bool, _>(&mut variant)?.into(),
            "i" => next::<i32, _>(&mut variant)?.into(),
            "u" => next::<u32, _>(&mut variant)?.into(),
            "t" => next::<u64, _>(&mut variant)?.into(),
            "s" => next::<String, _>(&mut variant)?.into(),
            "(uuuu)" => next::<(u32, u32, u32, u32), _>(&mut variant)?.into(),
            "a(ubyau)" => return Ok(Value::Strips(next::<BoundedStrips, _>(&mut variant)?.0)),
            _ => return Ok(Value::Unsupported),
        };
        Ok(Value::Simple(value))
    }
}

/// The first `MAX_STRIPS + 1` elements, at most, of an array of strips (pre-rendered lines of text
/// that scroll). The rest are not read. This type is also its own serde visitor.
struct BoundedStrips(Vec<WireStrip>);

impl<'de> Deserialize<'de> for BoundedStrips {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for BoundedStrips {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of strips")
    }

    /// Reads the list's elements, and stops after `MAX_STRIPS + 1` of them.
    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while self.0.len() <= MAX_STRIPS {
            let Some(strip) = list.next_element()? else { break };
            self.0.push(strip);
        }
        Ok(self)
    }
}
