//! From a switch's edges to presses. Nothing here does I/O.

use std::time::Duration;

use crate::clock::{Moment, earliest};
use crate::words::Named;

/// A contact has settled when it has had no edge for so long.
pub const DEBOUNCE: Duration = Duration::from_millis(10);
const LONG_PRESS: Duration = Duration::from_millis(800);
const REPEAT_INTERVAL: Duration = Duration::from_millis(150);
/// A key that is held for longer is taken to be stuck, and repeats no more.
const STUCK_AFTER: Duration = Duration::from_secs(20);
/// No finger makes so many edges or presses within this time.
const CHATTER_WINDOW: Duration = Duration::from_secs(3);
const MAX_EDGES: usize = 3000;
const MAX_PRESSES: usize = 60;
const MAX_NAME_BYTES: usize = 32;

/// The name of a motion sensor's key, which keeps its panel awake while it is held.
pub const PRESENCE: &str = "presence";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Press,
    Long,
    Repeat,
    Release,
}

impl Action {
    pub fn name(self) -> &'static str {
        ["press", "long", "repeat", "release"][self as usize]
    }
}

/// The keys that have a meaning. Any other name is only passed on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Up,
    Down,
    Left,
    Right,
    Select,
    Back,
    Next,
    Clockwise,
    Counterclockwise,
}

impl Named for Meaning {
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
    pub const OF_A_KNOB: [Self; 2] = [Self::Clockwise, Self::Counterclockwise];

    /// Like `named`, but it spends no time on what to say of any other name.
    pub fn of(name: &str) -> Option<Self> {
        Self::NAMES
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name))
            .map(|(_, meaning)| *meaning)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Whether it acts again while it is held. One that chooses or goes back does not.
    pub fn repeats(self) -> bool {
        !matches!(self, Self::Select | Self::Back)
    }
}

/// The error completes a sentence that begins with the name.
pub fn check_name(name: &str) -> Result<(), String> {
    if (1..=MAX_NAME_BYTES).contains(&name.len())
        && !name.contains(|c: char| c.is_control() || c.is_whitespace())
    {
        Ok(())
    } else {
        Err(format!(
            "is no name for a key; use one word of up to {MAX_NAME_BYTES} bytes, such as up or select"
        ))
    }
}

/// Times a key that is down. One that was down from the start has the default, which says nothing.
#[derive(Default)]
pub struct Hold {
    pressed_at: Option<Moment>,
    /// The next `Long` or `Repeat`.
    next: Option<(Moment, Action)>,
}

impl Hold {
    pub fn pressed(now: Moment) -> Self {
        Self { pressed_at: Some(now), next: Some((now + LONG_PRESS, Action::Long)) }
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.next.map(|(at, _)| at)
    }

    pub fn step(&mut self, now: Moment) -> Option<Action> {
        let (_, action) = self.next.take_if(|(at, _)| *at <= now)?;
        let may_repeat = self.pressed_at.is_some_and(|at| now < at + STUCK_AFTER);
        self.next = may_repeat.then_some((now + REPEAT_INTERVAL, Action::Repeat));
        Some(action)
    }

    pub fn let_go(&mut self) -> Option<Action> {
        std::mem::take(self).pressed_at.map(|_| Action::Release)
    }
}

/// Counts what happens within `CHATTER`.
#[derive(Default)]
pub(crate) struct ChatterCounter {
    since: Moment,
    pub count: usize,
}

impl ChatterCounter {
    pub fn add(&mut self, count: usize, now: Moment) {
        if now > self.since + CHATTER_WINDOW {
            *self = Self { since: now, count: 0 };
        }
        self.count += count;
    }
}

#[derive(Default)]
pub struct Debouncer {
    is_down: bool,
    settles_at: Option<Moment>,
    hold: Hold,
    edges: ChatterCounter,
    presses: ChatterCounter,
}

impl Debouncer {
    pub fn new(is_down: bool) -> Self {
        Self { is_down, ..Self::default() }
    }

    pub fn note_edges(&mut self, count: usize, now: Moment) {
        self.edges.add(count, now);
        self.settles_at = Some(now + DEBOUNCE);
    }

    pub fn chatters(&self) -> bool {
        self.edges.count > MAX_EDGES || self.presses.count > MAX_PRESSES
    }

    /// When `step` next has something to do.
    pub fn deadline(&self) -> Option<Moment> {
        earliest([self.settles_at, self.hold.deadline()])
    }

    /// `is_down` is asked only once the contact has settled.
    pub fn step<E>(
        &mut self,
        now: Moment,
        is_down: impl FnOnce() -> Result<bool, E>,
    ) -> Result<Option<Action>, E> {
        if self.settles_at.take_if(|at| *at <= now).is_some() && is_down()? != self.is_down {
            self.is_down = !self.is_down;
            if !self.is_down {
                return Ok(self.let_go());
            }
            self.hold = Hold::pressed(now);
            self.presses.add(1, now);
            return Ok(Some(Action::Press));
        }
        Ok(self.hold.step(now))
    }

    /// Ends a press, as for a line that is given up.
    pub fn let_go(&mut self) -> Option<Action> {
        self.hold.let_go()
    }
}
