//! Translates the evdev events of one input device into key actions, brightness steps and activity.

use super::codes::*;
use super::{Axis, DeviceKind, Role};
use crate::clock::Moment;
use crate::input::keys::{Action, Hold, Meaning};

/// The most detents (clicks of a knob) that one event can produce; any more are dropped. No hand
/// turns a knob further within one event.
const MAX_DETENTS: u64 = 100;
/// The value of an `EV_KEY` event when the key comes up.
const VALUE_RELEASED: i32 = 0;
/// The value of an `EV_KEY` event when the key goes down.
const VALUE_PRESSED: i32 = 1;

/// An evdev event: the kernel's `struct input_event`, without its timestamp.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The event type, such as `EV_KEY`.
    pub kind: u16,
    /// The key, axis or marker within that type, such as `KEY_UP`.
    pub code: u16,
    /// The key's state, the relative movement or the absolute position, depending on the type.
    pub value: i32,
}

/// The current position and the range of an absolute axis, in the device's own units.
#[derive(Clone, Copy, Debug)]
pub struct AxisPosition {
    /// The current position.
    pub value: i32,
    /// The axis's minimum value.
    pub min: i32,
    /// The axis's maximum value.
    pub max: i32,
}

/// Something that an input device's events should do to a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// An action of one of the panel's keys. A knob's detent is a press followed by a release.
    Key(Meaning, Action),
    /// A change of brightness by a signed number of percentage points, with the key action that
    /// caused it, which is never `Release`.
    Brightness(i32, Action),
    /// Somebody has used the device, which wakes the panel or keeps it awake. This comes after the
    /// keys of the same packet (the events up to a `SYN_REPORT`), so that they are handled while an
    /// idle panel is still dark.
    Activity,
}

/// A summary of the current packet, which is the events since the last `SYN_REPORT`.
#[derive(Default)]
struct Packet {
    /// Whether any key has gone down.
    has_press: bool,
    /// Whether any key has come up.
    has_release: bool,
    /// Whether an axis or a switch has changed, or a scan code has arrived.
    has_movement: bool,
    /// Whether the kernel has dropped the start of the packet, so that the rest must be ignored.
    is_truncated: bool,
}

/// A key of the device that is currently down.
struct HeldKey {
    /// The key's `KEY_*` or `BTN_*` code.
    code: u16,
    /// The timer for the key's long press and repeats.
    hold: Hold,
}

/// The state machine that turns the events of one input device into [`Effect`]s.
pub struct Translator {
    kind: DeviceKind,
    /// The keys that are down. Only navigation keys, brightness keys and a touchscreen's keys are
    /// tracked, so nothing else that is typed is stored.
    held_keys: Vec<HeldKey>,
    /// The last known position of a knob's absolute axis, or `None` before the first `resync` or if
    /// the device has no such axis.
    position: Option<AxisPosition>,
    packet: Packet,
    /// Whether the tracked state may differ from the device's, until `resync` is called.
    needs_resync: bool,
    /// The effects that are queued for `take_effects`.
    effects: Vec<Effect>,
}

impl Translator {
    /// Creates a translator that does not know the device's state yet, and so needs `resync`.
    pub fn new(kind: DeviceKind) -> Self {
        Self {
            kind,
            held_keys: Vec::new(),
            position: None,
            packet: Packet::default(),
            needs_resync: true,
            effects: Vec::new(),
        }
    }

    /// Returns true if the caller must query the device's state and pass it to `resync`. That is
    /// so at first, and after the kernel has dropped events.
    pub fn needs_resync(&self) -> bool {
        self.needs_resync
    }

    /// Resynchronises with the device, given the codes of the keys that are `down` and the
    /// `position` of a knob's absolute axis (`None` if it has none).
    ///
    /// Tracked keys that are no longer down are released. A key that is down but whose press was
    /// not seen produces no actions.
    pub fn resync(&mut self, down: &[u16], position: Option<AxisPosition>) {
        let held = self.held_keys.iter().map(|key| key.code);
        let released: Vec<u16> = held.filter(|code| !down.contains(code)).collect();
        for code in released {
            self.release(code);
        }
        for &code in down {
            if self.should_track(code) {
                self.held_keys.push(HeldKey { code, hold: Hold::default() });
            }
        }
        self.position = position;
        self.needs_resync = false;
    }

    /// Returns true if a finger is on a touchscreen, or a navigation or brightness key is held.
    pub fn is_anything_down(&self) -> bool {
        !self.held_keys.is_empty()
    }

