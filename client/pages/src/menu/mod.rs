//! The menu of `panelctl menu` and of the status pages: a state machine that turns keys and time
//! into a view to draw and the user's choice.

mod controls;
mod geometry;
mod line;
mod number;
mod painter;
mod screen;
mod speed;
mod view;

use std::sync::Arc;
use std::time::Duration;

pub use controls::Controls;
use controls::Role;
pub use number::Range;
pub use painter::MenuPainter;
use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::{Action, Meaning};
pub use screen::Choice;
use screen::{Editor, List, Screen};
use speed::Speed;
pub use view::{Body, Line, Mark, View};

use crate::file::{Command, ItemKind, MenuItem, Task, Template};
use crate::value::{Reading, Readings};

/// The default time after which a menu closes if no key is pressed.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long the report of a successful command stays on the panel.
const DONE_SHOWS_FOR: Duration = Duration::from_secs(2);
/// How long keys cannot choose or leave after a "Done" report has expired. A press in that time was
/// meant to dismiss the report.
const REACTION_TIME: Duration = Duration::from_millis(400);
/// How long a failure report that interrupts another screen ignores keys. Without it, the next
/// detent would dismiss the report unseen.
const MIN_FAILURE_TIME: Duration = Duration::from_millis(1500);
/// A held key accelerates only through a list that has more lines than this.
const LONG_LIST: i64 = 100;

/// The state of a menu item's command, as reported to the user.
pub enum Progress {
    Running,
    Done,
    /// The command failed, for this reason.
    Failed(String),
}

impl Progress {
    /// Returns the message to show, with its icon.
    pub fn words(&self) -> String {
        match self {
            Self::Running => "⏳ Running".into(),
            Self::Done => "✅ Done".into(),
            Self::Failed(why) => format!("❌ {why}"),
        }
    }
}

/// The outside state that a menu needs to handle a key or build its view.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub readings: &'a Readings,
    /// A callback that returns true if the given command is already running.
    pub is_running: &'a dyn Fn(&Command) -> bool,
    pub now: Moment,
}

/// An open menu: a stack of screens that keys navigate. It chooses commands, but does not run them.
pub struct Menu {
    controls: Controls,
    /// The stack of screens, of which the last is visible. It is empty once the menu has closed.
    screens: Vec<Screen>,
    /// The held keys whose press happened on the current screen. Repeats and releases of other keys
    /// are ignored.
    held: Vec<Meaning>,
    /// The acceleration of a held key or a fast turn of the knob.
    speed: Speed,
    /// The idle time after which the menu closes, or `None` for no limit.
    time: Option<Duration>,
    /// The time of the last key or report, from which the idle time counts.
    last_use: Moment,
    /// The time until which keys can move but not choose or leave, so that a press meant for a
    /// "Done" message that has just expired does no harm.
    chooses_nothing_until: Moment,
    /// The time until which keys cannot dismiss the message that a command has failed, so that it
    /// is seen.
    keeps_report_until: Moment,
}

impl Menu {
    /// Opens a menu of `items`. It closes after `time` without a key, or never if that is `None`.
    pub fn new(
        title: Template,
        items: Arc<[MenuItem]>,
        controls: Controls,
        time: Option<Duration>,
        now: Moment,
    ) -> Self {
        let list = List::new(title, items, !controls.has_role(Role::Leave, false));
        Self::with_screen(Screen::List(list), controls, time, now)
    }

    /// Opens a menu that only asks for a number in `range`, beginning at `start`. It closes after
    /// `time` without a key, or never if that is `None`.
    pub fn for_number(
        title: String,
        (range, start): (Range, f64),
        controls: Controls,
        time: Option<Duration>,
        now: Moment,
    ) -> Self {
        let choice = Choice { place: 0, title, task: Task::default(), number: None };
        Self::with_screen(
            Screen::Number(Editor { choice, range, set: Some(range.nearest(start)) }),
            controls,
            time,
            now,
        )
    }

    /// Opens a menu whose first screen is `screen`.
    fn with_screen(
        screen: Screen,
        controls: Controls,
        time: Option<Duration>,
        now: Moment,
    ) -> Self {
        Self {
            controls,
            screens: vec![screen],
            held: Vec::new(),
            speed: Speed::default(),
            time,
            last_use: now,
            chooses_nothing_until: now,
            keeps_report_until: now,
        }
    }

