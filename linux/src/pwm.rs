//! Dims a backlight with a PWM channel, through `/sys/class/pwm`.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use paneld_config::PwmChannel;
use paneld_core::brightness;
use paneld_core::tft_sequence::Found;

use super::{describe_open_error, list_directory, read_number, write_number};

/// The longest time to wait for udev to set the permissions of a newly exported channel.
const UDEV_TIMEOUT: Duration = Duration::from_secs(1);

/// Returns the sysfs directory of the PWM chip that has `channel`. The error is a message for the
/// user if the chip or the channel does not exist.
pub fn find(channel: &PwmChannel) -> Result<PathBuf, String> {
    find_under(Path::new("/"), channel)
}

/// Returns the sysfs directory of the PWM chip that has `channel`, looking in the `sys` directory
/// under `root`. The chip may be named like `pwmchip0` or after its device. The error is a message
/// for the user if the chip or the channel does not exist.
pub fn find_under(root: &Path, channel: &PwmChannel) -> Result<PathBuf, String> {
    let mut known = Vec::new();
    for (name, directory) in list_directory(root.join("sys/class/pwm")) {
        let device = directory.join("device").canonicalize().unwrap_or_default();
        let device = device.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if channel.chip == name || channel.chip == device {
            let count = read_number(&directory.join("npwm"))?;
            if u64::from(channel.channel) >= count {
                return Err(format!(
                    "{name} has {count} channels, counted from 0; choose one of them"
                ));
            }
            return Ok(directory);
        }
        known.push(format!("{name} ({device})"));
    }
    Err(if known.is_empty() {
        "there is no PWM chip; enable one (`sudo panelctl doctor` says how)".into()
    } else {
        format!("there is no PWM chip {}; choose one of {}", channel.chip, known.join(", "))
    })
}

/// An exported PWM channel that dims a backlight.
pub struct Pwm {
    /// The channel as it is configured, which is kept so that it can be exported again.
    channel: PwmChannel,
    /// The channel's directory in sysfs, such as `/sys/class/pwm/pwmchip0/pwm0`.
    directory: PathBuf,
    /// The PWM period that paneld uses, in nanoseconds.
    period_ns: u64,
    /// The duty cycles for brightness 1 and brightness 100, as fractions from 0 to 1.
    duty_limits: RangeInclusive<f64>,
    /// True if the `duty_cycle` attribute sets the dark part of the period instead of the lit part.
    /// Inverting the value in software works with every driver, unlike the `polarity` attribute.
    is_reversed: bool,
    /// True if the channel is known to be enabled with the right period, so that only the duty
    /// cycle has to be written.
    is_running: bool,
}

impl Pwm {
    /// Exports `channel` if necessary, without changing its output, and also returns whether it was
    /// found off, on, or `Stray` (possibly lit, but not as paneld would have left it). `hz` is the
    /// PWM frequency to use, and `duty_limits` holds the duty cycles for brightness 1 and 100, as
    /// fractions.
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
        let is_enabled = read("enable")? == 1;
        let found_period_ns = read("period")?;
        let dark_duty_ns = if is_reversed { found_period_ns } else { 0 };
        let is_dark = read("duty_cycle")? == dark_duty_ns;
        let is_running = is_enabled && found_period_ns == period_ns;
        let found = if !is_enabled && channel.inverted {
            // A disabled channel idles low, which lights an active-low input.
            Found::Stray
        } else if !is_enabled || is_dark {
            Found::Off
        } else if is_running {
            Found::On
        } else {
            Found::Stray
        };
        let pwm = Self {
            channel: channel.clone(),
            directory,
            period_ns,
            duty_limits: duty_limits.clone(),
            is_reversed,
            is_running,
        };
        Ok((pwm, found))
    }

    /// Sets the brightness to `level`, from 1 to 100, and enables the channel if necessary.
    pub fn set(&mut self, level: f64) -> Result<(), String> {
        self.set_lit_time(brightness::device_value(level, &self.duty_limits, self.period_ns))
    }

    /// Turns the light off. If that fails, exports the channel again and retries once.
    pub fn switch_off(&mut self) -> Result<(), String> {
        let first_attempt = self.stop();
        if first_attempt.is_ok() {
            return Ok(());
        }
        // Another program may have unexported the channel, which does not stop its output.
        self.directory = export(&self.channel)?;
        self.stop()
    }

    /// Turns the light off by disabling the channel. A channel that is active low, or whose duty
    /// cycle sets the dark part of the period, is instead kept running with a lit time of zero.
    fn stop(&mut self) -> Result<(), String> {
        if self.is_reversed || self.channel.inverted {
            return self.set_lit_time(0);
        }
        self.is_running = false;
        if read_number(&self.directory.join("enable"))? == 0 {
            return Ok(());
        }
        // Zero the duty cycle first, because some drivers freeze the output at its current level
        // when they are disabled. Disable the channel even if that write fails.
        let zeroed = self.write("duty_cycle", 0);
        let disabled = self.write("enable", 0);
        zeroed.and(disabled)
    }

    /// Makes the channel light the backlight for `lit_ns` nanoseconds of each period. Also sets the
    /// period and enables the channel, unless it is known to be running.
    fn set_lit_time(&mut self, lit_ns: u64) -> Result<(), String> {
        let duty_ns = if self.is_reversed { self.period_ns - lit_ns } else { lit_ns };
        // The flag stays false if a write fails, so the next call sets everything again.
        let was_running = std::mem::take(&mut self.is_running);
        if was_running {
            self.write("duty_cycle", duty_ns)?;
        } else {
            // The duty cycle may never exceed the period, which decides the order of the writes.
            let old_duty_ns = read_number(&self.directory.join("duty_cycle"))?;
            if old_duty_ns > self.period_ns {
                self.write("duty_cycle", duty_ns)?;
                self.write("period", self.period_ns)?;
            } else {
                self.write("period", self.period_ns)?;
                self.write("duty_cycle", duty_ns)?;
            }
            self.write("enable", 1)?;
        }
        self.is_running = true;
        Ok(())
    }

    /// Writes `value` to the channel's sysfs attribute called `name`.
    fn write(&self, name: &str, value: u64) -> Result<(), String> {
        write_number(&self.directory.join(name), value)
    }
}

/// Exports `channel` if it is not exported yet, and returns its sysfs directory. Blocks for up to
/// `UDEV_TIMEOUT` until the channel's attributes are writable.
fn export(channel: &PwmChannel) -> Result<PathBuf, String> {
    let chip = find(channel)?;
    let directory = chip.join(format!("pwm{}", channel.channel));
    if !directory.exists() {
        let export = chip.join("export");
        match fs::write(&export, channel.channel.to_string()) {
            // Another program may have exported the channel just now.
            Err(_) if directory.exists() => {}
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                return Err(format!(
                    "{channel} belongs to a kernel driver; if that is a backlight, name it in \
                     `backlight` instead"
                ));
            }
            Err(error) => return Err(describe_open_error(&export, &error, "load its driver")),
            Ok(()) => {}
        }
    }
    let deadline = Instant::now() + UDEV_TIMEOUT;
    for path in ["period", "duty_cycle", "enable"].map(|name| directory.join(name)) {
        while let Err(error) = File::options().write(true).open(&path) {
            if Instant::now() > deadline {
                return Err(describe_open_error(&path, &error, "check that nothing unexports it"));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    Ok(directory)
}
