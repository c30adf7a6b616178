//! `pages.toml`: the pages that `panelctl pages` shows, their values and their alerts.

mod rows;
mod template;
mod values;

use std::path::Path;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::words::{quoted, suggest};
pub use rows::{Row, Span, TextSize};
pub use template::{Part, Template};
use toml::de::{DeTable, DeValue};
use values::Values;
pub use values::{Origin, Share, Value, Way};

use paneld_config::section::{Document, Section, not};
use paneld_config::{read_text, syntax_fault};

pub const DEFAULT_PATH: &str = "/etc/paneld/pages.toml";
pub const BUILT_IN: &str = include_str!("../../pages.toml");
const SECONDS: std::ops::RangeInclusive<f64> = 0.2..=86_400.0;
const ANY_NUMBER: std::ops::RangeInclusive<f64> = -1e18..=1e18;
/// Half of the notices that a panel can hold.
const MAX_ALERTS: usize = 8;

#[derive(Clone, Debug)]
pub struct Pages {
    pub pages: Vec<Page>,
    pub alerts: Vec<Alert>,
    /// Everything else names a value by its place here.
    pub values: Vec<Value>,
    /// How long a page stays after a key has chosen it.
    pub hold: Duration,
}

#[derive(Clone, Debug)]
pub struct Page {
    pub name: String,
    pub turn: Duration,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub struct Alert {
    pub value: usize,
    pub above: Option<f64>,
    pub below: Option<f64>,
    pub text: Template,
    pub priority: i32,
}

impl Page {
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().flat_map(Row::values)
    }
}

impl Alert {
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.text.values().chain([self.value])
    }
}

impl Pages {
    pub fn load(path: &Path) -> Result<Self, Fault> {
        let text = read_text(path, "name a readable file, or none for the built-in pages")?;
        Self::parse(&path.display().to_string(), &text)
    }

    /// `file` is the name to give in errors. Relative paths start from its folder.
    pub fn parse(file: &str, text: &str) -> Result<Self, Fault> {
        let document = Document { file, text };
        let root = DeTable::parse(text).map_err(|error| syntax_fault(document, &error))?;
        let root = Section::new(document, "", "", 0, root.get_ref());
        root.refuse_unknown_keys(&["seconds", "hold_seconds", "values", "page", "alert"])?;
        let turn = seconds(&root, "seconds")?.unwrap_or(Duration::from_secs(8));
        let values = Values::read(&root)?;

        let mut pages: Vec<Page> = Vec::new();
        for section in tables(&root, "page")? {
            section.refuse_unknown_keys(&["name", "seconds", "rows"])?;
            let name = section
                .text("name", |name| Ok(name.into()))?
                .unwrap_or((pages.len() + 1).to_string());
            if pages.iter().any(|page| page.name == name) {
                return Err(section.fault("name", "another page has this name; rename one of them"));
            }
            pages.push(Page {
                name,
                turn: seconds(&section, "seconds")?.unwrap_or(turn),
                rows: rows::read(&section, &values)?,
            });
        }
        let alerts = tables(&root, "alert")?;
        if let Some(one_more) = alerts.get(MAX_ALERTS) {
            return Err(one_more.fault("", format!("there can be {MAX_ALERTS}; remove some")));
        } else if pages.is_empty() && alerts.is_empty() {
            return Err(root.fault(
                "page",
                "there is none; add the lines `[[page]]` and `rows = [\"{host}\"]`",
            ));
        }
        Ok(Self {
            pages,
            alerts: alerts
                .iter()
                .map(|section| alert(section, &values))
                .collect::<Result<_, _>>()?,
            values: values.into_list(),
            hold: seconds(&root, "hold_seconds")?.unwrap_or(Duration::from_secs(60)),
        })
    }

    /// Drops all pages but the one of this name.
    pub fn keep_only(&mut self, name: &str) -> Result<(), String> {
        let names: Vec<&str> = self.pages.iter().map(|page| page.name.as_str()).collect();
        let at = names.iter().position(|own| *own == name);
        let at = at.ok_or_else(|| {
            format!("there is no page {}; {}", quoted(name), suggest(name, &names))
        })?;
        self.pages = vec![self.pages.swap_remove(at)];
        Ok(())
    }
}

fn seconds(section: &Section<'_>, key: &str) -> Result<Option<Duration>, Fault> {
    Ok(section.number(key, SECONDS)?.map(Duration::from_secs_f64))
}

/// A path as the file means it.
fn path_in(section: &Section<'_>, path: &str) -> std::path::PathBuf {
    Path::new(section.document.file).with_file_name("").join(path)
}

/// Each `[[kind]]`.
fn tables<'a>(root: &Section<'a>, kind: &'static str) -> Result<Vec<Section<'a>>, Fault> {
    let wrong = |value| {
        root.fault(kind, not(value, &format!("[[{kind}]], with double brackets, for each")))
    };
    let Some((list, _)) = root.written(kind) else { return Ok(Vec::new()) };
    let section = |item: &'a toml::Spanned<DeValue<'a>>| {
        let table = item.get_ref().as_table().ok_or_else(|| wrong(item.get_ref()))?;
        Ok(Section::new(root.document, kind, "", item.span().start, table))
    };
    list.as_array().ok_or_else(|| wrong(list))?.iter().map(section).collect()
}

fn alert(section: &Section<'_>, values: &Values) -> Result<Alert, Fault> {
    section.refuse_unknown_keys(&["value", "above", "below", "text", "priority"])?;
    let value =
        section.required("value", values.number_named_by(section, "value")?, "\"temperature\"")?;
    let (above, below) =
        (section.number("above", ANY_NUMBER)?, section.number("below", ANY_NUMBER)?);
    section.required("above", above.or(below), "90")?;
    if above.zip(below).is_some_and(|(above, below)| below > above) {
        return Err(
            section.fault("below", "it is over `above`, so the alert would never end; swap them")
        );
    }
    let name = Part::Words(format!("{} ", values.name(value)));
    let text = Template::read(section, "text", values)?
        .unwrap_or(Template(vec![name, Part::Value(value, None)]));
    Ok(Alert {
        value,
        above,
        below,
        text,
        priority: section.whole("priority", 1..=i32::MAX)?.unwrap_or(10),
    })
}
