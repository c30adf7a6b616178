//! Parses `pages.toml`: the pages that `panelctl pages` shows, their values and alerts, the menu,
//! and the keys' commands.

mod alerts;
mod command;
mod menu;
mod origin;
mod quantities;
mod rows;
mod template;
mod time_format;
mod user_value;
mod values;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use alerts::{Alert, Condition};
pub use command::{Command, KeyCommand};
pub use menu::{ItemKind, MenuItem, Task};
pub use origin::{Disk, Origin, Share, Way};
use paneld_config::section::{Document, Section, wrong_value_message};
use paneld_config::{read_text, syntax_fault};
use paneld_core::Fault;
use paneld_core::user_text::{quoted, suggest};
use quantities::{SHORT_TIME, time};
pub use rows::{Row, Scale, TextSize};
pub use template::{Part, Template};
use toml::de::{DeTable, DeValue};
pub use values::Value;
use values::Values;

/// The pages file that is read if the user names none.
pub const DEFAULT_PATH: &str = "/etc/paneld/pages.toml";
/// The text of the default `pages.toml`, which is used if there is no file.
pub const BUILT_IN: &str = include_str!("../../pages.toml");
/// The keys that the top level of the file accepts.
const KEYS: [&str; 9] = [
    "seconds",
    "hold_seconds",
    "values",
    "page",
    "alert",
    "menu",
    "menu_title",
    "menu_seconds",
    "keys",
];
/// The maximum number of alerts, which is half of the notices that a panel can hold. A file with
/// more is refused.
const MAX_ALERTS: usize = 8;

/// The parsed and validated contents of a `pages.toml`.
#[derive(Clone, Debug)]
pub struct Pages {
    pub pages: Vec<Page>,
    pub alerts: Vec<Alert>,
    /// The items of the top-level menu. The list is empty if the file has no menu.
    pub menu: Arc<[MenuItem]>,
    pub menu_title: Template,
    /// How long the menu stays open without a key press.
    pub menu_timeout: Duration,
    /// The commands that `[keys]` binds to key presses.
    pub keys: Vec<KeyCommand>,
    /// All user-defined and built-in values. Pages, alerts and menus refer to a value by its index
    /// in this list.
    pub values: Vec<Value>,
    /// How long a page shows if it has no `seconds` of its own.
    pub turn: Duration,
    /// How long a page stays after a key has chosen it, and how long a key hides an alert.
    pub hold: Duration,
}

/// One `[[page]]` of the file.
#[derive(Clone, Debug)]
pub struct Page {
    /// The page's `name`, which defaults to its position in the file, counted from 1.
    pub name: String,
    /// How long the page shows before the next one.
    pub turn: Duration,
    /// The index of the value that decides whether the page shows. Its reading must be known, and
    /// not empty, 0 or "false". With `None`, the page has no such condition.
    pub when: Option<usize>,
    pub rows: Vec<Row>,
}

impl Page {
    /// Returns the indices of the values in the page's rows, which do not include `when`.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().flat_map(Row::values)
    }

    /// Returns true if any row shows the time or the date.
    pub fn shows_clock(&self) -> bool {
        self.rows.iter().flat_map(Row::templates).any(Template::shows_clock)
    }
}

