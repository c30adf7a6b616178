//! A `[tft.NAME]` table.

use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::picture::{MAX_SIDE, Size};
use paneld_core::sequence::{Interval, Timing, Wait};
use paneld_core::words::quoted;

use super::pin::Pin;
use super::section::{Located, Section};

pub const KEYS: &[&str] = &[
    "vdd", "lvds", "vled", "sel68", "ud", "rl", "bits", "flip_x", "flip_y", "width", "height",
    "video",
];
const VIDEO_LIMITS: [&str; 3] = ["clock_limits_mhz", "line_limits", "frame_limits"];

/// A wait with an upper limit must aim this far under it, as no thread wakes exactly on time.
const LATENESS_MS: f64 = 2.0;

/// A pin that sets an option of the panel.
#[derive(Clone, Debug, PartialEq)]
pub struct Strap {
    pub pin: Located<Pin>,
    pub high: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct VideoLimits {
    pub clock_mhz: Option<RangeInclusive<f64>>,
    /// Clocks a line and lines a frame, blanking included.
    pub line: Option<RangeInclusive<f64>>,
    pub frame: Option<RangeInclusive<f64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TftConfig {
    pub size: Size,
    pub vdd: Located<Pin>,
    pub lvds: Located<Pin>,
    pub vled: Option<Located<Pin>>,
    pub straps: Vec<Strap>,
    pub timing: Timing,
    pub video: VideoLimits,
    /// The DRM connector whose signal the power follows.
    pub connector: Option<Located<String>>,
}

impl TftConfig {
    /// Unless `video` names another kind of connector.
    pub fn may_use_dpi(&self) -> bool {
        self.connector.as_ref().is_none_or(|name| name.to_uppercase().starts_with("DPI"))
    }
}

fn aim_key(interval: Interval) -> String {
    format!("{}_ms", interval.name().to_lowercase())
}

fn limits_key(interval: Interval) -> String {
    format!("{}_limits_ms", interval.name().to_lowercase())
}

/// The keys of the timings and limits.
pub fn more_keys() -> Vec<String> {
    let timings = Interval::ALL.into_iter().flat_map(|t| [aim_key(t), limits_key(t)]);
    let others = VIDEO_LIMITS.into_iter().chain(["t1_limits_ms"]).map(String::from);
    timings.chain(others).collect()
}

pub fn read(section: &Section<'_>) -> Result<TftConfig, Fault> {
    section.refuse_overriding(&["width", "height"])?;
    section.refuse_overriding(&VIDEO_LIMITS)?;
    let side = |key, example| section.required(key, section.whole(key, 1..=MAX_SIDE)?, example);
    let pin = |key, example| section.required(key, section.pin(key)?, example);
    let [clock_mhz, line, frame] = VIDEO_LIMITS.map(|key| section.limits(key, 0.0..=1e5));
    Ok(TftConfig {
        size: Size::new(side("width", "640")?, side("height", "480")?),
        vdd: pin("vdd", "\"GPIO26\"")?,
        lvds: pin("lvds", "\"GPIO27\"")?,
        vled: section.pin("vled")?,
        straps: straps(section)?,
        timing: timing(section)?,
        video: VideoLimits { clock_mhz: clock_mhz?, line: line?, frame: frame? },
        connector: section.name("video", connector)?,
    })
}

/// A name like `HDMI-A-1`. The card is left out, since its number moves between boots.
fn connector(text: &str) -> Result<String, String> {
    let name = text.trim_start_matches("/sys/class/drm/").trim_end_matches('/');
    let card = name.split_once('-').filter(|(card, _)| card.starts_with("card"));
    let name = card.map_or(name, |(_, name)| name);
    match name.rsplit_once('-').filter(|(_, number)| number.parse::<u32>().is_ok()) {
        Some((kind, number)) if kind.eq_ignore_ascii_case("HDMI") => Ok(format!("HDMI-A-{number}")),
        Some((kind, _)) if !kind.is_empty() && !kind.contains(['/', ' ']) => Ok(name.into()),
        _ => Err(format!(
            "{} is not a connector; write one like \"DPI-1\", \"DSI-1\" or \"HDMI-A-1\" (ls \
             /sys/class/drm lists them)",
            quoted(text)
        )),
    }
}

fn straps(section: &Section<'_>) -> Result<Vec<Strap>, Fault> {
    let eight_bits = match section.whole("bits", 6..=8) {
        Ok(None | Some(6)) => false,
        Ok(Some(8)) => true,
        _ => return Err(section.fault("bits", "use 6 or 8, without quotes")),
    };
    let mut straps = Vec::new();
    // A board may well tie SEL68 high, so `bits` needs no pin.
    straps.extend(section.pin("sel68")?.map(|pin| Strap { pin, high: eight_bits }));
    for (flip, key) in [("flip_y", "ud"), ("flip_x", "rl")] {
        let high = section.flag(flip)?.unwrap_or(false);
        match section.pin(key)? {
            Some(pin) => straps.push(Strap { pin, high }),
            None if high => return Err(section.fault(flip, format!("this needs the `{key}` pin"))),
            None => {}
        }
    }
    Ok(straps)
}

fn timing(section: &Section<'_>) -> Result<Timing, Fault> {
    let ms = |ms: f64| Duration::from_secs_f64(ms / 1000.0);
    let mut timing = Timing::default();
    for interval in Interval::ALL {
        // The whole power-down has to fit in the service's stop and watchdog times.
        let longest = if interval == Interval::T11 { 10_000.0 } else { 2000.0 };
        let key = limits_key(interval);
        section.refuse_overriding(&[&key])?;
        let limits = section.required(&key, section.limits(&key, 0.0..=longest)?, "[10, inf]")?;
        let (least, most) = limits.into_inner();
        let bounded = most.is_finite();
        if bounded && !matches!(interval, Interval::T2 | Interval::T9) {
            return Err(section.fault(&key, "only T2 and T9 can have an upper limit; use inf"));
        }
        if most - least < LATENESS_MS {
            return Err(section.fault(&key, "no thread can hold this; allow 2 ms or more"));
        }
        let aim = section.number(&aim_key(interval), least..=longest.min(most - LATENESS_MS))?;
        timing[interval] =
            Wait { aim: ms(aim.unwrap_or(least)), most: bounded.then(|| ms(most.min(1e6))) };
    }
    section.refuse_overriding(&["t1_limits_ms"])?;
    let rise = section.limits("t1_limits_ms", 0.0..=2000.0)?.map_or(10.0, |t1| t1.end().min(2e3));
    timing.vdd_rise = ms(rise).min(timing[Interval::T2].aim);
    Ok(timing)
}
