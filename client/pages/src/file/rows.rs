//! The rows of a page.

use std::path::PathBuf;

use paneld_core::Fault;
use paneld_core::text::{Align, SIZES};
use toml::de::DeValue;

use super::template::{Part, Template};
use super::values::Values;
use super::{ANY_NUMBER, path_in};
use paneld_config::section::{Located, Section, not, number};

const MAX_ROWS: usize = 32;
/// Each kind of row, by the keys that it takes. The first tells the kind.
const KINDS: [&[&str]; 7] = [
    &["text", "size", "align", "cut"],
    &["left", "right"],
    &["right"],
    &["bar", "min", "max"],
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

/// A value, and the numbers at which its bar or graph is empty and full.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub value: usize,
    pub min: f64,
    /// Without one, a graph follows its highest point.
    pub max: Option<f64>,
}

#[derive(Clone, Debug)]
pub enum Row {
    Text {
        text: Template,
        size: TextSize,
        align: Align,
        is_cut: bool,
    },
    /// Its left and its right part.
    Pair(Template, Template),
    Bar(Span),
    Graph(Span),
    Picture(Located<PathBuf>),
    Qr(Template),
}

impl Row {
    pub fn tells_the_time(&self) -> bool {
        let has_time = |text: &Template| text.0.iter().any(|part| matches!(part, Part::Time(_)));
        match self {
            Self::Text { text, .. } => has_time(text),
            Self::Pair(left, right) => has_time(left) || has_time(right),
            _ => false,
        }
    }

    pub fn values(&self) -> Vec<usize> {
        match self {
            Self::Text { text, .. } | Self::Qr(text) => text.values().collect(),
            Self::Pair(left, right) => left.values().chain(right.values()).collect(),
            Self::Bar(span) | Self::Graph(span) => vec![span.value],
            Self::Picture(_) => Vec::new(),
        }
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
            DeValue::Table(_) => described(&section, values),
            DeValue::String(text) => {
                let text = Template::parse(text, values).map_err(|why| section.fault("", why))?;
                Ok(Row::Text { text, size: TextSize::Normal, align: Align::Left, is_cut: false })
            }
            other => {
                Err(section
                    .fault("", not(other, "text in quotes, or a table like { bar = \"cpu\" }")))
            }
        }
    };
    items.iter().map(row).collect()
}

fn described(section: &Section<'_>, values: &Values) -> Result<Row, Fault> {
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
    section.refuse(&all, &format!("a row with `{}` does not take this", keys[0]))?;
    let template = |key| Ok::<_, Fault>(Template::read(section, key, values)?.unwrap_or_default());
    Ok(match keys[0] {
        "text" => {
            let size = section.read("size", size)?.unwrap_or(TextSize::Normal);
            let usual = if size == TextSize::Normal { Align::Left } else { Align::Center };
            let (align, is_cut) =
                (section.named("align")?.unwrap_or(usual), section.flag("cut")?.unwrap_or(false));
            Row::Text { text: template("text")?, size, align, is_cut }
        }
        "left" | "right" => Row::Pair(template("left")?, template("right")?),
        "qr" => Row::Qr(template("qr")?),
        "bar" => Row::Bar(span(section, "bar", values)?),
        "graph" => Row::Graph(span(section, "graph", values)?),
        _ => {
            let path = section.name("picture", |path| Ok(path_in(section, path)))?;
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

fn span(section: &Section<'_>, key: &str, values: &Values) -> Result<Span, Fault> {
    let value = section.required(key, values.number_named_by(section, key)?, "\"cpu\"")?;
    let min = section.number("min", ANY_NUMBER)?.unwrap_or(0.0);
    let is_percent = key == "bar" || values.origin(value).is_within_100();
    let max = section.number("max", ANY_NUMBER)?.or(is_percent.then_some(100.0));
    match max.is_some_and(|max| max <= min) {
        true => {
            Err(section.fault("max", format!("it has to be over the `min` of {min}; raise it")))
        }
        false => Ok(Span { value, min, max }),
    }
}
