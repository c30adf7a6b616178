//! A page's rows, with their values filled in.

use std::fmt;
use std::path::PathBuf;

use crate::file::{Page, Row, Span, TextSize};
use paneld_core::text::Align;

use crate::reading::{PLACEHOLDER, Reading, Readings};

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Text {
        text: String,
        size: TextSize,
        align: Align,
        is_cut: bool,
    },
    Pair(String, String),
    /// How full it is, from 0 to 1.
    Bar(Option<f64>),
    /// The newest point is first.
    Graph(Vec<Option<f64>>),
    Picture(PathBuf),
    Qr(String),
}

impl Content {
    pub fn line(text: &str, align: Align) -> Self {
        Self::Text { text: text.into(), size: TextSize::Normal, align, is_cut: false }
    }

    /// All that it shows in type.
    pub fn words(&self) -> Option<String> {
        matches!(self, Self::Text { .. } | Self::Pair(..)).then(|| self.to_string())
    }
}

/// What the machine lacks is left out, and so is a page of which that leaves only labels.
pub fn fill(page: &Page, readings: &Readings) -> Vec<Content> {
    let is_absent = |value: usize| readings.latest[value] == Reading::Absent;
    if page.values().next().is_some()
        && page.values().all(is_absent)
        && !page.rows.iter().any(Row::tells_the_time)
    {
        return Vec::new();
    }
    let fraction = |span: &Span, max: f64, number: f64| (number - span.min) / (max - span.min);
    let content = |row: &Row| match row {
        Row::Text { text, size, align, is_cut } => Some(Content::Text {
            text: readings.write(text)?,
            size: *size,
            align: *align,
            is_cut: *is_cut,
        }),
        Row::Pair(left, right) => match (readings.write(left), readings.write(right)) {
            (Some(left), Some(right)) => Some(Content::Pair(left, right)),
            // A part that is only the other's label goes with it.
            (Some(text), None) if left.values().next().is_some() => {
                Some(Content::line(&text, Align::Left))
            }
            (None, Some(text)) if right.values().next().is_some() => {
                Some(Content::line(&text, Align::Right))
            }
            _ => None,
        },
        Row::Bar(span) | Row::Graph(span) if is_absent(span.value) => None,
        Row::Bar(span) => {
            let number = readings.latest[span.value].number();
            Some(Content::Bar(
                number.zip(span.max).map(|(number, max)| fraction(span, max, number)),
            ))
        }
        Row::Graph(span) => {
            let points = || readings.history(span.value);
            let max = span.max.unwrap_or_else(|| {
                span.min + round_up(points().flatten().fold(span.min, f64::max) - span.min)
            });
            Some(Content::Graph(points().map(|point| Some(fraction(span, max, point?))).collect()))
        }
        Row::Picture(path) => Some(Content::Picture(path.value.clone())),
        Row::Qr(text) => readings.write(text).map(Content::Qr),
    };
    page.rows.iter().filter_map(content).collect()
}

/// To a power of two, so that a graph's scale seldom changes.
fn round_up(height: f64) -> f64 {
    if height > 0.0 { height.log2().ceil().exp2() } else { 1.0 }
}

/// As `panelctl pages --print` has it.
impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = |fraction: Option<f64>| {
            fraction.map_or(PLACEHOLDER.into(), |fraction| {
                format!("{:.0} %", 100.0 * fraction.clamp(0.0, 1.0))
            })
        };
        match self {
            Self::Text { text, .. } => f.write_str(text),
            Self::Pair(left, right) => f.write_str(format!("{left}  {right}").trim()),
            Self::Bar(fraction) => write!(f, "[bar: {}]", percent(*fraction)),
            Self::Graph(points) => {
                write!(f, "[graph: {}]", percent(points.first().copied().flatten()))
            }
            Self::Picture(path) => write!(f, "[picture: {}]", path.display()),
            Self::Qr(text) => write!(f, "[QR code: {text}]"),
        }
    }
}
