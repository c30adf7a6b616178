//! How the configuration names GPIO lines and PWM channels.

use std::fmt;

use crate::words::quoted;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Line {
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
    pub line: Line,
    pub inverted: bool,
}

impl Pin {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, inverted) = without_mark(text);
        let line = match name.rsplit_once(':') {
            Some(_) => numbered(name).map(|(chip, offset)| Line::Offset { chip, offset }),
            // A bare number could be a header pin, a BCM number or an offset.
            None if name.bytes().all(|byte| byte.is_ascii_digit()) => None,
            None => Some(Line::Named(name.to_lowercase())),
        };
        line.filter(|_| !name.starts_with('!')).map(|line| Self { line, inverted }).ok_or_else(|| {
            format!(
                "{} is not a pin; write a line's name like \"GPIO25\", or \"chip-label:offset\" \
                 (gpioinfo lists both)",
                quoted(text)
            )
        })
    }

    /// The same for both ways of naming a line of a Pi's header.
    pub(super) fn identity(&self) -> String {
        match &self.line {
            Line::Offset { chip, offset }
                if chip.starts_with("pinctrl-bcm") || chip == "pinctrl-rp1" =>
            {
                format!("GPIO{offset}")
            }
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.line {
            Line::Named(name) => f.write_str(&name.to_uppercase()),
            Line::Offset { chip, offset } => write!(f, "{chip}:{offset}"),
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
        let (name, inverted) = without_mark(text);
        numbered(name).map(|(chip, channel)| Self { chip, channel, inverted }).ok_or_else(|| {
            format!(
                "{} is not a PWM channel; write a chip and a channel, like \"pwmchip0:0\"",
                quoted(text)
            )
        })
    }
}

impl fmt::Display for PwmChannel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.chip, self.channel)
    }
}

fn without_mark(text: &str) -> (&str, bool) {
    text.strip_prefix('!').map_or((text, false), |name| (name.trim(), true))
}

fn numbered(text: &str) -> Option<(String, u32)> {
    let (chip, number) = text.rsplit_once(':')?;
    let chip = chip.trim().to_lowercase();
    (!chip.is_empty()).then_some((chip, number.trim().parse().ok()?))
}
