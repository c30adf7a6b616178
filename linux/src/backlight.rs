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
    if let Some((_, folder)) = known.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)) {
        return Ok(folder.clone());
    }
    let names: Vec<&str> = known.iter().map(|(name, _)| name.as_str()).collect();
    let others = if names.is_empty() {
        "use `pwm`".into()
    } else {
        format!("choose one of {}", names.join(", "))
    };
    Err(format!("there is no backlight {}; load its driver, or {others}", quoted(name)))
}

pub struct Backlight {
    folder: PathBuf,
    top: u64,
    duty: RangeInclusive<f64>,
    /// The driver's steps follow a perceptual curve already.
    perceptual: bool,
}

impl Backlight {
    pub fn open(name: &str, duty: &RangeInclusive<f64>) -> Result<(Self, Found), String> {
        let folder = find(name)?;
        let read = |name| read_number(&folder.join(name));
        let lit = read("brightness")? > 0 && read("bl_power")? == POWER_ON;
        let top = read("max_brightness")?.max(1);
        let perceptual = fs::read_to_string(folder.join("scale"))
            .is_ok_and(|scale| scale.trim() == "non-linear");
        let found = if lit { Found::On } else { Found::Off };
        Ok((Self { folder, top, duty: duty.clone(), perceptual }, found))
    }

    pub fn set(&mut self, level: f64) -> Result<(), String> {
        let value = if self.perceptual {
            (level * self.top as f64 / 100.0).ceil() as u64
        } else {
            brightness::step(level, &self.duty, self.top)
        };
        write_number(&self.folder.join("brightness"), value)?;
        let power = self.folder.join("bl_power");
        if read_number(&power)? == POWER_ON { Ok(()) } else { write_number(&power, POWER_ON) }
    }

    pub fn switch_off(&mut self) -> Result<(), String> {
        // On some drivers 0 is merely dim. Many systems let a group write only `brightness`.
        let _ = write_number(&self.folder.join("bl_power"), POWER_OFF);
        write_number(&self.folder.join("brightness"), 0)
    }
}
