//! Follows one device from event to event.

use super::codes::*;
use super::{Axis, DeviceKind, Role};
use crate::clock::Moment;
use crate::input::keys::{Action, Hold, Meaning};

/// No hand turns a knob further within one event.
const MAX_DETENTS: u64 = 100;

/// `struct input_event`, without its time.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub kind: u16,
    pub code: u16,
    pub value: i32,
}

/// Where an absolute axis stands, and its ends.
#[derive(Clone, Copy, Debug)]
pub struct AxisPosition {
    pub value: i32,
    pub least: i32,
    pub most: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Key(Meaning, Action),
    /// A step up or down.
    Brightness(i32, Action),
    /// Somebody has used the device. It comes after the keys, which must find the panel still dark.
    Use,
}

/// What the events since the last `SYN_REPORT` have held.
#[derive(Default)]
struct Packet {
    has_a_press: bool,
    has_a_release: bool,
    has_movement: bool,
    /// The kernel has dropped its beginning.
    is_cut: bool,
}

pub struct Translator {
    kind: DeviceKind,
    /// The keys that have a role, and any of a touchscreen's. What else is typed is not kept.
    down: Vec<(u16, Hold)>,
    position: Option<AxisPosition>,
    packet: Packet,
    is_behind: bool,
    effects: Vec<Effect>,
}

impl Translator {
    pub fn new(kind: DeviceKind) -> Self {
        let (down, packet, effects) = Default::default();
        Self { kind, down, position: None, packet, is_behind: true, effects }
    }

    /// Whether it needs `catch_up`: at first, and after the kernel has dropped events.
    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Takes the device's state. A key whose press was not seen says nothing.
    pub fn catch_up(&mut self, down: &[u16], position: Option<AxisPosition>) {
        let up = self.down.iter().map(|(code, _)| *code).filter(|code| !down.contains(code));
        up.collect::<Vec<_>>().into_iter().for_each(|code| self.release(code));
        down.iter().for_each(|code| _ = self.keep(*code, Hold::default()));
        (self.position, self.is_behind) = (position, false);
    }

    /// Whether a finger is on a touchscreen, or one of its keys is held.
    pub fn is_anything_down(&self) -> bool {
        !self.down.is_empty()
    }

    pub fn feed(&mut self, Event { kind, code, value }: Event, now: Moment) {
        match (kind, code, value) {
            (EV_SYN, SYN_DROPPED, _) => (self.packet.is_cut, self.is_behind) = (true, true),
            (EV_SYN, SYN_REPORT, _) => {
                let packet = std::mem::take(&mut self.packet);
                // Letting go is no activity, though a scan code or a last position comes with it.
                if packet.has_a_press || packet.has_movement && !packet.has_a_release {
                    self.effects.push(Effect::Use);
                }
            }
            _ if self.packet.is_cut => {}
            (EV_KEY, _, 0) => {
                self.packet.has_a_release = true;
                self.release(code);
            }
            (EV_KEY, _, 1) => {
                self.packet.has_a_press = true;
                if self.keep(code, Hold::pressed(now)) {
                    self.act(code, Action::Press);
                }
            }
            (EV_REL | EV_ABS | EV_SW, ..) | (EV_MSC, MSC_SCAN, _) => {
                self.packet.has_movement = true;
                let detents = self.detents(kind, code, value);
                let way = if detents > 0 { Meaning::Clockwise } else { Meaning::Counterclockwise };
                for _ in 0..detents.unsigned_abs().min(MAX_DETENTS) {
                    self.effects
                        .extend([Action::Press, Action::Release].map(|a| Effect::Key(way, a)));
                }
            }
            // The kernel's repeats are among these. Not all devices have them, and they never end.
            _ => {}
        }
    }

    /// When a held key next acts.
    pub fn deadline(&self) -> Option<Moment> {
        let with_a_role = self.down.iter().filter(|(code, _)| self.kind.role_of(*code).is_some());
        with_a_role.filter_map(|(_, hold)| hold.deadline()).min()
    }

    /// All since the last call.
    pub fn take_effects(&mut self, now: Moment) -> Vec<Effect> {
        for at in 0..self.down.len() {
            if let Some(action) = self.down[at].1.step(now) {
                self.act(self.down[at].0, action);
            }
        }
        std::mem::take(&mut self.effects)
    }

    /// Notes that a key is down. Tells whether that is news, and worth keeping.
    fn keep(&mut self, code: u16, hold: Hold) -> bool {
        let matters = self.kind == DeviceKind::Touchscreen || self.kind.role_of(code).is_some();
        let is_news = matters && self.down.iter().all(|(own, _)| *own != code);
        self.down.extend(is_news.then_some((code, hold)));
        is_news
    }

    fn release(&mut self, code: u16) {
        let held = self.down.extract_if(.., |(own, _)| *own == code).next();
        if let Some(action) = held.and_then(|(_, mut hold)| hold.let_go()) {
            self.act(code, action);
        }
    }

    fn act(&mut self, code: u16, action: Action) {
        self.effects.extend(match (self.kind.role_of(code), action) {
            (Some(Role::Key(meaning)), _) => Some(Effect::Key(meaning, action)),
            (Some(Role::Brightness(_)), Action::Release) | (None, _) => None,
            (Some(Role::Brightness(step)), _) => Some(Effect::Brightness(step, action)),
        });
    }

    /// Clockwise.
    fn detents(&mut self, kind: u16, code: u16, value: i32) -> i64 {
        match (self.kind, kind, &mut self.position) {
            (DeviceKind::Knob(axis), EV_REL, _) if axis == Axis::Relative(code) => value.into(),
            (DeviceKind::Knob(_), EV_ABS, Some(position)) => {
                let moved =
                    i64::from(value) - i64::from(std::mem::replace(&mut position.value, value));
                let range = i64::from(position.most) - i64::from(position.least);
                // A leap from one end to the other is an axis that wraps round.
                if moved.abs() > 1 && moved.abs() >= range - 1 { -moved.signum() } else { moved }
            }
            _ => 0,
        }
    }
}
