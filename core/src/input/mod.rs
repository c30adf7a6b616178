//! Turns the raw signals of keys, rotary knobs and Linux input devices into key events.

pub mod device;
pub mod keys;
pub mod knob;
