//! Describes what a menu shows, as text that is independent of the panel's size.

use super::screen::{List, Screen};
use crate::file::{Command, ItemKind, Part, Task, Template};
use crate::value::{PLACEHOLDER, Readings};

/// The number of lines that a view includes on each side of the cursor, which is more than any
/// panel shows.
const LINES_AROUND_CURSOR: usize = 16;

/// The title and body that a menu shows at one moment, with readings filled in.
#[derive(Clone, Debug, PartialEq)]
pub struct View {
    pub title: String,
    pub body: Body,
}

/// The part of a menu's view below or beside the title.
#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// A window onto a list, around its cursor.
    List {
        /// The lines near the cursor, starting at index `first`.
        lines: Vec<Line>,
        /// The index in the whole list of the first of `lines`.
        first: usize,
        /// The index in the whole list of the selected line.
        cursor: usize,
        /// The number of lines in the whole list.
        count: usize,
        /// One letter of each kind of writing in the whole list that needs taller lines, such as
        /// Chinese or Arabic.
        tall_letters: String,
        /// The approximate width of the whole list's longest item, in characters.
        longest: usize,
    },
    /// The number editor.
    Number {
        /// The number as text, or `--` if it is not known.
        figure: String,
        /// The most characters that `figure` can have.
        longest: usize,
        /// The number's position in its range, from 0 to 1, or `None` if it is not known.
        fraction: Option<f64>,
    },
    /// A message, such as the progress of a command.
    Message(String),
}

/// One line of a menu list: its text, and the symbol at its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub text: String,
    pub mark: Mark,
}

/// The symbol at the end of a list line, which shows what the item does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    None,
    /// The item opens a submenu or the number editor.
    Opens,
    /// The item's command is running.
    Running,
    /// The line is the Back or Close line.
    Leaves,
}

impl Line {
    /// Returns a line with no symbol.
    fn plain(text: &str) -> Self {
        Self { text: text.into(), mark: Mark::None }
    }
}

impl List {
    /// Returns the lines around the cursor. `is_top_level` is true for the top-level list, whose
    /// exit line reads Close instead of Back.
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
        let first = self.cursor.saturating_sub(LINES_AROUND_CURSOR);
        let count = self.count();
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
    /// Returns what this screen shows. `is_top_level` is true if it is the menu's only open screen.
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
                let range = editor.range;
                let number = editor.number(readings);
                let figure = number.map_or(PLACEHOLDER.into(), |number| range.write(number));
                let fraction = number.map(|number| range.fraction(number));
                View {
                    title: editor.choice.title.clone(),
                    body: Body::Number { figure, longest: range.longest(), fraction },
                }
            }
            Self::Question { choice, is_yes } => {
                let number =
                    choice.number.as_ref().map(|number| format!(" {number}")).unwrap_or_default();
                let lines = vec![Line::plain("No"), Line::plain("Yes")];
                let cursor = usize::from(*is_yes);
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

/// Returns the title for the screens that an item opens: the item's text, cut before the
/// placeholder of the number that is about to change. Returns the whole text if it has no such
/// placeholder, or nothing precedes it.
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
