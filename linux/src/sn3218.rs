//! Drives the SN3218, the I2C LED driver behind the GFX HAT's backlight.
//!
//! The chip cannot be read, and its LEDs are off at power-on. Each message is a register address
//! followed by values for that register and the ones after it.

use std::ops::RangeInclusive;

use paneld_core::cog::Port;
use paneld_core::{Fault, brightness};

/// The SN3218's 7-bit I2C address.
pub const ADDRESS: u8 = 0x54;

/// The message that puts the chip in shutdown mode (register `0x00`), which turns all LEDs off.
const SHUT_DOWN: [u8; 2] = [0x00, 0x00];
/// The message that takes the chip out of shutdown mode (register `0x00`).
const WAKE: [u8; 2] = [0x00, 0x01];
/// The message that enables all 18 LED channels (registers `0x13` to `0x15`, six channels each).
const ALL_CHANNELS_ON: [u8; 4] = [0x13, 0x3f, 0x3f, 0x3f];
/// The register that holds the first channel's PWM duty cycle. The other channels' registers
/// follow.
const FIRST_DUTY_REGISTER: u8 = 0x01;
/// The number of LED outputs that the chip has.
const CHANNELS: usize = 18;
/// The message that applies the duty cycles and channel enables (register `0x16`). Changes to them
/// have no effect until it is sent.
const UPDATE: [u8; 2] = [0x16, 0xff];

/// An SN3218 LED driver that is used as a white, dimmable backlight.
pub struct Sn3218<P> {
    /// The I2C connection to the chip.
    port: P,
    /// The duty cycles for brightness 1 and brightness 100, as fractions from 0 to 1.
    duty_limits: RangeInclusive<f64>,
}

impl<P: Port> Sn3218<P> {
    /// Creates a driver for the chip on `port`, without sending anything. `duty_limits` holds the
    /// duty cycles for brightness 1 and 100, as fractions.
    pub fn new(port: P, duty_limits: &RangeInclusive<f64>) -> Self {
        Self { port, duty_limits: duty_limits.clone() }
    }

    /// Wakes the chip and sets every channel to the brightness `level`, from 1 to 100, which gives
    /// white light.
    pub fn set(&mut self, level: f64) -> Result<(), Fault> {
        let duty = brightness::device_value(level, &self.duty_limits, 255) as u8;
        let mut set_duties = [duty; 1 + CHANNELS];
        set_duties[0] = FIRST_DUTY_REGISTER;
        self.port.write(&WAKE)?;
        self.port.write(&ALL_CHANNELS_ON)?;
        self.port.write(&set_duties)?;
        self.port.write(&UPDATE)
    }

    /// Turns all LEDs off by putting the chip in shutdown mode.
    pub fn switch_off(&mut self) -> Result<(), Fault> {
        self.port.write(&SHUT_DOWN)
    }
}
