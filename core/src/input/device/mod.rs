//! Classifies Linux input devices, and maps their events to a panel's keys. This module does no
//! I/O.

pub mod codes;
mod translator;

use codes::*;
pub use translator::{AxisPosition, Effect, Event, Translator};

use crate::input::keys::Meaning;

/// The fewest letter keys that a device needs to count as a keyboard, whose typing is not passed
/// on. A keypad has up to six, A to F.
const MIN_KEYBOARD_LETTERS: usize = 10;
/// The amount by which a brightness key changes the brightness, in percentage points.
const BRIGHTNESS_STEP: i32 = 10;

/// The capabilities that an input device advertises, as codes from `linux/input-event-codes.h`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Capabilities {
    /// The `KEY_*` and `BTN_*` codes that the device can send.
    pub keys: Vec<u16>,
    /// The `REL_*` codes that the device can send.
    pub relative_axes: Vec<u16>,
    /// The `ABS_*` codes that the device can send.
    pub absolute_axes: Vec<u16>,
    /// The device's `INPUT_PROP_*` properties.
    pub properties: Vec<u16>,
}

/// The class of an input device, which decides what its events do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceKind {
    /// A full keyboard. It only wakes the panel and changes the brightness, so that typing is
    /// neither leaked to programs nor acted on.
    Keyboard,
    /// A touchscreen. A touch counts as activity, and its position is ignored.
    Touchscreen,
    /// A device with exactly one axis, whose movement is reported as the detents (clicks) of a
    /// rotary knob.
    Knob(Axis),
    /// Any other device, such as a keypad, a remote control or a mouse.
    Other,
}

/// An axis of an input device, identified by its event code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// An axis that reports movements, with its `REL_*` code.
    Relative(u16),
    /// An axis that reports positions, with its `ABS_*` code.
    Absolute(u16),
}

/// What a key does besides waking the panel.
#[derive(Clone, Copy)]
enum Role {
    /// The key acts as this built-in navigation key of the panel, such as `up` or `select`.
    Key(Meaning),
    /// The key changes the brightness by this many percentage points. A negative step dims.
    Brightness(i32),
}

impl Capabilities {
    /// Classifies the device by its capabilities.
    pub fn kind(&self) -> DeviceKind {
        if self.is_keyboard() {
            DeviceKind::Keyboard
        } else if self.is_touchscreen() {
            DeviceKind::Touchscreen
        } else if let [axis] = self.axes()[..] {
            DeviceKind::Knob(axis)
        } else {
            DeviceKind::Other
        }
    }

    /// Returns the built-in navigation keys (such as `up` or `clockwise`) that this device can
    /// produce. The list may contain duplicates.
    pub fn meanings(&self) -> Vec<Meaning> {
        let kind = self.kind();
        let keys = self.keys.iter().filter_map(|code| match kind.role_of(*code)? {
            Role::Key(meaning) => Some(meaning),
            Role::Brightness(_) => None,
        });
        let mut meanings: Vec<Meaning> = keys.collect();
        if matches!(kind, DeviceKind::Knob(_)) {
            meanings.extend(Meaning::KNOB_TURNS);
        }
        meanings
    }

    /// Returns true if the device has at least `MIN_KEYBOARD_LETTERS` letter keys, which makes it a
    /// keyboard rather than a keypad.
    fn is_keyboard(&self) -> bool {
        let is_letter = |code: &&u16| LETTERS.iter().any(|row| row.contains(code));
        self.keys.iter().filter(is_letter).count() >= MIN_KEYBOARD_LETTERS
    }

    /// Returns true if the device senses touches on a screen, unlike a touchpad or a tablet.
    fn is_touchscreen(&self) -> bool {
        let has_key = |key| self.keys.contains(&key);
        let has_property = |property| self.properties.contains(&property);
        if has_property(INPUT_PROP_DIRECT) {
            return has_key(BTN_TOUCH) || has_key(BTN_LEFT);
        }
        // Older drivers do not set `INPUT_PROP_DIRECT`, and resistive overlays on USB present
        // themselves as a mouse with absolute axes.
        let is_absolute_mouse =
            has_key(BTN_LEFT) && self.absolute_axes.len() > 1 && self.relative_axes.is_empty();
        let is_touchpad_or_tablet = has_key(BTN_TOOL_FINGER) || has_property(INPUT_PROP_POINTER);
        (has_key(BTN_TOUCH) || is_absolute_mouse) && !is_touchpad_or_tablet
    }

    /// Returns the device's axes, without the high-resolution duplicates of its wheels.
    fn axes(&self) -> Vec<Axis> {
        let relative = self.relative_axes.iter().filter(|code| !HI_RES_WHEELS.contains(code));
        let absolute = self.absolute_axes.iter().copied().map(Axis::Absolute);
        relative.copied().map(Axis::Relative).chain(absolute).collect()
    }
}

impl DeviceKind {
    /// Returns what the key `code` does on this kind of device, or `None` if it only wakes the
    /// panel.
    ///
    /// This is an allowlist: no other key ever leaves the daemon. A keypad's 2, 4, 6 and 8 are not
    /// treated as arrows, because they may be digits of a PIN.
    fn role_of(self, code: u16) -> Option<Role> {
        Some(match code {
            KEY_BRIGHTNESSUP => Role::Brightness(BRIGHTNESS_STEP),
            KEY_BRIGHTNESSDOWN => Role::Brightness(-BRIGHTNESS_STEP),
            _ if self == Self::Keyboard => return None,
            KEY_UP => Role::Key(Meaning::Up),
            KEY_DOWN => Role::Key(Meaning::Down),
            KEY_LEFT => Role::Key(Meaning::Left),
            KEY_RIGHT => Role::Key(Meaning::Right),
            KEY_ENTER | KEY_KPENTER | KEY_OK | KEY_SELECT => Role::Key(Meaning::Select),
            KEY_ESC | KEY_EXIT | KEY_BACK => Role::Key(Meaning::Back),
            _ => return None,
        })
    }
}
