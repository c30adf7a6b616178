//! Edits one `[cog.NAME]` table in the text of a configuration file. The other tables, the layout
//! and all comments are kept.

use paneld_config::DEFAULT_PATH;
use paneld_core::Fault;
use toml_edit::{DocumentMut, InlineTable, Item, RawString, TableLike, Value};

/// A change to one key of a panel's table.
#[derive(Clone, Debug)]
pub enum Edit {
    /// Adds the key, or replaces its value.
    Set(&'static str, Value),
    /// Removes the key if the table has it.
    Remove(&'static str),
}

impl Edit {
    /// Returns the edit that sets `key` to a string, an integer or a boolean.
    pub fn set(key: &'static str, value: impl Into<Value>) -> Self {
        Self::Set(key, value.into())
    }

    /// Returns the edit that sets `key` to a number that is written in hexadecimal.
    pub fn set_hex(key: &'static str, number: u8) -> Self {
        let value = format!("{number:#04X}").parse().unwrap_or_else(|_| i64::from(number).into());
        Self::Set(key, value)
    }
}

/// Returns the value that the table of `panel` in `text` gives to `key`. Returns `None` if the
/// table does not set it, even if the model's profile does.
pub fn written_value(text: &str, panel: &str, key: &str) -> Option<Value> {
    let document: DocumentMut = text.parse().ok()?;
    document.get("cog")?.get(panel)?.get(key)?.as_value().cloned()
}

/// Returns `text` with `edits` applied to the table of `panel`. A missing table is added at the
/// end. The result is valid TOML, but is not checked as a configuration.
pub fn apply(text: &str, panel: &str, edits: &[Edit]) -> Result<String, Fault> {
    let mut document = parse_with_table(text, panel)?;
    let table = document["cog"][panel].as_table_like_mut();
    let table =
        table.ok_or_else(|| Fault(format!("{DEFAULT_PATH}: cog.{panel} is not a table")))?;
    for edit in edits {
        match edit {
            Edit::Set(key, value) => set(table, key, value.clone()),
            Edit::Remove(key) => remove(table, key),
        }
    }
    Ok(document.to_string())
}

/// Parses `text`, and adds an empty table for `panel` if there is none.
fn parse_with_table(text: &str, panel: &str) -> Result<DocumentMut, Fault> {
    let parse = |text: &str| {
        let result = text.parse::<DocumentMut>();
        result.map_err(|error| Fault(format!("{DEFAULT_PATH}: {}", error.message())))
    };
    let mut document = parse(text)?;
    if document.get("cog").is_some_and(|panels| panels.get(panel).is_some()) {
        return Ok(document);
    }
    // TOML does not allow a header to extend an inline table.
    if let Some(panels) = document.get_mut("cog").and_then(Item::as_inline_table_mut) {
        panels.insert(panel, InlineTable::new().into());
        return Ok(document);
    }
    // The header is appended as text, because `toml_edit` would put a new table before the comments
    // at the end of the file, and so separate them from what they describe.
    let separator = match text {
        "" => "",
        _ if text.ends_with("\n\n") => "",
        _ if text.ends_with('\n') => "\n",
        _ => "\n\n",
    };
    parse(&format!("{text}{separator}[cog.{}]\n", toml_edit::Key::new(panel)))
}

/// Sets `key` in `table`. An existing key keeps its place and its comments.
fn set(table: &mut dyn TableLike, key: &str, mut value: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
        }
        None => {
            table.insert(key, Item::Value(value));
        }
    }
}

/// Removes `key` from `table`. If comments stand above, in or beside it, they move above `model`,
/// together with the old setting as a comment, so that they still make sense.
fn remove(table: &mut dyn TableLike, key: &str) {
    let text_of =
        |raw: Option<&RawString>| raw.and_then(RawString::as_str).unwrap_or("").to_owned();
    let Some((old_key, Item::Value(value))) = table.get_key_value(key) else { return };
    let above = text_of(old_key.leaf_decor().prefix());
    let beside = text_of(value.decor().suffix());
    let setting = format!("{key} = {}", value.clone().decorated("", ""));
    table.remove(key);
    if ![&above, &setting, &beside].iter().any(|text| text.contains('#')) {
        return;
    }
    let Some(mut model) = table.key_mut("model") else { return };
    let above_model = text_of(model.leaf_decor().prefix());
    let comment = format!("#{}", setting.replace('\n', "\n#"));
    model.leaf_decor_mut().set_prefix(format!("{above}{comment}{beside}\n{above_model}"));
}
