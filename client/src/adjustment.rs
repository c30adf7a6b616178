//! Parses an absolute or relative brightness or contrast from text.

use std::str::FromStr;

use crate::Error;

/// A change of brightness or contrast: either a new level, or a step from the current one.
///
/// Parsing accepts the syntax of brightnessctl: `50` or `50%` for a level, and `+10%`, `10%+`,
/// `-10%` or `10%-` for a step. The `%` is always optional. Any other text, or a number above 100,
/// gives [`Error::InvalidArgument`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adjustment {
    /// Sets the level to this value, from 0 to 100.
    To(u32),
    /// Adds this step, from -100 to 100, to the current level.
    By(i32),
}

impl FromStr for Adjustment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let trimmed = text.trim();
        let strip_sign = |sign| trimmed.strip_prefix(sign).or(trimmed.strip_suffix(sign));
        let (number, sign) = match (strip_sign('+'), strip_sign('-')) {
            (Some(number), _) => (number, Some(1)),
            (_, Some(number)) => (number, Some(-1)),
            (None, None) => (trimmed, None),
        };
        let digits = number.strip_suffix('%').unwrap_or(number).trim_end();
        // `parse` alone would accept a second `+`.
        let has_only_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
        match digits.parse::<u8>() {
            Ok(value @ ..=100) if has_only_digits => Ok(match sign {
                Some(sign) => Self::By(sign * i32::from(value)),
                None => Self::To(value.into()),
            }),
            _ => Err(Error::InvalidArgument(format!(
                "{text:?} is not a level; use a whole number from 0 to 100, as in 50, 50%, +10% or 10%-"
            ))),
        }
    }
}
