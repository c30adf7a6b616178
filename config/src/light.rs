//! A backlight's settings, for either kind of panel.

use std::path::PathBuf;

use paneld_core::Fault;

use super::bus;
use super::pin::{Pin, PwmChannel, gpio_number};
use super::section::{Located, Section};

pub const KEYS: &[&str] = &[
    "pwm",
    "pwm_hz",
    "backlight",
    "led_enable",
    "brightness",
    "pwm_limits_hz",
    "duty_limits_percent",
];

#[derive(Clone, Debug, PartialEq)]
pub enum DimmerDevice {
    Pwm {
        channel: PwmChannel,
        hz: u32,
    },
    /// A name in `/sys/class/backlight`.
    Kernel(String),
    /// The LED driver of the GFX HAT, on this I2C bus.
    Sn3218(PathBuf),
}

#[derive(Clone, Debug, PartialEq)]
pub struct LightConfig {
    pub dimmer: Option<Located<DimmerDevice>>,
    pub enable: Option<Located<Pin>>,
    /// The duty of brightness 1 and of brightness 100, as fractions.
    pub duty: std::ops::RangeInclusive<f64>,
    pub brightness: u8,
}

pub fn read(section: &Section<'_>) -> Result<LightConfig, Fault> {
    section.refuse_overriding(&["pwm_limits_hz", "duty_limits_percent"])?;
    let limits = section.limits("pwm_limits_hz", 1.0..=1e6)?.unwrap_or(50.0..=1e5);
    let (min_hz, max_hz) = (limits.start().ceil() as u32, limits.end().min(1e6) as u32);
    let hz = section.whole("pwm_hz", min_hz..=max_hz)?.unwrap_or(1000.min(max_hz).max(min_hz));
    let duty = section.limits("duty_limits_percent", 0.01..=99.0)?.unwrap_or(1.0..=100.0);

    let pwm = section.name("pwm", |text| {
        PwmChannel::parse(text).map(|channel| DimmerDevice::Pwm { channel, hz })
    })?;
    let kernel = section.name("backlight", |text| {
        match text.trim_start_matches("/sys/class/backlight/").trim_end_matches('/') {
            name if name.starts_with("pwmchip") => {
                Err("this is a PWM channel, not a kernel backlight; name it in `pwm`".into())
            }
            name if gpio_number(name.trim_start_matches('!')).is_some() || name.parse::<u8>().is_ok() => {
                Err("this is a pin, not a name in /sys/class/backlight; to switch the light, write \
                     it like `led_enable = \"GPIO18\"`, or dim it with `pwm`"
                    .into())
            }
            name if name.contains('/') => Err("use a name from /sys/class/backlight".into()),
            name => Ok(DimmerDevice::Kernel(name.into())),
        }
    })?;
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
        brightness: section.whole("brightness", 1..=100)?.unwrap_or(100),
    })
}