    pub fn is_open(&self) -> bool {
        !self.screens.is_empty()
    }

    /// Returns what the menu shows now, or `None` once it has closed.
    pub fn view(&self, context: Context<'_>) -> Option<View> {
        Some(self.screens.last()?.view(
            self.screens.len() == 1,
            context.readings,
            context.is_running,
        ))
    }

    /// Returns the indices of the values that the innermost open list shows, or that its items take
    /// their initial numbers from.
    pub fn values(&self) -> Vec<usize> {
        self.list()
            .map(|list| {
                list.items.iter().flat_map(MenuItem::values).chain(list.title.values()).collect()
            })
            .unwrap_or_default()
    }

    /// Returns true if the innermost open list shows the time or the date.
    pub fn shows_clock(&self) -> bool {
        self.list().is_some_and(|list| {
            list.title.shows_clock() || list.items.iter().any(|item| item.text.shows_clock())
        })
    }

    /// Returns the innermost open list, even if another screen covers it.
    fn list(&self) -> Option<&List> {
        self.screens
            .iter()
            .rev()
            .find_map(|screen| if let Screen::List(list) = screen { Some(list) } else { None })
    }

    /// Applies the timeouts that have expired by `now`, which close the menu or remove a command's
    /// "Done" message. Returns the next deadline, if there is one.
    pub fn advance(&mut self, now: Moment) -> Option<Moment> {
        let closes = self.time.and_then(|time| self.last_use.checked_add(time));
        if closes.is_some_and(|at| at <= now) {
            self.screens.clear();
        }
        let end_of =
            |screen: &Screen| if let Screen::Report { until, .. } = screen { *until } else { None };
        if let Some(end) = self.screens.last().and_then(end_of).filter(|end| *end <= now) {
            self.chooses_nothing_until = end + REACTION_TIME;
        }
        self.screens.retain(|screen| end_of(screen).is_none_or(|at| at > now));
        earliest([closes, self.screens.last().and_then(end_of)]).filter(|_| self.is_open())
    }

    /// Shows the progress of `command` under `title`, replacing any earlier message about that
    /// command.
    pub fn report(&mut self, command: &Command, title: &str, progress: &Progress, now: Moment) {
        let is_same_command = |screen: &Screen| matches!(screen, Screen::Report { of, .. } if of.words == command.words);
        if matches!(progress, Progress::Failed(_))
            && !self.screens.last().is_some_and(is_same_command)
        {
            self.keeps_report_until = now + MIN_FAILURE_TIME;
        }
        self.screens.retain(|screen| !is_same_command(screen));
        let until = matches!(progress, Progress::Done).then_some(now + DONE_SHOWS_FOR);
        self.screens.push(Screen::Report {
            of: command.clone(),
            title: title.into(),
            text: progress.words(),
            until,
        });
        (self.last_use, self.held) = (now, Vec::new());
    }

    /// Handles a key event. Returns the user's choice if the event completes one, and the caller
    /// then runs its command. Returns `None` if the event only navigates, closes the menu or is
    /// ignored.
    pub fn handle_key(
        &mut self,
        key: Meaning,
        action: Action,
        context: Context<'_>,
    ) -> Option<Choice> {
        self.advance(context.now);
        let in_number_editor = matches!(self.screens.last()?, Screen::Number(_));
        let role = self.role(key, action, in_number_editor)?;
        self.last_use = context.now;
        self.speed.note(key, action, context.now);
        if let Some(Screen::Report { .. }) = self.screens.last() {
            return (context.now >= self.keeps_report_until)
                .then(|| self.act(Role::Leave, context))?;
        }
        match role {
            Role::Forward => self.step(1, key, action, context.readings),
            Role::Backward => self.step(-1, key, action, context.readings),
            _ if context.now < self.chooses_nothing_until => {}
            role => return self.act(role, context),
        }
        None
    }

    /// Updates the set of held keys, and returns what this key event does in the menu, or `None` if
    /// it does nothing.
    fn role(&mut self, key: Meaning, action: Action, in_number_editor: bool) -> Option<Role> {
        let (role, was_held) =
            (self.controls.role(key, in_number_editor), self.held.contains(&key));
        let may_be_long = self.controls.long_chooser() == Some(key);
        match action {
            Action::Press if !was_held => self.held.push(key),
            Action::Release => self.held.retain(|held| *held != key),
            _ => {}
        }
        match action {
            Action::Press if !may_be_long => Some(role),
            Action::Release if was_held && may_be_long => Some(role),
            Action::Long if was_held && may_be_long => Some(Role::Choose),
            Action::Repeat if was_held && matches!(role, Role::Forward | Role::Backward) => {
                Some(role)
            }
            _ => None,
        }
    }

