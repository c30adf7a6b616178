//! Parses the `rows` of a page.

use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::text::{Align, LINE_HEIGHTS, Overflow};
use toml::de::DeValue;

use super::quantities::bound;
use super::template::Template;
use super::values::Values;
use super::{Origin, Value, resolve_path};
use crate::scroll::PACE;
use crate::value::Unit;
use paneld_config::section::{Located, Section, number, wrong_value_message};

/// The maximum number of rows in a page. A file with more is refused.
const MAX_ROWS: usize = 32;
/// The keys that each kind of row accepts. The first key of a list identifies the kind.
const KINDS: [&[&str]; 7] = [
    &["text", "size", "align", "cut", "scroll"],
    &["bar", "min", "max", "label", "right"],
    &["left", "right"],
    &["right"],
    &["graph", "min", "max"],
    &["picture"],
    &["qr"],
];

/// The size of the text in a text row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextSize {
    /// The largest font in which the whole page fits.
    Normal,
    /// Text as large as the other rows leave room for.
    Large,
    /// A fixed height, in dots.
    Dots(usize),
}

/// How the numbers at a graph's bottom and top are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// Both ends are fixed, and have no labels.
    Fixed { min: f64, max: f64 },
    /// The bottom is `min`, and the top exceeds it by the smallest power of two that holds all
    /// points, so that the scale seldom changes. There are no labels.
    Doubling { min: f64 },
    /// Each end is the given number or, if that is `None`, the lowest or highest point, rounded
    /// outwards. Both ends are labelled.
    Following { min: Option<f64>, max: Option<f64> },
}

/// One row of a page as the file defines it, before readings are filled in.
#[derive(Clone, Debug)]
pub enum Row {
    Text {
        text: Template,
        size: TextSize,
        align: Align,
        overflow: Overflow,
    },
    /// A line with a left-aligned and a right-aligned text.
    Pair(Template, Template),
    /// A bar for the value at index `value`, which is empty at `min` and full at `max`. `sides`
    /// holds the texts to its left and right.
    Bar {
        value: usize,
        min: f64,
        max: f64,
        sides: [Template; 2],
    },
    /// A graph of the history of the value at index `value`.
    Graph {
        value: usize,
        scale: Scale,
        unit: Unit,
    },
    /// A picture file, with the place in `pages.toml` that names it.
    Picture(Located<PathBuf>),
    /// A QR code of this text.
    Qr(Template),
}

impl Row {
    /// Returns the text templates in the row.
    pub(super) fn templates(&self) -> impl Iterator<Item = &Template> {
        let templates = match self {
            Self::Text { text, .. } | Self::Qr(text) => [Some(text), None],
            Self::Pair(left, right) | Self::Bar { sides: [left, right], .. } => {
                [Some(left), Some(right)]
            }
            Self::Graph { .. } | Self::Picture(_) => [None, None],
        };
        templates.into_iter().flatten()
    }

    /// Returns the index of the value that a bar or graph row plots, or `None` for other rows.
    pub fn charted(&self) -> Option<usize> {
        if let Self::Bar { value, .. } | Self::Graph { value, .. } = self {
            Some(*value)
        } else {
            None
        }
    }

    /// Returns the indices of all values that the row shows or plots.
    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.templates().flat_map(Template::values).chain(self.charted())
    }
}

/// Parses the required `rows` list of a `[[page]]`.
pub fn read(page: &Section<'_>, values: &Values) -> Result<Vec<Row>, Fault> {
    let (list, _) = page.required("rows", page.user_value("rows"), "[\"{host}\", \"{ip}\"]")?;
    let items = list.as_array().filter(|items| (1..=MAX_ROWS).contains(&items.len()));
    let items = items.ok_or_else(|| {
        page.fault(
            "rows",
            format!("write a list of 1 to {MAX_ROWS}, like [\"{{host}}\", \"{{ip}}\"]"),
        )
    })?;
    let row = |item: &toml::Spanned<DeValue<'_>>| {
        let empty = Default::default();
        let table = item.get_ref().as_table().unwrap_or(&empty);
        let section = Section::new(page.document, "page", "rows", item.span().start, table);
        match item.get_ref() {
            DeValue::Table(_) => table_row(&section, values),
            DeValue::String(text) => {
                let text = Template::parse(text, values).map_err(|why| section.fault("", why))?;
                Ok(Row::Text {
                    text,
                    size: TextSize::Normal,
                    align: Align::Left,
                    overflow: Overflow::Wrap,
                })
            }
            other => Err(section.fault(
                "",
                wrong_value_message(other, "text in quotes, or a table like { bar = \"cpu\" }"),
            )),
        }
    };
    items.iter().map(row).collect()
}

