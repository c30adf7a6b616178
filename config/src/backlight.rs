//! Reads the backlight settings of a COG or TFT panel.

use std::path::PathBuf;

use paneld_core::Fault;

use super::pin::{Pin, PwmChannel, gpio_number};
use super::section::{Located, Section};
use super::{PanelConfig, bus};

/// The configuration keys of the backlight that both kinds of panel accept.
pub const KEYS: &[&str] = &[
    "pwm",
    "pwm_hz",
    "backlight",
    "led_enable",
    "needs_backlight",
    "brightness",
    "pwm_limits_hz",
    "duty_limits_percent",
];

/// The device that sets a backlight's brightness.
#[derive(Clone, Debug, PartialEq)]
pub enum DimmerDevice {
    /// A PWM channel in `/sys/class/pwm`.
    Pwm {
        channel: PwmChannel,
        /// The PWM frequency.
        hz: u32,
    },
    /// A backlight that has a kernel driver, by its name in `/sys/class/backlight`.
    Kernel(String),
    /// The GFX HAT's SN3218 LED driver, on the I2C bus with this device path.
    Sn3218(PathBuf),
}

/// The settings of a panel's backlight.
#[derive(Clone, Debug, PartialEq)]
pub struct LightConfig {
    /// The device that dims the backlight, or `None` if the panel has none.
    pub dimmer: Option<Located<DimmerDevice>>,
    /// The pin that switches the backlight on and off (`led_enable`), if there is one.
    pub enable: Option<Located<Pin>>,
    /// The duty cycles for brightness 1 and brightness 100, as fractions from 0 to 1.
    pub duty: std::ops::RangeInclusive<f64>,
    /// The configured brightness, from 1 to 100.
    pub brightness: u8,
}

/// Reads the backlight settings from `section`. Fails if the user names more than one of the
/// dimmers `pwm`, `backlight` and `sn3218`.
pub fn read(section: &Section<'_>) -> Result<LightConfig, Fault> {
    section.refuse_overriding(&["pwm_limits_hz", "duty_limits_percent"])?;
    let limits = section.limits("pwm_limits_hz", 1.0..=1e6)?.unwrap_or(50.0..=1e5);
    let min_hz = limits.start().ceil() as u32;
    let max_hz = limits.end().min(1e6) as u32;
    let hz = section.integer("pwm_hz", min_hz..=max_hz)?.unwrap_or(1000.min(max_hz).max(min_hz));
    let duty = section.limits("duty_limits_percent", 0.01..=99.0)?.unwrap_or(1.0..=100.0);

    let pwm = section.optional_text("pwm", |text| {
        PwmChannel::parse(text).map(|channel| DimmerDevice::Pwm { channel, hz })
    })?;
    let kernel = section.optional_text("backlight", parse_kernel_backlight)?;
    if pwm.is_some() && kernel.is_some() {
        return Err(section.fault("backlight", "`pwm` dims this light already; keep one of them"));
    }
    if pwm.is_some() || kernel.is_some() {
        section.refuse(&["sn3218"], "another key dims this light already")?;
    }
    let sn3218 = bus::device(section, "sn3218")?
        .map(|Located { value, place }| Located { value: DimmerDevice::Sn3218(value), place });
    Ok(LightConfig {
        dimmer: pwm.or(kernel).or(sn3218),
        enable: section.pin("led_enable")?,
        duty: duty.start() / 100.0..=duty.end().min(100.0) / 100.0,
        brightness: section.integer("brightness", 1..=100)?.unwrap_or(100),
    })
}

/// Returns a warning if the glass of `panel` shows nothing without a backlight, and the panel has
/// none. `led_enable = "none"` declares a backlight that is wired straight to the supply, and ends
/// the warning.
pub fn check(section: &Section<'_>, panel: &PanelConfig) -> Result<Option<Located<String>>, Fault> {
    let needs_backlight = section.flag("needs_backlight")?.unwrap_or(false);
    if !needs_backlight || panel.has_backlight() || section.overrides("led_enable") {
        return Ok(None);
    }
    let why = "this module shows nothing without its backlight, and none is configured; name the \
               pin that switches it in `led_enable`, or dim it with `pwm`. If it is wired straight \
               to the supply, write `led_enable = \"none\"`";
    Ok(Some(section.caution("model", why)))
}

/// Parses the `backlight` setting: a name in `/sys/class/backlight`, with or without that
/// directory. The error names the right key if the text looks like a PWM channel or a pin.
fn parse_kernel_backlight(text: &str) -> Result<DimmerDevice, String> {
    let name = text.trim_start_matches("/sys/class/backlight/").trim_end_matches('/');
    if name.starts_with("pwmchip") {
        return Err("this is a PWM channel, not a kernel backlight; name it in `pwm`".into());
    }
    if gpio_number(name.trim_start_matches('!')).is_some() || name.parse::<u8>().is_ok() {
        return Err(
            "this is a pin, not a name in /sys/class/backlight; to switch the light, write \
                    it like `led_enable = \"GPIO18\"`, or dim it with `pwm`"
                .into(),
        );
    }
    if name.contains('/') {
        return Err("use a name from /sys/class/backlight".into());
    }
    Ok(DimmerDevice::Kernel(name.into()))
}
