//! Controls a backlight that has a kernel driver, through `/sys/class/backlight`.

use std::fs;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use paneld_core::brightness;
use paneld_core::tft_sequence::Found;
use paneld_core::user_text::quoted;

use super::{list_directory, read_number, write_number};

/// The value of the `bl_power` attribute that turns the backlight on (`FB_BLANK_UNBLANK`).
const POWER_ON: u64 = 0;
/// The value of the `bl_power` attribute that turns the backlight off (`FB_BLANK_POWERDOWN`).
const POWER_OFF: u64 = 4;

/// Returns the sysfs directory of the backlight called `name`, ignoring case. The error is a
/// message that lists the backlights that exist.
pub fn find(name: &str) -> Result<PathBuf, String> {
    let known = list_directory("/sys/class/backlight");
    if let Some((_, directory)) =
        known.iter().find(|(candidate, _)| candidate.eq_ignore_ascii_case(name))
    {
        return Ok(directory.clone());
    }
    let names: Vec<&str> = known.iter().map(|(name, _)| name.as_str()).collect();
    let alternative = if names.is_empty() {
        "use `pwm`".into()
    } else {
        format!("choose one of {}", names.join(", "))
    };
    Err(format!("there is no backlight {}; load its driver, or {alternative}", quoted(name)))
}

/// A backlight device in `/sys/class/backlight`.
pub struct Backlight {
    /// The device's directory in sysfs.
    directory: PathBuf,
    /// The highest value that the driver's `brightness` attribute accepts, at least 1.
    max_brightness: u64,
    /// The duty cycles for brightness 1 and brightness 100, as fractions from 0 to 1.
    duty_limits: RangeInclusive<f64>,
    /// True if the driver's steps already follow a perceptual curve, so paneld must not apply its
    /// own. If false, the steps are taken to be linear in duty cycle.
    is_perceptual: bool,
}

impl Backlight {
    /// Opens the backlight called `name` without changing it, and also returns whether it was found
    /// on or off. `duty_limits` holds the duty cycles for brightness 1 and 100, as fractions.
    pub fn open(name: &str, duty_limits: &RangeInclusive<f64>) -> Result<(Self, Found), String> {
        let directory = find(name)?;
        let read = |name| read_number(&directory.join(name));
        let is_lit = read("brightness")? > 0 && read("bl_power")? == POWER_ON;
        let max_brightness = read("max_brightness")?.max(1);
        let is_perceptual = fs::read_to_string(directory.join("scale"))
            .is_ok_and(|scale| scale.trim() == "non-linear");
        let found = if is_lit { Found::On } else { Found::Off };
        Ok((
            Self { directory, max_brightness, duty_limits: duty_limits.clone(), is_perceptual },
            found,
        ))
    }

    /// Sets the brightness to `level`, from 1 to 100, and powers the backlight on if it is off.
    pub fn set(&mut self, level: f64) -> Result<(), String> {
        let value = if self.is_perceptual {
            (level * self.max_brightness as f64 / 100.0).ceil() as u64
        } else {
            brightness::device_value(level, &self.duty_limits, self.max_brightness)
        };
        write_number(&self.directory.join("brightness"), value)?;
        let power = self.directory.join("bl_power");
        if read_number(&power)? != POWER_ON {
            write_number(&power, POWER_ON)?;
        }
        Ok(())
    }

    /// Sets the brightness to 0, and also powers the backlight down if that is permitted.
    pub fn switch_off(&mut self) -> Result<(), String> {
        // On some drivers brightness 0 is only dim, so power down as well. Ignore a failure, since
        // many systems let a group write only `brightness`.
        let _ = write_number(&self.directory.join("bl_power"), POWER_OFF);
        write_number(&self.directory.join("brightness"), 0)
    }
}
