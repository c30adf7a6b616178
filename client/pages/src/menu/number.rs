//! The range of a number that a menu asks for. Numbers are fixed-point integers, so that no step is
//! lost to rounding.

/// The most decimals that a bound or step may have. A range with more is refused.
const MAX_DECIMALS: usize = 6;
/// The largest magnitude of a bound or step. A range with a larger one is refused.
const MAX_MAGNITUDE: f64 = 1e12;

/// The bounds and step of a menu's number. Its integers are fixed-point, in units of the last
/// decimal place: with 2 decimals, 150 means 1.50.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    min: i64,
    max: i64,
    step: i64,
    /// The number of decimals, 0 to 6, which sets the unit of the other fields.
    decimals: usize,
}

/// Returns how many decimals the shortest exact text of `number` has.
fn decimals_of(number: f64) -> usize {
    number.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len())
}

impl Range {
    /// Returns a validated range, by default from 0 to 100 in steps of 1. The error holds the name
    /// of the wrong argument and a message for the user.
    pub fn new(
        min: Option<f64>,
        max: Option<f64>,
        step: Option<f64>,
    ) -> Result<Self, (&'static str, String)> {
        let min = min.unwrap_or(0.0);
        let max = max.unwrap_or(100.0);
        let step = step.unwrap_or(1.0);
        for (name, number) in [("min", min), ("max", max), ("step", step)] {
            if !(-MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(&number)
                || decimals_of(number) > MAX_DECIMALS
            {
                return Err((
                    name,
                    format!(
                        "{number} will not do; use up to 12 digits and {MAX_DECIMALS} decimals"
                    ),
                ));
            }
        }
        if min >= max {
            return Err((
                "max",
                format!("{max} will not do; it has to be over the least, which is {min}"),
            ));
        } else if step <= 0.0 {
            return Err(("step", format!("{step} will not do; it has to be over 0")));
        }
        let decimals = [min, max, step].into_iter().map(decimals_of).max().unwrap_or(0);
        let [min, max, step] = [min, max, step].map(|number| in_units(number, decimals));
        Ok(Self { min, max, step, decimals })
    }

    /// Returns this range with enough decimals to represent `number`, up to six, or `None` if
    /// `number` is out of bounds.
    pub fn with_decimals_for(self, number: f64) -> Option<Self> {
        let decimals = self.decimals.max(decimals_of(number).min(MAX_DECIMALS));
        let scale = 10_i64.pow((decimals - self.decimals) as u32);
        let finer = Self {
            min: self.min * scale,
            max: self.max * scale,
            step: self.step * scale,
            decimals,
        };
        (number.is_finite() && (finer.min..=finer.max).contains(&in_units(number, decimals)))
            .then_some(finer)
    }

    /// Returns the lower bound, in units of the range's last decimal place.
    pub(super) fn least(self) -> i64 {
        self.min
    }

    /// Converts `number` to units of the range's last decimal place, rounded and clamped to the
    /// bounds.
    pub(super) fn nearest(self, number: f64) -> i64 {
        in_units(number, self.decimals).clamp(self.min, self.max)
    }

    /// Returns the number of whole steps between the bounds.
    pub(super) fn steps(self) -> i64 {
        (self.max - self.min) / self.step
    }

    /// Returns the fixed-point number `from` moved by `steps`, which may be negative. For a number
    /// between two steps, the first move is onto a step. The result stops at a bound; if `wraps` is
    /// true, moving on from a bound jumps to the other.
    pub(super) fn moved(self, from: i64, steps: i64, wraps: bool) -> i64 {
        match (steps > 0, wraps) {
            (true, true) if from == self.max => return self.min,
            (false, true) if from == self.min => return self.max,
            _ => {}
        }
        let start = (from - self.min + if steps > 0 { 0 } else { self.step - 1 }) / self.step;
        (self.min + (start + steps) * self.step).clamp(self.min, self.max)
    }

    /// Returns the position of a fixed-point number in the range, from 0 to 1.
    pub(super) fn fraction(self, number: i64) -> f64 {
        (number - self.min) as f64 / (self.max - self.min) as f64
    }

    /// Formats a fixed-point number with the range's decimals.
    pub(super) fn write(self, number: i64) -> String {
        let decimals = self.decimals;
        let sign = if number < 0 { "-" } else { "" };
        let scale = 10_i64.pow(decimals as u32);
        match (number.abs() / scale, number.abs() % scale) {
            (whole, _) if decimals == 0 => format!("{sign}{whole}"),
            (whole, part) => format!("{sign}{whole}.{part:0decimals$}"),
        }
    }

    /// Returns the length in characters of the longest number in the range.
    pub(super) fn longest(self) -> usize {
        self.write(self.min).len().max(self.write(self.max).len())
    }
}

/// Converts `number` to fixed-point units of its `decimals`-th decimal place.
fn in_units(number: f64, decimals: usize) -> i64 {
    (number * 10_f64.powi(decimals as i32)).round() as i64
}
