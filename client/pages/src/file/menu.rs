//! Parses the `[[menu]]` tables of `pages.toml`, and their submenus.

use std::sync::Arc;

use paneld_config::section::{Section, wrong_value_message};
use paneld_core::Fault;

use super::quantities::ANY_NUMBER;
use super::values::Values;
use super::{Command, Template, refuse_top_level_keys, tables};
use crate::menu::Range;

/// The keys that make a menu item run a command.
const TASK_KEYS: [&str; 8] = ["run", "timeout", "confirm", "close", "value", "min", "max", "step"];
/// The keys that make a menu item ask for a number.
const NUMBER_KEYS: [&str; 4] = ["value", "min", "max", "step"];
/// The maximum number of nested menu levels, counting the top one. A file with more is refused.
const MAX_DEPTH: usize = 8;

/// One line of a menu: its text, and what choosing it does.
#[derive(Clone, Debug)]
pub struct MenuItem {
    /// The item's label in the menu, which may contain placeholders for values. It also supplies
    /// the title of the submenu or other screen that the item opens.
    pub text: Template,
    pub kind: ItemKind,
}

/// What happens when a menu item is chosen.
#[derive(Clone, Debug)]
pub enum ItemKind {
    /// The item only shows text, and choosing it does nothing.
    Nothing,
    /// The item opens a submenu with these items.
    Open(Arc<[MenuItem]>),
    /// The item runs a command.
    Task(Task),
}

/// The command of a menu item, and what the menu asks before it runs.
#[derive(Clone, Debug, Default)]
pub struct Task {
    pub command: Command,
    /// The range of a number to ask for first, or `None` to ask for none. The number becomes the
    /// command's last argument.
    pub number: Option<Range>,
    /// The index in `Pages::values` of the value whose reading is the initial number. With `None`,
    /// the number starts at its minimum.
    pub value: Option<usize>,
    /// True if the menu asks Yes or No before it runs the command.
    pub needs_confirmation: bool,
    /// True if the menu closes when the command starts, so that what the command shows is visible.
    /// If false, the menu stays open and reports the command's progress.
    pub closes_menu: bool,
}

impl MenuItem {
    /// Returns `items` and the items of all their submenus, depth first.
    pub fn all(items: &[Self]) -> Vec<&Self> {
        let mut all = Vec::new();
        for item in items {
            all.push(item);
            if let ItemKind::Open(inner) = &item.kind {
                all.extend(Self::all(inner));
            }
        }
        all
    }

    /// Returns the item's task, or `None` if the item runs no command.
    pub fn task(&self) -> Option<&Task> {
        if let ItemKind::Task(task) = &self.kind { Some(task) } else { None }
    }

    /// Returns the indices of the values that the item shows or takes its initial number from.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.text.values().chain(self.task().and_then(|task| task.value))
    }
}

/// Parses the file's `[[menu]]` tables into the items of the top-level menu.
pub(super) fn read(root: &Section<'_>, values: &Values) -> Result<Arc<[MenuItem]>, Fault> {
    tables(root, "menu")?.iter().map(|section| item(section, values, 1)).collect()
}

/// Parses one menu item. `depth` is its nesting level, which is 1 in the top-level menu.
fn item(section: &Section<'_>, values: &Values, depth: usize) -> Result<MenuItem, Fault> {
    refuse_top_level_keys(section)?;
    if section.overrides("command") {
        return Err(section.fault("command", "unknown key; here it is called `run`"));
    }
    section.refuse_unknown_keys(&[&["text", "items"], &TASK_KEYS[..]].concat())?;
    let text =
        section.required("text", Template::read(section, "text", values)?, "\"Shut down\"")?;
    let kind = if section.overrides("items") {
        section.refuse(&TASK_KEYS, "an item with `items` only opens those")?;
        ItemKind::Open(inner_items(section, values, depth)?)
    } else if TASK_KEYS.iter().any(|key| section.overrides(key)) {
        ItemKind::Task(task(section, values)?)
    } else {
        ItemKind::Nothing
    };
    Ok(MenuItem { text, kind })
}

/// Parses the `items` list of the menu item at nesting level `depth`.
fn inner_items<'a>(
    section: &Section<'a>,
    values: &Values,
    depth: usize,
) -> Result<Arc<[MenuItem]>, Fault> {
    const EXAMPLE: &str = "a list like [{ text = \"Stop\", run = [\"mpc\", \"stop\"] }]";
    let list = section
        .user_value("items")
        .and_then(|(written, _)| written.as_array())
        .filter(|list| !list.is_empty());
    let list = list.ok_or_else(|| section.fault("items", format!("write {EXAMPLE}")))?;
    if depth == MAX_DEPTH {
        return Err(section.fault("items", format!("menus can be {MAX_DEPTH} deep; move these up")));
    }
    let read = |written: &'a toml::Spanned<toml::de::DeValue<'a>>| {
        let table = written.get_ref().as_table();
        let table = table.ok_or_else(|| {
            section.fault("items", wrong_value_message(written.get_ref(), EXAMPLE))
        })?;
        item(
            &Section::new(section.document, "menu", "items", written.span().start, table),
            values,
            depth + 1,
        )
    };
    list.iter().map(read).collect()
}

/// Parses the keys of a menu item that runs a command.
fn task(section: &Section<'_>, values: &Values) -> Result<Task, Fault> {
    let value = values.named_by(section, "value")?;
    if let Some(value) = value {
        values.require_number(section, "value", value)?;
    }
    let [min, max, step] = ["min", "max", "step"].map(|key| section.number(key, ANY_NUMBER));
    let number = if NUMBER_KEYS.iter().any(|key| section.overrides(key)) {
        Some(Range::new(min?, max?, step?).map_err(|(key, why)| section.fault(key, why))?)
    } else {
        None
    };
    let needs_confirmation = section.flag("confirm")?.unwrap_or(false);
    Ok(Task {
        command: Command::read(section)?,
        number,
        value,
        needs_confirmation,
        closes_menu: section.flag("close")?.unwrap_or(false),
    })
}
