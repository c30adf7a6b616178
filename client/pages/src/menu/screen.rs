//! The kinds of screen that a menu can show, and their state.

use std::sync::Arc;

use paneld_core::clock::Moment;
use paneld_core::text::is_double_width;
use paneld_render::font_file::needs_shaping;

use super::number::Range;
use crate::file::{Command, MenuItem, Part, Task, Template};
use crate::layout::is_asian;
use crate::value::Readings;

/// A menu item that the user has chosen, with the number entered for it.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The item's index in its list.
    pub place: usize,
    /// The item's text, for the titles of the screens that follow.
    pub title: String,
    pub task: Task,
    /// The number that the user entered, as text, or `None` if the item asks for none.
    pub number: Option<String>,
}

/// One screen on a menu's stack.
pub enum Screen {
    List(List),
    Number(Editor),
    /// A Yes or No question that confirms `choice`. `is_yes` is true while the cursor is on Yes.
    Question {
        choice: Choice,
        is_yes: bool,
    },
    /// The progress of a command. Any key dismisses it.
    Report {
        /// The command that the report is about.
        of: Command,
        title: String,
        text: String,
        /// When the report disappears by itself, or `None` if it stays.
        until: Option<Moment>,
    },
}

/// A screen that lists menu items.
pub struct List {
    pub title: Template,
    pub items: Arc<[MenuItem]>,
    /// The index of the selected line.
    pub cursor: usize,
    /// True if a Back or Close line follows the items, because the panel has no key for going back.
    pub has_back_line: bool,
    /// One letter of each kind of writing in the list that needs taller lines, such as Chinese or
    /// Arabic, so that the line height does not change as the list scrolls.
    pub tall_letters: String,
    /// The approximate width of the longest item, in characters.
    pub longest: usize,
}

/// A screen on which the user sets a number.
pub struct Editor {
    /// The choice that the number will complete.
    pub choice: Choice,
    pub range: Range,
    /// The number that the user has set, in units of the range's last decimal place. It is `None`
    /// until the first move, and the value's reading shows instead.
    pub set: Option<i64>,
}

impl List {
    pub fn new(title: Template, items: Arc<[MenuItem]>, has_back_line: bool) -> Self {
        let mut longest = 0;
        let mut letters = String::new();
        for item in items.iter() {
            let cells = item.text.0.iter().map(|part| match part {
                Part::Words(words) if words.is_ascii() => words.len(),
                Part::Words(words) => {
                    letters += words;
                    words.chars().map(|c| 1 + usize::from(is_double_width(c))).sum()
                }
                // Guess the width of a placeholder, so that the font does not change with its
                // reading.
                _ => 5,
            });
            longest = longest.max(cells.sum());
        }
        let tall_letters = [is_asian, needs_shaping]
            .into_iter()
            .filter_map(|is| letters.chars().find(|c| is(*c)))
            .collect();
        Self { title, items, cursor: 0, has_back_line, tall_letters, longest }
    }

    /// Returns the number of lines, including any Back or Close line. It is at least 1.
    pub fn count(&self) -> usize {
        (self.items.len() + usize::from(self.has_back_line)).max(1)
    }
}

impl Editor {
    /// Returns the current number in units of the range's last decimal place: the one set by the
    /// user, or else the value's reading, or the minimum if the item has no value. Returns `None`
    /// while that reading is needed and has no number.
    pub fn number(&self, readings: &Readings) -> Option<i64> {
        let Some(value) = self.choice.task.value else {
            return self.set.or(Some(self.range.least()));
        };
        self.set.or(readings.latest[value].number().map(|number| self.range.nearest(number)))
    }
}