    /// Processes one event that was read at `now`, and queues its effects for `take_effects`.
    pub fn feed(&mut self, event: Event, now: Moment) {
        let Event { kind, code, value } = event;
        match (kind, code, value) {
            (EV_SYN, SYN_DROPPED, _) => {
                self.packet.is_truncated = true;
                self.needs_resync = true;
            }
            (EV_SYN, SYN_REPORT, _) => {
                let packet = std::mem::take(&mut self.packet);
                // A release is not activity, even though a scan code or a last position comes with
                // it.
                if packet.has_press || (packet.has_movement && !packet.has_release) {
                    self.effects.push(Effect::Activity);
                }
            }
            _ if self.packet.is_truncated => {}
            (EV_KEY, _, VALUE_RELEASED) => {
                self.packet.has_release = true;
                self.release(code);
            }
            (EV_KEY, _, VALUE_PRESSED) => {
                self.packet.has_press = true;
                if self.should_track(code) {
                    self.held_keys.push(HeldKey { code, hold: Hold::pressed(now) });
                    self.queue_action(code, Action::Press);
                }
            }
            (EV_REL | EV_ABS | EV_SW, ..) | (EV_MSC, MSC_SCAN, _) => {
                self.packet.has_movement = true;
                let detents = self.track_knob(event);
                let key = if detents > 0 { Meaning::Clockwise } else { Meaning::Counterclockwise };
                for _ in 0..detents.unsigned_abs().min(MAX_DETENTS) {
                    self.effects.push(Effect::Key(key, Action::Press));
                    self.effects.push(Effect::Key(key, Action::Release));
                }
            }
            // Other events are ignored, including the kernel's key repeats: not every device has
            // those, and they never stop for a stuck key.
            _ => {}
        }
    }

    /// Returns the time of the next long press or repeat of a held key, at which `take_effects`
    /// should be called. Returns `None` if there will be none.
    pub fn deadline(&self) -> Option<Moment> {
        let with_role = self.held_keys.iter().filter(|key| self.kind.role_of(key.code).is_some());
        with_role.filter_map(|key| key.hold.deadline()).min()
    }

    /// Returns the effects that have been queued since the previous call, followed by any long
    /// presses and repeats whose deadline has passed by `now`.
    pub fn take_effects(&mut self, now: Moment) -> Vec<Effect> {
        for index in 0..self.held_keys.len() {
            if let Some(action) = self.held_keys[index].hold.step(now) {
                self.queue_action(self.held_keys[index].code, action);
            }
        }
        std::mem::take(&mut self.effects)
    }

    /// Returns true if the key `code` should be added to `held_keys`: it is a navigation or
    /// brightness key or belongs to a touchscreen, and is not there already.
    fn should_track(&self, code: u16) -> bool {
        let is_relevant = self.kind == DeviceKind::Touchscreen || self.kind.role_of(code).is_some();
        is_relevant && self.held_keys.iter().all(|key| key.code != code)
    }

    /// Stops tracking the key `code`, and queues its release if its press was seen.
    fn release(&mut self, code: u16) {
        let Some(index) = self.held_keys.iter().position(|key| key.code == code) else { return };
        let mut key = self.held_keys.remove(index);
        if let Some(action) = key.hold.release() {
            self.queue_action(code, action);
        }
    }

    /// Queues the effect of `action` on the key `code`, for `take_effects`. Only navigation and
    /// brightness keys have an effect, and the release of a brightness key has none.
    fn queue_action(&mut self, code: u16, action: Action) {
        match self.kind.role_of(code) {
            Some(Role::Key(meaning)) => self.effects.push(Effect::Key(meaning, action)),
            Some(Role::Brightness(step)) if action != Action::Release => {
                self.effects.push(Effect::Brightness(step, action));
            }
            Some(Role::Brightness(_)) | None => {}
        }
    }

    /// Returns the number of detents (clicks) by which `event` turns a knob, where clockwise is
    /// positive, and records the new position of an absolute axis. Returns 0 for any other event or
    /// device.
    fn track_knob(&mut self, event: Event) -> i64 {
        let DeviceKind::Knob(axis) = self.kind else { return 0 };
        match (event.kind, &mut self.position) {
            (EV_REL, _) if axis == Axis::Relative(event.code) => event.value.into(),
            (EV_ABS, Some(position)) => {
                let moved = i64::from(event.value) - i64::from(position.value);
                position.value = event.value;
                // A jump from one end to the other means that the axis has wrapped round, by one
                // detent in the opposite direction.
                let range = i64::from(position.max) - i64::from(position.min);
                let has_wrapped = moved.abs() > 1 && moved.abs() >= range - 1;
                if has_wrapped { -moved.signum() } else { moved }
            }
            _ => 0,
        }
    }
}
