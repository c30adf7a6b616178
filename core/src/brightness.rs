//! The brightness curve, and fades along it.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::clock::Moment;

/// How often a fade moves.
const FADE_STEP: Duration = Duration::from_millis(10);

/// The duty for a level from 1 to 100. Levels are evenly spaced in CIE lightness.
pub fn duty(level: f64, limits: &RangeInclusive<f64>) -> f64 {
    let (least, most) = (*limits.start(), *limits.end());
    if level >= 100.0 {
        return most;
    }
    let (darkest, lightest) = (lightness(least), lightness(most));
    let wanted = darkest + (lightest - darkest) * (level - 1.0) / 99.0;
    if level <= 1.0 { least } else { luminance(wanted).clamp(least, most) }
}

/// The value for a device with steps from 0 to `top`. Where the curve is flatter than those steps
/// it takes one step a level, so that brightness rises strictly if the device has 100 steps.
pub fn step(level: f64, limits: &RangeInclusive<f64>, top: u64) -> u64 {
    // Less than rounding's noise is taken off, lest 1 % of 100 steps become 2.
    let on_curve = |level| (duty(level, limits) * top as f64 - 1e-6).ceil().max(1.0);
    let (first, last) = (on_curve(1.0), on_curve(100.0));
    let least_rise = ((last - first) / 99.0).min(1.0);
    on_curve(level).max(first + (level - 1.0) * least_rise).round() as u64
}

/// Stepping down stops at 1, so that a held key never leaves the user in the dark.
pub fn stepped(brightness: u8, step: i32) -> u8 {
    (i32::from(brightness) + step).clamp(brightness.min(1).into(), 100) as u8
}

const KAPPA: f64 = 24389.0 / 27.0;

fn lightness(luminance: f64) -> f64 {
    if luminance * KAPPA <= 8.0 { luminance * KAPPA } else { 116.0 * luminance.cbrt() - 16.0 }
}

fn luminance(lightness: f64) -> f64 {
    if lightness <= 8.0 { lightness / KAPPA } else { ((lightness + 16.0) / 116.0).powi(3) }
}

/// A brightness, and the way there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fade {
    from: f64,
    to: u8,
    start: Moment,
    end: Moment,
}

impl Fade {
    pub fn steady(brightness: u8) -> Self {
        Self { from: brightness.into(), to: brightness, start: Moment::ZERO, end: Moment::ZERO }
    }

    /// Takes over from wherever this fade has got to.
    pub fn towards(self, brightness: u8, now: Moment, length: Duration) -> Self {
        Self { from: self.level(now).unwrap_or(0.0), to: brightness, start: now, end: now + length }
    }

    pub fn target(self) -> u8 {
        self.to
    }

    /// From 1 to 100, or `None` when the light is off.
    pub fn level(self, now: Moment) -> Option<f64> {
        let to = f64::from(self.to);
        let level = if now >= self.end || self.start == self.end {
            to
        } else {
            let done =
                now.saturating_duration_since(self.start).div_duration_f64(self.end - self.start);
            self.from + (to - self.from) * done
        };
        (level > 0.0).then_some(level.max(1.0))
    }

    pub fn next_step(self, now: Moment) -> Option<Moment> {
        (now < self.end).then(|| self.end.min(now + FADE_STEP))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMITS: RangeInclusive<f64> = 0.01..=1.0;

    fn steps(top: u64) -> Vec<u64> {
        (1..=100).map(|level| step(level.into(), &LIMITS, top)).collect()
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
        let s = Duration::from_secs;
        let at = |seconds| Moment::from_origin(s(seconds));
        let down = Fade::steady(100).towards(0, at(10), s(4));
        assert_eq!(down.level(at(12)), Some(50.0));
        assert_eq!(down.level(at(14) - FADE_STEP), Some(1.0));
        assert_eq!((down.level(at(14)), down.next_step(at(14))), (None, None));
        assert_eq!(down.towards(70, at(12), s(2)).level(at(13)), Some(60.0));
        assert_eq!(down.towards(70, at(12), s(0)).level(at(12)), Some(70.0));
    }
}