/// Parses a row that is written as a table, such as `{ bar = "cpu" }`.
fn table_row(section: &Section<'_>, values: &Values) -> Result<Row, Fault> {
    let mut all = KINDS.concat();
    all.sort_unstable();
    all.dedup();
    section.refuse_unknown_keys(&all)?;
    let Some(keys) = KINDS.into_iter().find(|keys| section.overrides(keys[0])) else {
        return Err(
            section.fault("", "give it one of text, left, right, bar, graph, picture and qr")
        );
    };
    all.retain(|key| !keys.contains(key));
    let takes = keys.join(", ");
    section.refuse(&all, &format!("a row with `{}` does not take this, only {takes}", keys[0]))?;
    let template = |key| Ok::<_, Fault>(Template::read(section, key, values)?.unwrap_or_default());
    Ok(match keys[0] {
        "text" => {
            let size = section.read("size", size)?.unwrap_or(TextSize::Normal);
            let default_align = if size == TextSize::Normal { Align::Left } else { Align::Center };
            let align = section.named("align")?.unwrap_or(default_align);
            Row::Text { text: template("text")?, size, align, overflow: overflow(section)? }
        }
        "left" | "right" => Row::Pair(template("left")?, template("right")?),
        "qr" => Row::Qr(template("qr")?),
        "bar" => {
            let (value, min, max) = chart(section, "bar", values)?;
            let (min, max) = in_order(section, min.unwrap_or(0.0), max.unwrap_or(100.0))?;
            Row::Bar { value, min, max, sides: [template("label")?, template("right")?] }
        }
        "graph" => {
            let (value, min, max) = chart(section, "graph", values)?;
            Row::Graph {
                value,
                scale: scale(section, &values[value], min, max)?,
                unit: values[value].unit(),
            }
        }
        _ => {
            let path = section.optional_text("picture", |path| Ok(resolve_path(section, path)))?;
            Row::Picture(section.required("picture", path, "\"logo.png\"")?)
        }
    })
}

/// Parses the `size` of a text row: "small" (8 dots), "normal", "large" or a height in dots.
fn size(value: &DeValue<'_>) -> Result<TextSize, String> {
    let dots =
        number(value).filter(|dots| dots.fract() == 0.0 && LINE_HEIGHTS.contains(&(*dots as u32)));
    match (value.as_str().map(|word| word.trim().to_lowercase()).as_deref(), dots) {
        (Some("large"), _) => Ok(TextSize::Large),
        (Some("normal"), _) => Ok(TextSize::Normal),
        (Some("small"), _) => Ok(TextSize::Dots(8)),
        (_, Some(dots)) => Ok(TextSize::Dots(dots as usize)),
        _ => Err(wrong_value_message(
            value,
            &format!(
                "\"small\", \"normal\", \"large\", or {} to {} dots",
                LINE_HEIGHTS.start(),
                LINE_HEIGHTS.end()
            ),
        )),
    }
}

/// Parses the `cut` and `scroll` flags of a text row. With neither, long text wraps.
fn overflow(section: &Section<'_>) -> Result<Overflow, Fault> {
    match (section.flag("cut")?, section.flag("scroll")?) {
        (Some(true), Some(true)) => {
            Err(section.fault("cut", "a row cannot both scroll and be cut; remove one"))
        }
        (_, Some(true)) => Ok(Overflow::Scroll(PACE)),
        (Some(true), _) => Ok(Overflow::Cut),
        _ => Ok(Overflow::Wrap),
    }
}

/// Parses the keys that bars and graphs share. Returns the index of the value that `key` names,
/// then `min` and `max` if they are set.
fn chart(
    section: &Section<'_>,
    key: &str,
    values: &Values,
) -> Result<(usize, Option<f64>, Option<f64>), Fault> {
    let value = section.required(key, values.named_by(section, key)?, "\"cpu\"")?;
    values.require_number(section, key, value)?;
    Ok((value, bound(section, "min", &values[value])?, bound(section, "max", &values[value])?))
}

/// Returns `(min, max)`, or fails unless `min` is less than `max`.
fn in_order(section: &Section<'_>, min: f64, max: f64) -> Result<(f64, f64), Fault> {
    if min < max {
        Ok((min, max))
    } else {
        Err(section.fault("max", format!("it has to be over the `min` of {min}; raise it")))
    }
}

/// Chooses the scale of a graph from the value's origin and the row's `min` and `max`. It is fixed
/// if both are given or the value lies from 0 to 100, doubles as needed for network traffic without
/// a `max`, and otherwise follows the points. Fails unless a fixed `min` is less than its `max`.
fn scale(
    section: &Section<'_>,
    value: &Value,
    min: Option<f64>,
    max: Option<f64>,
) -> Result<Scale, Fault> {
    let (min, max) = match (value.unscaled(), min, max) {
        (_, Some(min), Some(max)) => (min, max),
        (Some(origin), ..) if origin.is_within_100() => (min.unwrap_or(0.0), max.unwrap_or(100.0)),
        (Some(Origin::Traffic(..)), _, None) => {
            return Ok(Scale::Doubling { min: min.unwrap_or(0.0) });
        }
        _ => return Ok(Scale::Following { min, max }),
    };
    in_order(section, min, max).map(|(min, max)| Scale::Fixed { min, max })
}
