//! A PWM channel in sysfs.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use paneld_config::PwmChannel;
use paneld_core::brightness;
use paneld_core::tft_sequence::Found;

use super::{list, open_problem, read_number, write_number};

/// How long udev may take to give a new channel its permissions.
const UDEV_TIME: Duration = Duration::from_secs(1);

/// The folder of the chip that `channel` names.
pub fn find(channel: &PwmChannel) -> Result<PathBuf, String> {
    find_under(Path::new("/"), channel)
}

pub fn find_under(root: &Path, channel: &PwmChannel) -> Result<PathBuf, String> {
    let mut known = Vec::new();
    for (name, folder) in list(root.join("sys/class/pwm")) {
        let device = folder.join("device").canonicalize().unwrap_or_default();
        let device = device.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if channel.chip == name || channel.chip == device {
            return match read_number(&folder.join("npwm"))? {
                count if u64::from(channel.channel) < count => Ok(folder),
                count => {
                    Err(format!("{name} has {count} channels, counted from 0; choose one of them"))
                }
            };
        }
        known.push(format!("{name} ({device})"));
    }
    Err(if known.is_empty() {
        "there is no PWM chip; enable one (`sudo panelctl doctor` says how)".into()
    } else {
        format!("there is no PWM chip {}; choose one of {}", channel.chip, known.join(", "))
    })
}

pub struct Pwm {
    channel: PwmChannel,
    folder: PathBuf,
    period: u64,
    duty: RangeInclusive<f64>,
    /// The duty to write is the dark part of the period. Inverting it here rather than through
    /// `polarity` works with every driver.
    reversed: bool,
    /// It is enabled with the right period.
    running: bool,
}

impl Pwm {
    pub fn open(
        channel: &PwmChannel,
        hz: u32,
        duty: &RangeInclusive<f64>,
    ) -> Result<(Self, Found), String> {
        let folder = export(channel)?;
        let polarity = fs::read_to_string(folder.join("polarity")).unwrap_or_default();
        let reversed = channel.inverted != (polarity.trim() == "inversed");
        // Rounding the period up keeps the frequency under the module's limit.
        let period = 1_000_000_000u64.div_ceil(hz.into());

        let read = |name| read_number(&folder.join(name));
        let (enabled, found_period) = (read("enable")? == 1, read("period")?);
        let dark = read("duty_cycle")? == if reversed { found_period } else { 0 };
        let found = match (enabled, dark) {
            // A disabled channel idles low, which lights an active-low input.
            (false, _) if channel.inverted => Found::Stray,
            (false, _) | (true, true) => Found::Off,
            (true, false) if found_period == period => Found::On,
            (true, false) => Found::Stray,
        };
        let running = enabled && found_period == period;
        Ok((
            Self {
                channel: channel.clone(),
                folder,
                period,
                duty: duty.clone(),
                reversed,
                running,
            },
            found,
        ))
    }

    pub fn set(&mut self, level: f64) -> Result<(), String> {
        self.run(brightness::step(level, &self.duty, self.period))
    }

    pub fn switch_off(&mut self) -> Result<(), String> {
        // Unexporting does not stop the output, so a channel that someone took away is got back.
        self.stop().or_else(|_| {
            self.folder = export(&self.channel)?;
            self.stop()
        })
    }

    fn stop(&mut self) -> Result<(), String> {
        if self.reversed || self.channel.inverted {
            return self.run(0);
        }
        self.running = false;
        if read_number(&self.folder.join("enable"))? == 0 {
            return Ok(());
        }
        // Some drivers freeze the output where it is when they are disabled.
        self.write("duty_cycle", 0).and(self.write("enable", 0))
    }

    fn run(&mut self, lit: u64) -> Result<(), String> {
        let duty = ("duty_cycle", if self.reversed { self.period - lit } else { lit });
        let (period, enable) = (("period", self.period), ("enable", 1));
        let writes: &[_] = if std::mem::take(&mut self.running) {
            &[duty]
        } else if read_number(&self.folder.join("duty_cycle"))? > self.period {
            // The duty may never exceed the period.
            &[duty, period, enable]
        } else {
            &[period, duty, enable]
        };
        writes.iter().try_for_each(|(name, value)| self.write(name, *value))?;
        self.running = true;
        Ok(())
    }

    fn write(&self, name: &str, value: u64) -> Result<(), String> {
        write_number(&self.folder.join(name), value)
    }
}

/// Returns the channel's folder once it can be written.
fn export(channel: &PwmChannel) -> Result<PathBuf, String> {
    let chip = find(channel)?;
    let folder = chip.join(format!("pwm{}", channel.channel));
    if !folder.exists() {
        let export = chip.join("export");
        match fs::write(&export, channel.channel.to_string()) {
            // Someone else may have exported it just now.
            Err(_) if folder.exists() => {}
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                return Err(format!(
                    "{channel} belongs to a kernel driver; if that is a backlight, name it in \
                     `backlight` instead"
                ));
            }
            Err(error) => return Err(open_problem(&export, &error, "load its driver")),
            Ok(()) => {}
        }
    }
    let give_up = Instant::now() + UDEV_TIME;
    for path in ["period", "duty_cycle", "enable"].map(|name| folder.join(name)) {
        while let Err(error) = File::options().write(true).open(&path) {
            if Instant::now() > give_up {
                return Err(open_problem(&path, &error, "check that nothing unexports it"));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    Ok(folder)
}
