//! The LED driver behind the GFX HAT's backlight. It cannot be read, and is dark at power-on.

use std::ops::RangeInclusive;

use paneld_core::cog::Port;
use paneld_core::{Fault, brightness};

pub const ADDRESS: u8 = 0x54;

/// A message is a register, and values for it and those after.
const SHUT_DOWN: [u8; 2] = [0x00, 0x00];
const WAKE: [u8; 2] = [0x00, 0x01];
const ALL_CHANNELS_ON: [u8; 4] = [0x13, 0x3f, 0x3f, 0x3f];
const FIRST_DUTY_REGISTER: u8 = 0x01;
const CHANNELS: usize = 18;
/// Without this no duty or channel changes.
const UPDATE: [u8; 2] = [0x16, 0xff];

pub struct Sn3218<P> {
    port: P,
    duty_limits: RangeInclusive<f64>,
}

impl<P: Port> Sn3218<P> {
    pub fn new(port: P, duty_limits: &RangeInclusive<f64>) -> Self {
        Self { port, duty_limits: duty_limits.clone() }
    }

    /// All channels alike, which is white.
    pub fn set(&mut self, level: f64) -> Result<(), Fault> {
        let mut duties = [brightness::step(level, &self.duty_limits, 255) as u8; 1 + CHANNELS];
        duties[0] = FIRST_DUTY_REGISTER;
        let messages: [&[u8]; 4] = [&WAKE, &ALL_CHANNELS_ON, &duties, &UPDATE];
        messages.into_iter().try_for_each(|message| self.port.write(message))
    }

    pub fn switch_off(&mut self) -> Result<(), Fault> {
        self.port.write(&SHUT_DOWN)
    }
}
