//! Defines key names and actions, and debounces a switch's edges into presses, long presses,
//! repeats and releases. This module does no I/O.

use std::time::Duration;

use crate::clock::{Moment, earliest};
use crate::user_text::Named;

/// The time for which a contact must have no edge (change of level) before its level is trusted.
pub const DEBOUNCE: Duration = Duration::from_millis(10);
/// The minimum time for which a key must be held to make a long press.
const LONG_PRESS: Duration = Duration::from_millis(800);
/// The time between the repeats of a key that stays held after a long press.
const REPEAT_INTERVAL: Duration = Duration::from_millis(150);
/// The time after which a held key is assumed to be stuck, and stops repeating.
const STUCK_AFTER: Duration = Duration::from_secs(20);
/// The period over which edges and presses are counted, to detect a GPIO line that chatters
/// (changes more often than a finger could make it).
const CHATTER_WINDOW: Duration = Duration::from_secs(3);
/// The most edges (changes of level) that a key may make within `CHATTER_WINDOW`. No finger makes
/// more, so a key that does is reported as faulty and ignored for a while.
const MAX_EDGES: usize = 3000;
/// The most presses that a key may make within `CHATTER_WINDOW`. No finger makes more, so a key
/// that does is reported as faulty and ignored for a while.
const MAX_PRESSES: usize = 60;
/// The maximum length of a key's name, in bytes. A longer name is rejected.
const MAX_NAME_BYTES: usize = 32;

/// The name of a motion sensor's key, which keeps its panel awake while it is held.
pub const PRESENCE: &str = "presence";

/// An event in the course of one key press.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The key has gone down.
    Press,
    /// The key has been held long enough for a long press. This happens once for each press.
    Long,
    /// The key is still held after `Long`. This recurs until the key is released or has been held
    /// for so long (`STUCK_AFTER`) that it seems stuck.
    Repeat,
    /// The key has come up.
    Release,
}

impl Action {
    /// Returns the lower-case name by which users and programs know the action.
    pub fn name(self) -> &'static str {
        match self {
            Self::Press => "press",
            Self::Long => "long",
            Self::Repeat => "repeat",
            Self::Release => "release",
        }
    }
}

/// A key name that has a built-in meaning, such as moving through a menu. A key with any other name
/// is only passed on to programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Up,
    Down,
    Left,
    Right,
    Select,
    Back,
    Next,
    /// A knob has turned clockwise by one detent.
    Clockwise,
    /// A knob has turned counterclockwise by one detent.
    Counterclockwise,
}

impl Named for Meaning {
    // These must be in the order of the variants, because `Meaning::name` indexes them.
    const NAMES: &'static [(&'static str, Self)] = &[
        ("up", Self::Up),
        ("down", Self::Down),
        ("left", Self::Left),
        ("right", Self::Right),
        ("select", Self::Select),
        ("back", Self::Back),
        ("next", Self::Next),
        ("clockwise", Self::Clockwise),
        ("counterclockwise", Self::Counterclockwise),
    ];
}

impl Meaning {
    /// The two keys that turning a knob produces.
    pub const KNOB_TURNS: [Self; 2] = [Self::Clockwise, Self::Counterclockwise];

    /// Returns the meaning of the key called `name`, ignoring ASCII case, or `None` if it has none.
    /// Unlike `Named::from_name`, this does not spend time on building an error message.
    pub fn from_key_name(name: &str) -> Option<Self> {
        Self::NAMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, meaning)| *meaning)
    }

    /// Returns the lower-case name of the key that has this meaning.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Returns true if the key should act repeatedly while it is held. `Select` and `Back` do not.
    pub fn repeats(self) -> bool {
        !matches!(self, Self::Select | Self::Back)
    }
}

/// Checks that `name` is a valid key name: 1 to 32 bytes, without whitespace or control characters.
///
/// The error is the rest of a sentence, in front of which the caller puts the name.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_forbidden = |c: char| c.is_control() || c.is_whitespace();
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.contains(is_forbidden) {
        Ok(())
    } else {
        Err(format!(
            "is no name for a key; use one word of up to {MAX_NAME_BYTES} bytes, such as up or select"
        ))
    }
}

/// The timer that produces the long press, the repeats and the release of a held key.
///
/// The default value produces no actions. It stands for a key that is up, or that was already down
/// when it was first seen.
#[derive(Default)]
pub struct Hold {
    /// The time of the press, or `None` if no press was seen.
    pressed_at: Option<Moment>,
    /// The next `Long` or `Repeat` action and its time, or `None` if no more will come.
    next: Option<(Moment, Action)>,
}

