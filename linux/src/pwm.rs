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
const UDEV_TIMEOUT: Duration = Duration::from_secs(1);

/// The folder of the chip that `channel` names.
pub fn find(channel: &PwmChannel) -> Result<PathBuf, String> {
    find_under(Path::new("/"), channel)
}

pub fn find_under(root: &Path, channel: &PwmChannel) -> Result<PathBuf, String> {
    let mut known = Vec::new();
    for (name, directory) in list(root.join("sys/class/pwm")) {
        let device = directory.join("device").canonicalize().unwrap_or_default();
        let device = device.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if channel.chip == name || channel.chip == device {
            return match read_number(&directory.join("npwm"))? {
                count if u64::from(channel.channel) < count => Ok(directory),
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
    directory: PathBuf,
    period_ns: u64,
    duty_limits: RangeInclusive<f64>,
    /// The duty to write is the dark part of the period. Inverting it here rather than through
    /// `polarity` works with every driver.
    is_reversed: bool,
    /// It is enabled with the right period.
    is_running: bool,
}

impl Pwm {
    pub fn open(
        channel: &PwmChannel,
        hz: u32,
        duty_limits: &RangeInclusive<f64>,
    ) -> Result<(Self, Found), String> {
        let directory = export(channel)?;
        let polarity = fs::read_to_string(directory.join("polarity")).unwrap_or_default();
        let is_reversed = channel.inverted != (polarity.trim() == "inversed");
        // Rounding the period up keeps the frequency under the module's limit.
        let period_ns = 1_000_000_000u64.div_ceil(hz.into());

        let read = |name| read_number(&directory.join(name));
        let (is_enabled, found_period) = (read("enable")? == 1, read("period")?);
        let is_dark = read("duty_cycle")? == if is_reversed { found_period } else { 0 };
        let found = match (is_enabled, is_dark) {
            // A disabled channel idles low, which lights an active-low input.
            (false, _) if channel.inverted => Found::Stray,
            (false, _) | (true, true) => Found::Off,
            (true, false) if found_period == period_ns => Found::On,
            (true, false) => Found::Stray,
        };
        let is_running = is_enabled && found_period == period_ns;
        Ok((
            Self {
                channel: channel.clone(),
                directory,
                period_ns,
                duty_limits: duty_limits.clone(),
                is_reversed,
                is_running,
            },
            found,
        ))
    }

    pub fn set(&mut self, level: f64) -> Result<(), String> {
        self.set_lit_time(brightness::step(level, &self.duty_limits, self.period_ns))
    }

    pub fn switch_off(&mut self) -> Result<(), String> {
        // Unexporting does not stop the output, so a channel that someone took away is got back.
        self.stop().or_else(|_| {
            self.directory = export(&self.channel)?;
            self.stop()
        })
    }

    fn stop(&mut self) -> Result<(), String> {
        if self.is_reversed || self.channel.inverted {
            return self.set_lit_time(0);
        }
        self.is_running = false;
        if read_number(&self.directory.join("enable"))? == 0 {
            return Ok(());
        }
        // Some drivers freeze the output where it is when they are disabled.
        self.write("duty_cycle", 0).and(self.write("enable", 0))
    }

    fn set_lit_time(&mut self, lit_ns: u64) -> Result<(), String> {
        let duty_limits = ("duty_cycle", if self.is_reversed { self.period_ns - lit_ns } else { lit_ns });
        let (period_ns, enable) = (("period", self.period_ns), ("enable", 1));
        let writes: &[_] = if std::mem::take(&mut self.is_running) {
            &[duty_limits]
        } else if read_number(&self.directory.join("duty_cycle"))? > self.period_ns {
            // The duty may never exceed the period.
            &[duty_limits, period_ns, enable]
        } else {
            &[period_ns, duty_limits, enable]
        };
        writes.iter().try_for_each(|(name, value)| self.write(name, *value))?;
        self.is_running = true;
        Ok(())
    }

    fn write(&self, name: &str, value: u64) -> Result<(), String> {
        write_number(&self.directory.join(name), value)
    }
}

/// Returns the channel's folder once it can be written.
fn export(channel: &PwmChannel) -> Result<PathBuf, String> {
    let chip = find(channel)?;
    let directory = chip.join(format!("pwm{}", channel.channel));
    if !directory.exists() {
        let export = chip.join("export");
        match fs::write(&export, channel.channel.to_string()) {
            // Someone else may have exported it just now.
            Err(_) if directory.exists() => {}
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
    let deadline = Instant::now() + UDEV_TIMEOUT;
    for path in ["period", "duty_cycle", "enable"].map(|name| directory.join(name)) {
        while let Err(error) = File::options().write(true).open(&path) {
            if Instant::now() > deadline {
                return Err(open_problem(&path, &error, "check that nothing unexports it"));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    Ok(directory)
}
