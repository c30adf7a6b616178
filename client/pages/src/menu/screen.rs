//! The screens that a menu goes through.

use std::sync::Arc;

use paneld_core::clock::Moment;
use paneld_core::text::is_wide;
use paneld_render::font_file::needs_shaping;

use super::number::Range;
use crate::file::{Command, MenuItem, Part, Task, Template};
use crate::layout::is_asian;
use crate::value::Readings;

#[derive(Clone, Debug)]
pub struct Choice {
    /// The item's, in its list.
    pub place: usize,
    pub title: String,
    pub task: Task,
    pub number: Option<String>,
}

pub enum Screen {
    List(List),
    Number(Editor),
    Question {
        choice: Choice,
        is_yes: bool,
    },
    /// How a command is doing. Any key takes it away.
    Report {
        of: Command,
        title: String,
        text: String,
        until: Option<Moment>,
    },
}

pub struct List {
    pub title: Template,
    pub items: Arc<[MenuItem]>,
    pub cursor: usize,
    /// A last line goes back.
    pub has_back_line: bool,
    /// A letter of each script in it that needs higher lines, so that those do not change as it scrolls.
    pub tall_letters: String,
    /// About how many cells its longest item takes.
    pub longest: usize,
}

pub struct Editor {
    pub choice: Choice,
    pub range: Range,
    /// Until the user has moved it, it is the reading.
    pub set: Option<i64>,
}

impl List {
    pub fn new(title: Template, items: Arc<[MenuItem]>, has_back_line: bool) -> Self {
        let (mut longest, mut letters) = (0, String::new());
        for item in items.iter() {
            let cells = item.text.0.iter().map(|part| match part {
                Part::Words(words) if words.is_ascii() => words.len(),
                Part::Words(words) => {
                    letters += words;
                    words.chars().map(|c| 1 + usize::from(is_wide(c))).sum()
                }
                // A guess, so that the type does not change with a reading.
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

    pub fn count(&self) -> usize {
        (self.items.len() + usize::from(self.has_back_line)).max(1)
    }
}

impl Editor {
    /// `None` while its value has no reading.
    pub fn number(&self, readings: &Readings) -> Option<i64> {
        let Some(value) = self.choice.task.value else {
            return self.set.or(Some(self.range.least()));
        };
        self.set.or(readings.latest[value].number().map(|number| self.range.nearest(number)))
    }
}
