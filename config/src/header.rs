//! The pins of a Raspberry Pi's header.

/// The GPIO at each pin of a Pi's header, from pin 1; `X` is power or ground.
pub const HEADER: [u32; 40] = {
    const X: u32 = u32::MAX;
    [
        X, X, 2, X, 3, X, 4, 14, X, 15, 17, 18, 27, X, 22, 23, X, 24, 10, X, 9, 25, 11, 8, X, 7, 0,
        1, 5, X, 6, 12, 13, X, 19, 16, 26, 20, X, 21,
    ]
};

/// The pin of the header that carries a GPIO.
pub fn header_pin(gpio: u32) -> Option<usize> {
    HEADER.iter().position(|candidate| *candidate == gpio).map(|index| index + 1)
}

/// A GPIO at which the header's PWM chip can come out.
#[derive(Clone, Copy)]
pub struct PwmPin {
    pub gpio: u32,
    /// Up to the Pi 4, if it has one there.
    pub channel: Option<u32>,
    pub channel_on_a_pi_5: u32,
    /// The `func` of the overlay `pwm`.
    pub function: u32,
}

/// The most usual first.
pub const PWM_PINS: [PwmPin; 6] = [
    PwmPin { gpio: 18, channel: Some(0), channel_on_a_pi_5: 2, function: 2 },
    PwmPin { gpio: 19, channel: Some(1), channel_on_a_pi_5: 3, function: 2 },
    PwmPin { gpio: 12, channel: Some(0), channel_on_a_pi_5: 0, function: 4 },
    PwmPin { gpio: 13, channel: Some(1), channel_on_a_pi_5: 1, function: 4 },
    PwmPin { gpio: 14, channel: None, channel_on_a_pi_5: 2, function: 4 },
    PwmPin { gpio: 15, channel: None, channel_on_a_pi_5: 3, function: 4 },
];

pub fn pwm_pin(gpio: u32) -> Option<PwmPin> {
    PWM_PINS.into_iter().find(|pin| pin.gpio == gpio)
}
