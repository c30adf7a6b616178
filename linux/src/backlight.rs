//! A backlight that a kernel driver runs.

use std::fs;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use paneld_core::brightness;
use paneld_core::tft_sequence::Found;
use paneld_core::words::quoted;

use super::{list, read_number, write_number};

const POWER_ON: u64 = 0;
const POWER_OFF: u64 = 4;

pub fn find(name: &str) -> Result<PathBuf, String> {
    let known = list("/sys/class/backlight");
    if let Some((_, directory)) = known.iter().find(|(candidate, _)| candidate.eq_ignore_ascii_case(name)) {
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

pub struct Backlight {
    directory: PathBuf,
    max_brightness: u64,
    duty_limits: RangeInclusive<f64>,
    /// The driver's steps follow a perceptual curve already.
    is_perceptual: bool,
}

impl Backlight {
    pub fn open(name: &str, duty_limits: &RangeInclusive<f64>) -> Result<(Self, Found), String> {
        let directory = find(name)?;
        let read = |name| read_number(&directory.join(name));
        let is_lit = read("brightness")? > 0 && read("bl_power")? == POWER_ON;
        let max_brightness = read("max_brightness")?.max(1);
        let is_perceptual = fs::read_to_string(directory.join("scale"))
            .is_ok_and(|scale| scale.trim() == "non-linear");
        let found = if is_lit { Found::On } else { Found::Off };
        Ok((Self { directory, max_brightness, duty_limits: duty_limits.clone(), is_perceptual }, found))
    }

    pub fn set(&mut self, level: f64) -> Result<(), String> {
        let value = if self.is_perceptual {
            (level * self.max_brightness as f64 / 100.0).ceil() as u64
        } else {
            brightness::step(level, &self.duty_limits, self.max_brightness)
        };
        write_number(&self.directory.join("brightness"), value)?;
        let power = self.directory.join("bl_power");
        if read_number(&power)? == POWER_ON { Ok(()) } else { write_number(&power, POWER_ON) }
    }

    pub fn switch_off(&mut self) -> Result<(), String> {
        // On some drivers 0 is merely dim. Many systems let a group write only `brightness`.
        let _ = write_number(&self.directory.join("bl_power"), POWER_OFF);
        write_number(&self.directory.join("brightness"), 0)
    }
}