    /// Moves the cursor, changes the number or toggles Yes and No. `way` is 1 for forward and -1
    /// for backward.
    fn step(&mut self, way: i64, key: Meaning, action: Action, readings: &Readings) {
        match self.screens.last_mut() {
            Some(Screen::List(list)) => {
                // Each detent moves one line, so that a knob goes as far as it is turned.
                let count = list.count() as i64;
                let stride = if action == Action::Repeat && count > LONG_LIST {
                    self.speed.stride(count)
                } else {
                    1
                };
                list.cursor = (list.cursor as i64 + way * stride).rem_euclid(count) as usize;
            }
            Some(Screen::Number(editor)) => {
                let is_awaited = |value: usize| readings.latest[value] == Reading::Awaited;
                let steps = way * self.speed.stride(editor.range.steps());
                let wraps = self.controls.is_only_direction(key);
                editor.set = match editor.number(readings) {
                    Some(number) => Some(editor.range.moved(number, steps, wraps)),
                    None if editor.choice.task.value.is_some_and(is_awaited) => None,
                    None => Some(editor.range.least()),
                };
            }
            // Ignore repeats, so that a held key cannot stop on Yes by chance.
            Some(Screen::Question { is_yes, .. }) => *is_yes ^= action != Action::Repeat,
            Some(Screen::Report { .. }) | None => {}
        }
    }

    /// Handles a key that chooses, enters or leaves, and returns the item whose command should now
    /// run, or `None` if the key at most changes the screen. Keys that are held do nothing more
    /// until they are pressed again.
    fn act(&mut self, role: Role, context: Context<'_>) -> Option<Choice> {
        self.held.clear();
        let screen = self.screens.pop()?;
        match (screen, role) {
            (_, Role::Leave) => None,
            (Screen::List(list), _) => {
                let place = list.cursor;
                let item = list.items.get(list.cursor)?.clone();
                self.screens.push(Screen::List(list));
                self.open(place, item, role, context)
            }
            (screen, Role::Enter) => {
                self.screens.push(screen);
                None
            }
            (Screen::Number(editor), _) => {
                let number = editor.range.write(editor.number(context.readings)?);
                self.confirm(Choice { number: Some(number), ..editor.choice })
            }
            (Screen::Question { choice, is_yes }, _) => is_yes.then_some(choice),
            (Screen::Report { .. }, _) => None,
        }
    }

    /// Activates `item`, which is at index `place` of its list. Returns a choice if its command
    /// should run at once; otherwise returns `None`, after opening any submenu, number editor,
    /// confirmation or "Running" message that is needed.
    fn open(
        &mut self,
        place: usize,
        item: MenuItem,
        role: Role,
        context: Context<'_>,
    ) -> Option<Choice> {
        let task = match item.kind {
            ItemKind::Nothing => return None,
            ItemKind::Task(task) => task,
            ItemKind::Open(items) => {
                let list = List::new(item.text, items, !self.controls.has_role(Role::Leave, false));
                self.screens.push(Screen::List(list));
                return None;
            }
        };
        let choice = Choice {
            place,
            title: view::title_of(&item.text, &task, context.readings),
            task,
            number: None,
        };
        match choice.task.number {
            _ if (context.is_running)(&choice.task.command) => {
                self.report(&choice.task.command, &choice.title, &Progress::Running, context.now);
            }
            Some(range) => self.screens.push(Screen::Number(Editor { choice, range, set: None })),
            None if role == Role::Enter && !choice.task.needs_confirmation => {}
            None => return self.confirm(choice),
        }
        None
    }

    /// Returns `choice` if it needs no confirmation. Otherwise opens the Yes or No question, and
    /// returns `None`.
    fn confirm(&mut self, choice: Choice) -> Option<Choice> {
        if !choice.task.needs_confirmation {
            return Some(choice);
        }
        self.screens.push(Screen::Question { choice, is_yes: false });
        None
    }
}
