//! What a menu shows just now, in words.

use super::screen::{List, Screen};
use crate::file::{Command, ItemKind, Part, Task, Template};
use crate::value::{PLACEHOLDER, Readings};

/// More of a list than any panel shows on either side of its cursor.
const LINES_AROUND_CURSOR: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct View {
    pub title: String,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// Of `count` lines, those from the `first` on. `tall_letters` has a letter of each tall script in any.
    List {
        lines: Vec<Line>,
        first: usize,
        cursor: usize,
        count: usize,
        tall_letters: String,
        /// About how many cells the longest of all takes.
        longest: usize,
    },
    /// `longest` is the most characters that the figure can have.
    Number {
        figure: String,
        longest: usize,
        fraction: Option<f64>,
    },
    Message(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub text: String,
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    None,
    /// It leads to more items, or to a number.
    Opens,
    Running,
    /// It is the line that goes back.
    Leaves,
}

impl Line {
    fn plain(text: &str) -> Self {
        Self { text: text.into(), mark: Mark::None }
    }
}

impl List {
    fn view(
        &self,
        is_top_level: bool,
        readings: &Readings,
        is_running: &dyn Fn(&Command) -> bool,
    ) -> Body {
        let line = |at: usize| {
            let Some(item) = self.items.get(at) else {
                return Line {
                    text: if is_top_level { "Close" } else { "Back" }.into(),
                    mark: Mark::Leaves,
                };
            };
            let mark = match &item.kind {
                ItemKind::Task(task) if is_running(&task.command) => Mark::Running,
                ItemKind::Open(_) | ItemKind::Task(Task { number: Some(_), .. }) => Mark::Opens,
                _ => Mark::None,
            };
            Line { text: readings.write_or_placeholder(&item.text), mark }
        };
        let (first, count) = (self.cursor.saturating_sub(LINES_AROUND_CURSOR), self.count());
        let lines = (first..count.min(self.cursor + LINES_AROUND_CURSOR + 1)).map(line).collect();
        Body::List {
            lines,
            first,
            cursor: self.cursor,
            count,
            tall_letters: self.tall_letters.clone(),
            longest: self.longest,
        }
    }
}

impl Screen {
    pub(super) fn view(
        &self,
        is_top_level: bool,
        readings: &Readings,
        is_running: &dyn Fn(&Command) -> bool,
    ) -> View {
        match self {
            Self::List(list) => View {
                title: readings.write_or_placeholder(&list.title),
                body: list.view(is_top_level, readings, is_running),
            },
            Self::Number(editor) => {
                let (range, number) = (editor.range, editor.number(readings));
                let figure = number.map_or(PLACEHOLDER.into(), |number| range.write(number));
                let fraction = number.map(|number| range.fraction(number));
                View {
                    title: editor.choice.title.clone(),
                    body: Body::Number { figure, longest: range.longest(), fraction },
                }
            }
            Self::Question { choice, is_yes } => {
                let number =
                    choice.number.iter().map(|number| format!(" {number}")).collect::<String>();
                let (lines, cursor) =
                    (vec![Line::plain("No"), Line::plain("Yes")], usize::from(*is_yes));
                View {
                    title: format!("{}{number}?", choice.title.trim_end_matches('?')),
                    body: Body::List {
                        lines,
                        first: 0,
                        cursor,
                        count: 2,
                        tall_letters: String::new(),
                        longest: 3,
                    },
                }
            }
            Self::Report { title, text, .. } => {
                View { title: title.clone(), body: Body::Message(text.clone()) }
            }
        }
    }
}

/// The text of a number's item, up to where it shows the number that is about to change.
pub(super) fn title_of(text: &Template, task: &Task, readings: &Readings) -> String {
    let is_edited_number =
        |part: &&Part| matches!(part, Part::Value(value, _) if Some(*value) == task.value);
    let before =
        Template(text.0.iter().take_while(|part| !is_edited_number(part)).cloned().collect());
    match readings.write_or_placeholder(&before).trim_end_matches([' ', ':', '=', '(']) {
        words if before.0.len() < text.0.len() && !words.is_empty() => words.into(),
        _ => readings.write_or_placeholder(text),
    }
}
