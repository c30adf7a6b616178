//! Parses the names that the configuration uses for GPIO lines and PWM channels.

use std::fmt;

use paneld_core::user_text::quoted;

use super::hints;

/// The way in which the configuration identifies a GPIO line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LineName {
    /// The line's name in lower case, such as `gpio25`.
    Named(String),
    /// The line's position on a particular GPIO chip, written as `chip:offset`.
    Offset {
        /// The chip's label or its name in `/dev` (such as `gpiochip0`), in lower case.
        chip: String,
        /// The line's index on the chip.
        offset: u32,
    },
}

/// A GPIO pin in the configuration, written like `GPIO25` or `pinctrl-bcm2711:25`, with a leading
/// `!` if it is active low.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    /// The GPIO line, by its name or by its chip and offset.
    pub line: LineName,
    /// True if the pin was written with a leading `!`, which inverts its usual polarity.
    pub inverted: bool,
}

/// The highest GPIO (BCM) number on a Pi's header.
pub const LAST_HEADER_GPIO: u32 = 27;

/// Returns the number in a name like `GPIO25`, `gpio_25` or `BCM 25`, or `None` for any other name.
pub fn gpio_number(name: &str) -> Option<u32> {
    let name = name.to_lowercase();
    let rest = ["gpio", "bcm"].iter().find_map(|prefix| name.strip_prefix(prefix))?;
    let digits = rest.trim_start_matches([' ', '_', '-']);
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    digits.parse().ok()
}

/// Returns true if `label` is that of the GPIO chip that drives a Pi's header.
pub fn is_header_chip(label: &str) -> bool {
    matches!(label, "pinctrl-bcm2835" | "pinctrl-bcm2711" | "pinctrl-rp1")
}

impl Pin {
    /// Parses a pin such as `GPIO25` or `!pinctrl-bcm2711:25`, without checking that it exists. The
    /// error is a message that explains how to write a pin.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, inverted) = split_inversion(text);
        if let Some(hint) = hints::for_pin(name) {
            return Err(format!("{} {hint}", quoted(text)));
        }
        let line = if name.is_empty() || name.starts_with('!') {
            None
        } else if name.contains(':') {
            split_chip_and_number(name).map(|(chip, offset)| LineName::Offset { chip, offset })
        } else {
            Some(LineName::Named(name.to_lowercase()))
        };
        let Some(line) = line else {
            return Err(format!(
                "{} is not a pin; write a line's name like \"GPIO25\", or \"chip-label:offset\" \
                 (gpioinfo lists both)",
                quoted(text)
            ));
        };
        Ok(Self { line, inverted })
    }

    /// Returns the GPIO (BCM) number that this pin has on a Pi, or `None` if it is named neither
    /// like `GPIOn` nor by an offset on a Pi's header chip.
    pub fn gpio(&self) -> Option<u32> {
        match &self.line {
            LineName::Named(name) => gpio_number(name),
            LineName::Offset { chip, offset } => is_header_chip(chip).then_some(*offset),
        }
    }

    /// Returns a canonical name for detecting duplicate pins. It ignores inversion, and is the same
    /// for all ways of naming one line of a Pi's header.
    pub(super) fn identity(&self) -> String {
        self.gpio().map_or_else(|| self.to_string(), |gpio| format!("GPIO{gpio}"))
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.line {
            LineName::Named(name) => match gpio_number(name) {
                Some(gpio) => write!(f, "GPIO{gpio}"),
                None => f.write_str(&name.to_uppercase()),
            },
            LineName::Offset { chip, offset } => write!(f, "{chip}:{offset}"),
        }
    }
}

/// A PWM channel in the configuration, written like `pwmchip0:0` or `1f00098000.pwm:2`, with a
/// leading `!` if it is active low.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PwmChannel {
    /// The PWM chip's name in `/sys/class/pwm` or the name of its device, in lower case.
    pub chip: String,
    /// The channel's number on the chip, counted from 0.
    pub channel: u32,
    /// True if the backlight is lit while the output is low.
    pub inverted: bool,
}

impl PwmChannel {
    /// Parses a PWM channel such as `pwmchip0:0`, without checking that it exists. The error is a
    /// message that explains how to write a channel.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, inverted) = split_inversion(text);
        split_chip_and_number(name)
            .map(|(chip, channel)| Self { chip, channel, inverted })
            .ok_or_else(|| {
                let pin = gpio_number(name).or(name.parse().ok());
                format!("{} is not a PWM channel; {}", quoted(text), hints::for_pwm(pin))
            })
    }
}

impl fmt::Display for PwmChannel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.chip, self.channel)
    }
}

/// Removes a leading `!` from `text`. Returns the remaining name, and true if there was a `!`.
fn split_inversion(text: &str) -> (&str, bool) {
    text.strip_prefix('!').map_or((text, false), |name| (name.trim(), true))
}

/// Splits text like `chip:3` into the chip's name in lower case and the number. Returns `None` if
/// either part is missing or the number is invalid.
fn split_chip_and_number(text: &str) -> Option<(String, u32)> {
    let (chip, number) = text.rsplit_once(':')?;
    let chip = chip.trim().to_lowercase();
    if chip.is_empty() {
        return None;
    }
    Some((chip, number.trim().parse().ok()?))
}
