//! Describes the pins of a Raspberry Pi's 40-pin header, and which of them can output PWM.

/// The GPIO (BCM) number at each physical pin of a Pi's header, starting with pin 1. A power or
/// ground pin has `u32::MAX`.
pub const HEADER: [u32; 40] = {
    const X: u32 = u32::MAX;
    [
        X, X, 2, X, 3, X, 4, 14, X, 15, 17, 18, 27, X, 22, 23, X, 24, 10, X, 9, 25, 11, 8, X, 7, 0,
        1, 5, X, 6, 12, 13, X, 19, 16, 26, 20, X, 21,
    ]
};

/// Returns the physical pin number (1 to 40) of the GPIO number `gpio`, or `None` if that GPIO is
/// not on the header.
pub fn header_pin(gpio: u32) -> Option<usize> {
    HEADER.iter().position(|candidate| *candidate == gpio).map(|index| index + 1)
}

/// A pin of a Pi's header that can output hardware PWM.
#[derive(Clone, Copy)]
pub struct PwmPin {
    /// The pin's GPIO (BCM) number.
    pub gpio: u32,
    /// The pin's PWM channel on a Pi 4 or older, or `None` if it has no PWM on those models.
    pub channel: Option<u32>,
    /// The pin's PWM channel on a Pi 5.
    pub pi5_channel: u32,
    /// The `func` parameter that `dtoverlay=pwm` needs to output PWM on this pin.
    pub function: u32,
}

/// All pins of the header that can output hardware PWM, with the most commonly used first.
pub const PWM_PINS: [PwmPin; 6] = [
    PwmPin { gpio: 18, channel: Some(0), pi5_channel: 2, function: 2 },
    PwmPin { gpio: 19, channel: Some(1), pi5_channel: 3, function: 2 },
    PwmPin { gpio: 12, channel: Some(0), pi5_channel: 0, function: 4 },
    PwmPin { gpio: 13, channel: Some(1), pi5_channel: 1, function: 4 },
    PwmPin { gpio: 14, channel: None, pi5_channel: 2, function: 4 },
    PwmPin { gpio: 15, channel: None, pi5_channel: 3, function: 4 },
];

/// Returns the PWM details of the pin with the GPIO number `gpio`, or `None` if it cannot output
/// PWM.
pub fn pwm_pin(gpio: u32) -> Option<PwmPin> {
    PWM_PINS.into_iter().find(|pin| pin.gpio == gpio)
}