impl Hold {
    /// Starts the timer for a key that has been pressed at `now`.
    pub fn pressed(now: Moment) -> Self {
        Self { pressed_at: Some(now), next: Some((now + LONG_PRESS, Action::Long)) }
    }

    /// Returns the time of the next `Long` or `Repeat` action, or `None` if no more will come.
    pub fn deadline(&self) -> Option<Moment> {
        self.next.map(|(at, _)| at)
    }

    /// Returns the `Long` or `Repeat` action if its deadline has passed, and otherwise `None`.
    /// After an action, it schedules the next repeat, unless the key has been held for
    /// `STUCK_AFTER`.
    pub fn step(&mut self, now: Moment) -> Option<Action> {
        let (deadline, action) = self.next?;
        if now < deadline {
            return None;
        }
        let may_repeat = self.pressed_at.is_some_and(|at| now < at + STUCK_AFTER);
        self.next = may_repeat.then_some((now + REPEAT_INTERVAL, Action::Repeat));
        Some(action)
    }

    /// Stops the timer. Returns `Release` if the key's press was seen, and `None` otherwise.
    pub fn release(&mut self) -> Option<Action> {
        let was_pressed = self.pressed_at.is_some();
        *self = Self::default();
        was_pressed.then_some(Action::Release)
    }
}

/// Counts events within a window of `CHATTER_WINDOW`, to detect a line that changes too often.
#[derive(Default)]
pub(crate) struct ChatterCounter {
    /// The time at which the current window began.
    since: Moment,
    /// The number of edges or presses counted in the period of `CHATTER_WINDOW` that began at
    /// `since`. It is not reset until the first call of `add` after that period.
    pub count: usize,
}

impl ChatterCounter {
    /// Adds `count` events, after starting a new window if the current one has expired.
    pub fn add(&mut self, count: usize, now: Moment) {
        if now > self.since + CHATTER_WINDOW {
            *self = Self { since: now, count: 0 };
        }
        self.count += count;
    }
}

/// The state machine that turns the bouncing edges of one switch into key actions.
#[derive(Default)]
pub struct Debouncer {
    /// The debounced state of the key.
    is_down: bool,
    /// The time at which to read the level if no further edge comes, or `None` if it is stable.
    settles_at: Option<Moment>,
    /// The timer for the long press and the repeats of the current press.
    hold: Hold,
    /// The number of recent raw edges.
    edges: ChatterCounter,
    /// The number of recent debounced presses.
    presses: ChatterCounter,
}

impl Debouncer {
    /// Creates a debouncer for a key in the given state. A key that is already down produces no
    /// actions, not even a release, until it is pressed again.
    pub fn new(is_down: bool) -> Self {
        Self { is_down, ..Self::default() }
    }

    /// Records `count` edges of the line, and restarts the debounce timer. A `count` of 0 only
    /// schedules a reading of the level.
    pub fn record_edges(&mut self, count: usize, now: Moment) {
        self.edges.add(count, now);
        self.settles_at = Some(now + DEBOUNCE);
    }

    /// Returns true if the line has made more edges or presses within `CHATTER_WINDOW` than a
    /// finger could (`MAX_EDGES`, `MAX_PRESSES`).
    pub fn is_chattering(&self) -> bool {
        self.edges.count > MAX_EDGES || self.presses.count > MAX_PRESSES
    }

    /// Returns the time of the next call of `step`, or `None` if only an edge can cause an action.
    pub fn deadline(&self) -> Option<Moment> {
        earliest([self.settles_at, self.hold.deadline()])
    }

    /// Advances the timers to `now`, and returns the action that results, if any.
    ///
    /// The callback `read_is_down` reads the line. It is called only once the contact has settled,
    /// and its error is passed on.
    pub fn step<E>(
        &mut self,
        now: Moment,
        read_is_down: impl FnOnce() -> Result<bool, E>,
    ) -> Result<Option<Action>, E> {
        let has_settled = self.settles_at.is_some_and(|at| at <= now);
        if has_settled {
            self.settles_at = None;
            let is_down = read_is_down()?;
            if is_down != self.is_down {
                self.is_down = is_down;
                if !is_down {
                    return Ok(self.hold.release());
                }
                self.hold = Hold::pressed(now);
                self.presses.add(1, now);
                return Ok(Some(Action::Press));
            }
        }
        Ok(self.hold.step(now))
    }

    /// Ends the current press without waiting for an edge, for example when the line is closed.
    /// Returns `Release`, or `None` if no press was in progress.
    pub fn release(&mut self) -> Option<Action> {
        self.hold.release()
    }
}
