//! A page's rows, with their values filled in.

use std::fmt;
use std::path::PathBuf;

use paneld_core::text::{self, Align, Overflow};

use crate::file::{Page, Row, TextSize};
use crate::graph::{Graph, percent};
use crate::value::{Reading, Readings};

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Text {
        text: String,
        size: TextSize,
        align: Align,
        overflow: Overflow,
    },
    Pair(String, String),
    Bar(Bar),
    Graph(Graph),
    Picture(PathBuf),
    Qr(String),
    /// The line between two columns, which only the layout adds.
    Divider,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bar {
    /// How full it is, from 0 to 1.
    pub fraction: Option<f64>,
    /// What is written at its left and at its right.
    pub sides: [String; 2],
    /// The cells that are kept for those, so that the bars of a page line up.
    pub cells: [usize; 2],
}

impl Bar {
    pub(crate) fn has_words(&self) -> bool {
        self.sides.iter().any(|side| !side.is_empty())
    }
}

impl Content {
    pub fn line(text: &str, align: Align) -> Self {
        Self::Text { text: text.into(), size: TextSize::Normal, align, overflow: Overflow::Wrap }
    }

    /// All that it shows in type.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        let texts = match self {
            Self::Text { text, .. } => [Some(text), None],
            Self::Pair(left, right) => [Some(left), Some(right)],
            Self::Bar(bar) if bar.has_words() => bar.sides.each_ref().map(Some),
            _ => [None, None],
        };
        texts.into_iter().flatten().map(String::as_str)
    }
}

impl Page {
    /// Whether its `when` holds, if it has one.
    pub fn is_wanted(&self, readings: &Readings) -> bool {
        self.when.is_none_or(|when| readings.latest[when].holds())
    }

    /// Whether it is wanted, and has anything to show.
    pub fn shows(&self, readings: &Readings) -> bool {
        let lacks_nothing = || self.values().all(|value| readings.latest[value] != Reading::Absent);
        self.is_wanted(readings) && (lacks_nothing() || !fill(self, readings).is_empty())
    }
}

/// What the machine lacks is left out, and so is a page of which that leaves only labels.
pub fn fill(page: &Page, readings: &Readings) -> Vec<Content> {
    let is_absent = |value: usize| readings.latest[value] == Reading::Absent;
    if page.values().next().is_some() && page.values().all(is_absent) && !page.shows_clock() {
        return Vec::new();
    }
    let content = |row: &Row| match row {
        Row::Text { text, size, align, overflow } => Some(Content::Text {
            text: readings.write(text)?,
            size: *size,
            align: *align,
            overflow: *overflow,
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
        Row::Bar { value, .. } | Row::Graph { value, .. } if is_absent(*value) => None,
        Row::Bar { value, min, max, sides } => Some(Content::Bar(Bar {
            fraction: readings.latest[*value].number().map(|number| (number - min) / (max - min)),
            sides: sides.each_ref().map(|side| readings.write(side).unwrap_or_default()),
            cells: [0; 2],
        })),
        Row::Graph { value, scale, unit } => {
            let points = readings.history(*value).collect();
            Some(Content::Graph(Graph { points, scale: *scale, unit: *unit }))
        }
        Row::Picture(path) => Some(Content::Picture(path.value.clone())),
        Row::Qr(text) => readings.write(text).map(Content::Qr),
    };
    let mut rows: Vec<Content> = page.rows.iter().filter_map(content).collect();
    align_bars(&mut rows);
    rows
}

fn align_bars(rows: &mut [Content]) {
    let bars = rows.iter_mut().filter_map(|row| match row {
        Content::Bar(bar) if bar.has_words() => Some(bar),
        _ => None,
    });
    let bars: Vec<&mut Bar> = bars.collect();
    let longest = |side: usize| bars.iter().map(|bar| text::length(&bar.sides[side])).max();
    let cells = [0, 1].map(|side| longest(side).unwrap_or(0));
    bars.into_iter().for_each(|bar| bar.cells = cells);
}

/// As `panelctl pages --print` has it.
impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text { text, .. } => f.write_str(text),
            Self::Pair(left, right) => f.write_str(format!("{left}  {right}").trim()),
            Self::Bar(Bar { fraction, sides: [left, right], .. }) => {
                f.write_str(format!("{left}  [bar: {}]  {right}", percent(*fraction)).trim())
            }
            Self::Graph(graph) => write!(f, "[graph: {graph}]"),
            Self::Picture(path) => write!(f, "[picture: {}]", path.display()),
            Self::Divider => Ok(()),
            Self::Qr(text) => write!(f, "[QR code: {text}]"),
        }
    }
}