impl Pages {
    /// Reads and parses the file at `path`.
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let text = read_text(path, "name a readable file, or none for the built-in pages")?;
        Self::parse(&path.display().to_string(), &text)
    }

    /// Parses the `text` of a pages file. `file` is its path, which errors name, and whose
    /// directory relative paths start from.
    pub fn parse(file: &str, text: &str) -> Result<Self, Fault> {
        let document = Document { file, text };
        let root = DeTable::parse(text).map_err(|error| syntax_fault(document, &error))?;
        let root = Section::new(document, "", "", 0, root.get_ref());
        root.refuse_unknown_keys(&KEYS)?;
        let turn = time(&root, "seconds", SHORT_TIME)?.unwrap_or(Duration::from_secs(8));
        let values = Values::read(&root)?;

        let mut pages: Vec<Page> = Vec::new();
        for section in tables(&root, "page")? {
            section.refuse_unknown_keys(&["name", "seconds", "when", "rows"])?;
            let name = section
                .text("name", |name| Ok(name.into()))?
                .unwrap_or((pages.len() + 1).to_string());
            if pages.iter().any(|page| page.name == name) {
                return Err(section.fault("name", "another page has this name; rename one of them"));
            }
            pages.push(Page {
                name,
                turn: time(&section, "seconds", SHORT_TIME)?.unwrap_or(turn),
                when: values.named_by(&section, "when")?,
                rows: rows::read(&section, &values)?,
            });
        }
        let alerts = tables(&root, "alert")?;
        let menu = menu::read(&root, &values)?;
        let keys = command::read_keys(&root)?;
        if let Some(one_more) = alerts.get(MAX_ALERTS) {
            return Err(one_more.fault("", format!("there can be {MAX_ALERTS}; remove some")));
        }
        if pages.is_empty() && alerts.is_empty() && menu.is_empty() && keys.is_empty() {
            return Err(root.fault(
                "page",
                "there is none; add the lines `[[page]]` and `rows = [\"{host}\"]`",
            ));
        }
        Ok(Self {
            pages,
            alerts: alerts
                .iter()
                .map(|section| Alert::read(section, &values))
                .collect::<Result<_, _>>()?,
            menu,
            menu_title: Template::read(&root, "menu_title", &values)?
                .unwrap_or(Template::words("Menu")),
            menu_timeout: time(&root, "menu_seconds", SHORT_TIME)?
                .unwrap_or(crate::menu::DEFAULT_TIMEOUT),
            keys,
            values: values.into_list(),
            turn,
            hold: time(&root, "hold_seconds", SHORT_TIME)?.unwrap_or(Duration::from_secs(60)),
        })
    }

    /// Returns the rows of all pages.
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.pages.iter().flat_map(|page| &page.rows)
    }

    /// Returns the indices of the values that alerts watch or show, possibly with duplicates.
    pub fn alert_values(&self) -> impl Iterator<Item = usize> {
        self.alerts.iter().flat_map(Alert::values)
    }

    /// Returns the indices of the values that have a graph, possibly with duplicates.
    pub fn graph_values(&self) -> impl Iterator<Item = usize> {
        self.rows()
            .filter_map(|row| if let Row::Graph { value, .. } = row { Some(*value) } else { None })
    }

    /// Returns the indices of the values that the menu's title and all its items use, possibly with
    /// duplicates.
    pub fn menu_values(&self) -> Vec<usize> {
        let of_items = MenuItem::all(&self.menu).into_iter().flat_map(MenuItem::values);
        self.menu_title.values().chain(of_items).collect()
    }

    /// Returns the indices of all values that a page, an alert or the menu uses, sorted and without
    /// duplicates.
    pub fn used_values(&self) -> Vec<usize> {
        let of_pages = self.pages.iter().flat_map(|page| page.values().chain(page.when));
        let mut all: Vec<usize> =
            of_pages.chain(self.alert_values()).chain(self.menu_values()).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Removes all pages except the one called `name`. Returns an error message if there is no such
    /// page.
    pub fn keep_only(&mut self, name: &str) -> Result<(), String> {
        let names: Vec<&str> = self.pages.iter().map(|page| page.name.as_str()).collect();
        let at = names.iter().position(|other| *other == name);
        let at = at.ok_or_else(|| {
            format!("there is no page {}; {}", quoted(name), suggest(name, &names))
        })?;
        self.pages = vec![self.pages.swap_remove(at)];
        Ok(())
    }
}

/// Fails if `section` contains a key that belongs at the top of the file. The mistake is easy to
/// make, because in TOML a key that follows a table belongs to that table.
fn refuse_top_level_keys(section: &Section<'_>) -> Result<(), Fault> {
    for key in ["menu_title", "menu_seconds", "hold_seconds"] {
        if section.overrides(key) {
            return Err(
                section.fault(key, "this is for the whole file; move it above the first table")
            );
        }
    }
    Ok(())
}

/// Resolves `path` against the directory of the pages file. An absolute path is unchanged.
fn resolve_path(section: &Section<'_>, path: &str) -> std::path::PathBuf {
    Path::new(section.document.file).with_file_name("").join(path)
}

/// Returns a `Section`, which reads the keys of one table, for each `[[kind]]` table. The list is
/// empty if there is none. Fails if `kind` is not an array of tables.
fn tables<'a>(root: &Section<'a>, kind: &'static str) -> Result<Vec<Section<'a>>, Fault> {
    let wrong = |value| {
        root.fault(
            kind,
            wrong_value_message(value, &format!("[[{kind}]], with double brackets, for each")),
        )
    };
    let Some((list, _)) = root.user_value(kind) else { return Ok(Vec::new()) };
    let section = |item: &'a toml::Spanned<DeValue<'a>>| {
        let table = item.get_ref().as_table().ok_or_else(|| wrong(item.get_ref()))?;
        Ok(Section::new(root.document, kind, "", item.span().start, table))
    };
    list.as_array().ok_or_else(|| wrong(list))?.iter().map(section).collect()
}
