//! The rows of a page.

use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::text::{Align, Overflow, SIZES};
use toml::de::DeValue;

use super::quantities::bound;
use super::template::Template;
use super::values::Values;
use super::{Origin, Value, resolve_path};
use crate::scroll::PACE;
use crate::value::Unit;
use paneld_config::section::{Located, Section, not, number};

const MAX_ROWS: usize = 32;
/// Each kind of row, by the keys that it takes. The first tells the kind.
const KINDS: [&[&str]; 7] = [
    &["text", "size", "align", "cut", "scroll"],
    &["bar", "min", "max", "label", "right"],
    &["left", "right"],
    &["right"],
    &["graph", "min", "max"],
    &["picture"],
    &["qr"],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextSize {
    /// The largest in which the whole page fits.
    Normal,
    /// As large as the other rows leave room for.
    Large,
    Dots(usize),
}

/// The numbers at a graph's floor and top.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Fixed {
        min: f64,
        max: f64,
    },
    /// The top is the power of two that holds all, so that it seldom changes.
    Doubling {
        min: f64,
    },
    /// An end that is not given follows the points, and both are written.
    Following {
        min: Option<f64>,
        max: Option<f64>,
    },
}

#[derive(Clone, Debug)]
pub enum Row {
    Text {
        text: Template,
        size: TextSize,
        align: Align,
        overflow: Overflow,
    },
    /// Its left and its right part.
    Pair(Template, Template),
    /// It is empty at `min` and full at `max`. Its `sides` are its label and what stands at its right.
    Bar {
        value: usize,
        min: f64,
        max: f64,
        sides: [Template; 2],
    },
    Graph {
        value: usize,
        scale: Scale,
        unit: Unit,
    },
    Picture(Located<PathBuf>),
    Qr(Template),
}

impl Row {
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

    /// The value of its bar or graph.
    pub fn charted(&self) -> Option<usize> {
        if let Self::Bar { value, .. } | Self::Graph { value, .. } = self {
            Some(*value)
        } else {
            None
        }
    }

    pub fn values(&self) -> impl Iterator<Item = usize> {
        self.templates().flat_map(Template::values).chain(self.charted())
    }
}

pub fn read(page: &Section<'_>, values: &Values) -> Result<Vec<Row>, Fault> {
    let (list, _) = page.required("rows", page.written("rows"), "[\"{host}\", \"{ip}\"]")?;
    let items = list.as_array().filter(|items| (1..=MAX_ROWS).contains(&items.len()));
    let items = items.ok_or_else(|| {
        page.fault(
            "rows",
            format!("write a list of 1 to {MAX_ROWS}, like [\"{{host}}\", \"{{ip}}\"]"),
        )
    })?;
    let row = |item: &toml::Spanned<DeValue<'_>>| {
        let none = Default::default();
        let table = item.get_ref().as_table().unwrap_or(&none);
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
            other => {
                Err(section
                    .fault("", not(other, "text in quotes, or a table like { bar = \"cpu\" }")))
            }
        }
    };
    items.iter().map(row).collect()
}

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
            let path = section.name("picture", |path| Ok(resolve_path(section, path)))?;
            Row::Picture(section.required("picture", path, "\"logo.png\"")?)
        }
    })
}

fn size(value: &DeValue<'_>) -> Result<TextSize, String> {
    let dots = number(value).filter(|dots| dots.fract() == 0.0 && SIZES.contains(&(*dots as u32)));
    match (value.as_str().map(|word| word.trim().to_lowercase()).as_deref(), dots) {
        (Some("large"), _) => Ok(TextSize::Large),
        (Some("normal"), _) => Ok(TextSize::Normal),
        (Some("small"), _) => Ok(TextSize::Dots(8)),
        (_, Some(dots)) => Ok(TextSize::Dots(dots as usize)),
        _ => Err(not(
            value,
            &format!(
                "\"small\", \"normal\", \"large\", or {} to {} dots",
                SIZES.start(),
                SIZES.end()
            ),
        )),
    }
}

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

/// The value of a bar or a graph, with its `min` and `max`.
fn chart(
    section: &Section<'_>,
    key: &str,
    values: &Values,
) -> Result<(usize, Option<f64>, Option<f64>), Fault> {
    let value = section.required(key, values.named_by(section, key)?, "\"cpu\"")?;
    values.require_number(section, key, value)?;
    Ok((value, bound(section, "min", &values[value])?, bound(section, "max", &values[value])?))
}

fn in_order(section: &Section<'_>, min: f64, max: f64) -> Result<(f64, f64), Fault> {
    if min < max {
        Ok((min, max))
    } else {
        Err(section.fault("max", format!("it has to be over the `min` of {min}; raise it")))
    }
}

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
