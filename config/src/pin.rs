//! How the configuration names GPIO lines and PWM channels.

use std::fmt;

use paneld_core::words::quoted;

use super::hints;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LineName {
    Named(String),
    /// On the chip of this label, or of this name in `/dev`.
    Offset {
        chip: String,
        offset: u32,
    },
}

/// `GPIO25` or `pinctrl-bcm2711:25`, with `!` in front if it is active low.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    pub line: LineName,
    pub inverted: bool,
}

/// The highest GPIO on a Pi's header.
pub const LAST_HEADER_GPIO: u32 = 27;

/// The n of `GPIOn`, however it is spelled.
pub fn gpio_number(name: &str) -> Option<u32> {
    let name = name.to_lowercase();
    let rest = ["gpio", "bcm"].iter().find_map(|prefix| name.strip_prefix(prefix))?;
    let digits = rest.trim_start_matches([' ', '_', '-']);
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok())?
}

/// Whether a GPIO chip of this label is a Pi's header.
pub fn is_header_chip(label: &str) -> bool {
    matches!(label, "pinctrl-bcm2835" | "pinctrl-bcm2711" | "pinctrl-rp1")
}

impl Pin {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, inverted) = split_inversion(text);
        if let Some(hint) = hints::for_pin(name) {
            return Err(format!("{} {hint}", quoted(text)));
        }
        let line = match name.rsplit_once(':') {
            Some(_) => split_chip_and_number(name).map(|(chip, offset)| LineName::Offset { chip, offset }),
            None => Some(LineName::Named(name.to_lowercase())),
        };
        let line = line.filter(|_| !name.is_empty() && !name.starts_with('!'));
        line.map(|line| Self { line, inverted }).ok_or_else(|| {
            format!(
                "{} is not a pin; write a line's name like \"GPIO25\", or \"chip-label:offset\" \
                 (gpioinfo lists both)",
                quoted(text)
            )
        })
    }

    /// The GPIO that it names on a Pi.
    pub fn gpio(&self) -> Option<u32> {
        match &self.line {
            LineName::Named(name) => gpio_number(name),
            LineName::Offset { chip, offset } => is_header_chip(chip).then_some(*offset),
        }
    }

    /// The same for all ways of naming a line of a Pi's header.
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

/// `pwmchip0:0` or `1f00098000.pwm:2`, with `!` in front if it is active low.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PwmChannel {
    pub chip: String,
    pub channel: u32,
    pub inverted: bool,
}

impl PwmChannel {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, inverted) = split_inversion(text);
        split_chip_and_number(name).map(|(chip, channel)| Self { chip, channel, inverted }).ok_or_else(|| {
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

fn split_inversion(text: &str) -> (&str, bool) {
    text.strip_prefix('!').map_or((text, false), |name| (name.trim(), true))
}

fn split_chip_and_number(text: &str) -> Option<(String, u32)> {
    let (chip, number) = text.rsplit_once(':')?;
    let chip = chip.trim().to_lowercase();
    (!chip.is_empty()).then_some((chip, number.trim().parse().ok()?))
}
