//! Converts brightness levels to duty cycles on a perceptual curve, and fades between levels.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::clock::Moment;

/// The time between two updates of the light during a fade.
const FADE_STEP: Duration = Duration::from_millis(10);

/// The amount that is subtracted from a device value before it is rounded up. It absorbs
/// floating-point error, which could otherwise turn 1 % of 100 steps into 2.
const ROUNDING_TOLERANCE: f64 = 1e-6;

/// The constant κ of the CIE 1976 lightness formula: the slope of its linear part near black.
const KAPPA: f64 = 24389.0 / 27.0;
/// The CIE lightness up to which the formula is linear. Above it, the formula is a cube root.
const MAX_LINEAR_LIGHTNESS: f64 = 8.0;

/// Returns the duty cycle (0.0 to 1.0) for a brightness `level` from 1 to 100.
///
/// `limits` holds the duty cycles of levels 1 and 100. The levels between them are evenly spaced in
/// CIE lightness, which models perceived brightness.
pub fn duty(level: f64, limits: &RangeInclusive<f64>) -> f64 {
    let min_duty = *limits.start();
    let max_duty = *limits.end();
    if level >= 100.0 {
        return max_duty;
    }
    if level <= 1.0 {
        return min_duty;
    }
    let darkest = lightness(min_duty);
    let lightest = lightness(max_duty);
    let wanted = darkest + (lightest - darkest) * (level - 1.0) / 99.0;
    luminance(wanted).clamp(min_duty, max_duty)
}

/// Returns the value to write for a brightness `level` (1 to 100) to a device that takes integers
/// from 0 to `top`. The value is never 0. `limits` holds the duty cycles of levels 1 and 100.
///
/// Where the curve is flatter than the device's steps, the value still rises by one step per level.
/// Brightness therefore rises strictly if the device has 100 steps within `limits`.
pub fn device_value(level: f64, limits: &RangeInclusive<f64>, top: u64) -> u64 {
    let on_curve = |level| (duty(level, limits) * top as f64 - ROUNDING_TOLERANCE).ceil().max(1.0);
    let first = on_curve(1.0);
    let last = on_curve(100.0);
    let min_rise_per_level = ((last - first) / 99.0).min(1.0);
    let on_line = first + (level - 1.0) * min_rise_per_level;
    on_curve(level).max(on_line).round() as u64
}

/// Returns `brightness` (0 to 100) plus the signed `step`, limited to at most 100.
///
/// Stepping down stops at 1, so that a held key never leaves the user in the dark. Stepping down
/// from 0 gives 0.
pub fn stepped(brightness: u8, step: i32) -> u8 {
    let lowest = i32::from(brightness.min(1));
    (i32::from(brightness) + step).clamp(lowest, 100) as u8
}

/// Converts a relative luminance (0.0 to 1.0) to CIE lightness L* (0 to 100).
fn lightness(luminance: f64) -> f64 {
    let linear = luminance * KAPPA;
    if linear <= MAX_LINEAR_LIGHTNESS { linear } else { 116.0 * luminance.cbrt() - 16.0 }
}

/// Converts a CIE lightness L* (0 to 100) to relative luminance (0.0 to 1.0).
fn luminance(lightness: f64) -> f64 {
    if lightness <= MAX_LINEAR_LIGHTNESS {
        lightness / KAPPA
    } else {
        ((lightness + 16.0) / 116.0).powi(3)
    }
}

/// A target brightness, together with the linear fade that leads to it. After the fade's end, the
/// brightness stays at the target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fade {
    /// The brightness at the start of the fade, from 0 to 100.
    from: f64,
    /// The target brightness, from 0 (off) to 100.
    to: u8,
    /// The time at which the fade starts.
    start: Moment,
    /// The time at which the target is reached.
    end: Moment,
}

impl Fade {
    /// Returns a constant `brightness` (0 to 100), with no fade in progress.
    pub fn steady(brightness: u8) -> Self {
        Self { from: brightness.into(), to: brightness, start: Moment::ZERO, end: Moment::ZERO }
    }

    /// Returns a new fade that starts at `now` from this fade's current level, and reaches
    /// `brightness` (0 to 100) after `length`.
    pub fn towards(self, brightness: u8, now: Moment, length: Duration) -> Self {
        Self { from: self.level(now).unwrap_or(0.0), to: brightness, start: now, end: now + length }
    }

    /// Returns the brightness at which the fade ends, from 0 (off) to 100.
    pub fn target(self) -> u8 {
        self.to
    }

    /// Returns the brightness level at `now`, from 1 to 100, or `None` if the light is off.
    pub fn level(self, now: Moment) -> Option<f64> {
        let to = f64::from(self.to);
        let level = if now >= self.end || self.start == self.end {
            to
        } else {
            let elapsed = now.saturating_duration_since(self.start);
            let progress = elapsed.div_duration_f64(self.end - self.start);
            self.from + (to - self.from) * progress
        };
        (level > 0.0).then_some(level.max(1.0))
    }

    /// Returns the time at which the light should next be updated, or `None` if the fade has ended.
    pub fn next_step(self, now: Moment) -> Option<Moment> {
        (now < self.end).then(|| self.end.min(now + FADE_STEP))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The duty cycles of levels 1 and 100 in these tests.
    const LIMITS: RangeInclusive<f64> = 0.01..=1.0;

    /// Returns the device values of levels 1 to 100, for a device whose highest value is `top`.
    fn steps(top: u64) -> Vec<u64> {
        (1..=100).map(|level| device_value(level.into(), &LIMITS, top)).collect()
    }

    #[test]
    fn brightness_rises_strictly_from_the_least_duty_to_full() {
        for top in [100, 101, 255, 1023, 33_334, 5_000_000] {
            let steps = steps(top);
            assert!(steps.is_sorted_by(|a, b| a < b), "{top}: {steps:?}");
            assert_eq!((steps[0], steps[99]), (top.div_ceil(100), top));
        }
    }

    #[test]
    fn a_coarse_device_is_never_off_and_never_dims_on_the_way_up() {
        for top in [1, 7, 31] {
            let steps = steps(top);
            assert!(steps.is_sorted());
            assert_eq!((steps[0], steps[99]), (1, top));
        }
    }

    #[test]
    fn half_brightness_is_about_a_fifth_of_the_light() {
        assert!((0.21..0.23).contains(&duty(50.0, &LIMITS)));
    }

    #[test]
    fn a_new_fade_starts_where_the_last_one_is() {
        let secs = Duration::from_secs;
        let at = |seconds| Moment::from_origin(secs(seconds));
        let down = Fade::steady(100).towards(0, at(10), secs(4));
        assert_eq!(down.level(at(12)), Some(50.0));
        assert_eq!(down.level(at(14) - FADE_STEP), Some(1.0));
        assert_eq!((down.level(at(14)), down.next_step(at(14))), (None, None));
        assert_eq!(down.towards(70, at(12), secs(2)).level(at(13)), Some(60.0));
        assert_eq!(down.towards(70, at(12), secs(0)).level(at(12)), Some(70.0));
    }
}
