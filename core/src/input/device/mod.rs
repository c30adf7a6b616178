//! What the events of a Linux input device mean to a panel. Nothing here does I/O.

pub mod codes;
mod translator;

use codes::*;
pub use translator::{AxisPosition, Effect, Event, Translator};

use crate::input::keys::Meaning;

/// A keypad has up to six letters, A to F.
const MIN_KEYBOARD_LETTERS: usize = 10;
const BRIGHTNESS_STEP: i32 = 10;

/// The codes that a device says it can send.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Abilities {
    pub keys: Vec<u16>,
    pub relative_axes: Vec<u16>,
    pub absolute_axes: Vec<u16>,
    pub properties: Vec<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeviceKind {
    /// It only wakes and dims, so that typing is neither overheard nor obeyed.
    Keyboard,
    Touchscreen,
    /// It has only one axis.
    Knob(Axis),
    /// Such as a keypad, a remote control or a mouse.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Relative(u16),
    Absolute(u16),
}

/// What a key does besides waking the panel.
#[derive(Clone, Copy)]
enum Role {
    Key(Meaning),
    Brightness(i32),
}

impl Abilities {
    pub fn kind(&self) -> DeviceKind {
        let is_a_letter = |code: &&u16| LETTERS.iter().any(|row| row.contains(code));
        let (has, is) =
            (|key| self.keys.contains(&key), |property| self.properties.contains(&property));
        // As resistive overlays on USB do.
        let poses_as_a_mouse =
            has(BTN_LEFT) && self.absolute_axes.len() > 1 && self.relative_axes.is_empty();
        // Older drivers do not say that it lies over the picture. A touchpad or a tablet does not.
        let is_a_touchscreen = if is(INPUT_PROP_DIRECT) {
            has(BTN_TOUCH) || has(BTN_LEFT)
        } else {
            (has(BTN_TOUCH) || poses_as_a_mouse) && !has(BTN_TOOL_FINGER) && !is(INPUT_PROP_POINTER)
        };
        let relative = self.relative_axes.iter().filter(|code| !HI_RES_WHEELS.contains(code));
        let absolute = self.absolute_axes.iter().copied().map(Axis::Absolute);
        let axes: Vec<Axis> = relative.copied().map(Axis::Relative).chain(absolute).collect();
        if self.keys.iter().filter(is_a_letter).count() >= MIN_KEYBOARD_LETTERS {
            DeviceKind::Keyboard
        } else if is_a_touchscreen {
            DeviceKind::Touchscreen
        } else if let [axis] = axes[..] {
            DeviceKind::Knob(axis)
        } else {
            DeviceKind::Other
        }
    }

    /// The keys that it gives a panel. One may be there twice.
    pub fn meanings(&self) -> Vec<Meaning> {
        let kind = self.kind();
        let keys = self.keys.iter().filter_map(|code| match kind.role_of(*code)? {
            Role::Key(meaning) => Some(meaning),
            Role::Brightness(_) => None,
        });
        keys.chain(Meaning::OF_A_KNOB.into_iter().filter(|_| matches!(kind, DeviceKind::Knob(_))))
            .collect()
    }
}

impl DeviceKind {
    /// No key that is not here leaves the daemon. A keypad's 2, 4, 6 and 8 may be a PIN's.
    fn role_of(self, code: u16) -> Option<Role> {
        Some(match code {
            KEY_BRIGHTNESSUP => Role::Brightness(BRIGHTNESS_STEP),
            KEY_BRIGHTNESSDOWN => Role::Brightness(-BRIGHTNESS_STEP),
            _ if self == Self::Keyboard => return None,
            KEY_UP => Role::Key(Meaning::Up),
            KEY_DOWN => Role::Key(Meaning::Down),
            KEY_LEFT => Role::Key(Meaning::Left),
            KEY_RIGHT => Role::Key(Meaning::Right),
            KEY_ENTER | KEY_KPENTER => Role::Key(Meaning::Select),
            KEY_ESC => Role::Key(Meaning::Back),
            _ => return None,
        })
    }
}
