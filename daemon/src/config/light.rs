//! A backlight's settings, for either kind of panel.

use super::pin::{Pin, PwmChannel};
use super::section::{Located, Section};
use crate::Fault;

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
    let (least, most) = (limits.start().ceil() as u32, limits.end().min(1e6) as u32);
    let hz = section.whole("pwm_hz", least..=most)?.unwrap_or(1000.min(most).max(least));
    let duty = section.limits("duty_limits_percent", 0.01..=99.0)?.unwrap_or(1.0..=100.0);

    let pwm = section.located("pwm", |text| {
        PwmChannel::parse(text).map(|channel| DimmerDevice::Pwm { channel, hz })
    })?;
    let kernel = section.located("backlight", |text| {
        match text.trim_start_matches("/sys/class/backlight/").trim_end_matches('/') {
            name if name.contains('/') => Err("use a name from /sys/class/backlight".into()),
            name => Ok(DimmerDevice::Kernel(name.into())),
        }
    })?;
    if pwm.is_some() && kernel.is_some() {
        return Err(section.fault("backlight", "`pwm` dims this light already; keep one of them"));
    }
    Ok(LightConfig {
        dimmer: pwm.or(kernel),
        enable: section.located("led_enable", Pin::parse)?,
        duty: duty.start() / 100.0..=duty.end().min(100.0) / 100.0,
        brightness: section.whole("brightness", 1..=100)?.unwrap_or(100),
    })
}
