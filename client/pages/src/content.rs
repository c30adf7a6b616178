//! Fills readings into a page's rows, which gives the content to lay out and draw.

use std::fmt;
use std::path::PathBuf;

use paneld_core::text::{self, Align, Overflow};

use crate::file::{Page, Row, TextSize};
use crate::graph::{Graph, percent};
use crate::value::{Reading, Readings};

/// One row of a page with its readings filled in, ready to be laid out.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Text {
        text: String,
        size: TextSize,
        align: Align,
        overflow: Overflow,
    },
    /// A line with a left-aligned and a right-aligned text.
    Pair(String, String),
    Bar(Bar),
    Graph(Graph),
    Picture(PathBuf),
    /// A QR code of this text.
    Qr(String),
    /// The vertical line between two columns. Only the layout adds it.
    Divider,
}

/// A horizontal bar that shows a value's level, with optional text on either side.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bar {
    /// How full the bar is: 0 is empty and 1 is full. `None` if the value has no number.
    pub fraction: Option<f64>,
    /// The texts to the left and to the right of the bar.
    pub sides: [String; 2],
    /// The widths, in characters, reserved for the left and right texts. All labelled bars of a
    /// page reserve the same, so that they line up.
    pub cells: [usize; 2],
}

impl Bar {
    /// Returns true if the bar has text on either side.
    pub(crate) fn has_words(&self) -> bool {
        self.sides.iter().any(|side| !side.is_empty())
    }
}

impl Content {
    /// Returns a text row of normal size that wraps.
    pub fn line(text: &str, align: Align) -> Self {
        Self::Text { text: text.into(), size: TextSize::Normal, align, overflow: Overflow::Wrap }
    }

    /// Returns the texts that the row displays. Graphs, pictures and QR codes have none.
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
    /// Returns true if the page has no `when`, or the reading of its `when` is known and is not
    /// empty, 0 or "false".
    pub fn is_wanted(&self, readings: &Readings) -> bool {
        self.when.is_none_or(|when| readings.latest[when].holds())
    }

    /// Returns true if the page's `when` condition, if any, is met and it has at least one row to
    /// show.
    pub fn shows(&self, readings: &Readings) -> bool {
        let lacks_nothing = || self.values().all(|value| readings.latest[value] != Reading::Absent);
        self.is_wanted(readings) && (lacks_nothing() || !fill(self, readings).is_empty())
    }
}

/// Returns the rows of `page` with the readings filled in. Rows whose values the machine lacks are
/// omitted. If it lacks all of them and the page has no clock, the result is empty, since only
/// labels would remain.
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
            // If one side is absent, keep the other only if it is more than a label.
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

/// Reserves the same text widths in all bars that have text, so that the bars line up.
fn align_bars(rows: &mut [Content]) {
    let bars = rows.iter_mut().filter_map(|row| match row {
        Content::Bar(bar) if bar.has_words() => Some(bar),
        _ => None,
    });
    let bars: Vec<&mut Bar> = bars.collect();
    let longest = |side: usize| bars.iter().map(|bar| text::width_in_cells(&bar.sides[side])).max();
    let cells = [0, 1].map(|side| longest(side).unwrap_or(0));
    for bar in bars {
        bar.cells = cells;
    }
}

/// Formats the row as the plain text that `panelctl pages --print` prints.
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
