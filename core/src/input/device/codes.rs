//! The event types, codes and properties that paneld uses from `linux/input-event-codes.h`.

use std::ops::RangeInclusive;

/// The event type of markers that separate packets of events.
pub const EV_SYN: u16 = 0;
/// The event type of keys and buttons. The value is 0 for a release, 1 for a press and 2 for a
/// repeat.
pub const EV_KEY: u16 = 1;
/// The event type of a movement along a relative axis, such as a wheel.
pub const EV_REL: u16 = 2;
/// The event type of a new position on an absolute axis, such as a touchscreen's.
pub const EV_ABS: u16 = 3;
/// The event type of miscellaneous data, such as scan codes.
pub const EV_MSC: u16 = 4;
/// The event type of two-state switches, such as a lid's.
pub const EV_SW: u16 = 5;

/// The `EV_SYN` code that ends a packet of simultaneous events.
pub const SYN_REPORT: u16 = 0;
/// The `EV_SYN` code which reports that the kernel's buffer overflowed and events were lost.
pub const SYN_DROPPED: u16 = 3;
/// The `EV_MSC` code that carries the raw scan code of a key.
pub const MSC_SCAN: u16 = 4;
/// The property of a device that moves an on-screen pointer, such as a touchpad.
pub const INPUT_PROP_POINTER: u16 = 0;
/// The property of a device whose coordinates map directly to a screen, such as a touchscreen.
pub const INPUT_PROP_DIRECT: u16 = 1;

/// The axes `REL_WHEEL_HI_RES` and `REL_HWHEEL_HI_RES`, which duplicate a wheel's movement in finer
/// steps.
pub const HI_RES_WHEELS: [u16; 2] = [0x0b, 0x0c];

/// The key codes of a keyboard's three rows of letters: Q to P, A to L and Z to M.
pub const LETTERS: [RangeInclusive<u16>; 3] = [16..=25, 30..=38, 44..=50];
pub const KEY_ESC: u16 = 1;
pub const KEY_ENTER: u16 = 28;
pub const KEY_KPENTER: u16 = 96;
pub const KEY_UP: u16 = 103;
pub const KEY_LEFT: u16 = 105;
pub const KEY_RIGHT: u16 = 106;
pub const KEY_DOWN: u16 = 108;
pub const KEY_BACK: u16 = 158;
pub const KEY_EXIT: u16 = 174;
pub const KEY_BRIGHTNESSDOWN: u16 = 224;
pub const KEY_BRIGHTNESSUP: u16 = 225;
/// The key code of a mouse's left button.
pub const BTN_LEFT: u16 = 0x110;
/// The key code with which a touchpad reports that a finger is on it.
pub const BTN_TOOL_FINGER: u16 = 0x145;
/// The key code that is down while something touches the surface.
pub const BTN_TOUCH: u16 = 0x14a;
pub const KEY_OK: u16 = 0x160;
pub const KEY_SELECT: u16 = 0x161;
