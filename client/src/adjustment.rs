use std::str::FromStr;

use crate::Error;

/// A new brightness or contrast, as brightnessctl's users type it: `50`, `50%`, `+10%`, `10%+`,
/// `-10%` or `10%-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adjustment {
    /// To a value from 0 to 100.
    To(u32),
    /// By a step from -100 to 100.
    By(i32),
}

impl FromStr for Adjustment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let trimmed = text.trim();
        let signed = |sign| trimmed.strip_prefix(sign).or(trimmed.strip_suffix(sign));
        let (number, direction) = match (signed('+'), signed('-')) {
            (Some(number), _) => (number, Some(1)),
            (_, Some(number)) => (number, Some(-1)),
            (None, None) => (trimmed, None),
        };
        let digits = number.strip_suffix('%').unwrap_or(number).trim_end();
        match digits.parse::<u8>() {
            Ok(value @ ..=100) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok(direction
                    .map_or(Self::To(value.into()), |sign| Self::By(sign * i32::from(value))))
            }
            _ => Err(Error::InvalidArgument(format!(
                "{text:?} is not a level; use a whole number from 0 to 100, as in 50, 50%, +10% or 10%-"
            ))),
        }
    }
}
