//! A `[tft.NAME]` table.

use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::picture::{MAX_SIDE, Size};
use paneld_core::tft_sequence::{Interval, Timing, Wait};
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

/// The longest wait in ms, since the whole power-down has to fit in the service's stop and watchdog times.
const MAX_WAIT_MS: f64 = 2000.0;
/// Likewise, for a slow step on the way up.
const MAX_POWER_UP_WAIT_MS: f64 = 10_000.0;
/// In ms. A converter board is slow to lock to its video, and nothing tells when it has.
const BACKLIGHT_ONLY_T3_MS: f64 = 2000.0;
/// The intervals that begin or end at VDD.
const VDD_INTERVALS: [Interval; 3] = [Interval::T2, Interval::T9, Interval::T11];

#[derive(Clone, Debug, PartialEq)]
pub struct PanelPower {
    pub vdd: Located<Pin>,
    pub lvds: Located<Pin>,
}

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
    /// Its table, for a message about no key in particular.
    pub table: Located<()>,
    pub size: Size,
    /// `None` if another board or the kernel powers the panel, and paneld only its backlight.
    pub power: Option<PanelPower>,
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
    let timings = Interval::ALL.into_iter().flat_map(|interval| [aim_key(interval), limits_key(interval)]);
    let others = VIDEO_LIMITS.into_iter().chain(["t1_limits_ms"]).map(String::from);
    timings.chain(others).collect()
}

pub fn read(
    section: &Section<'_>,
    cautions: &mut Vec<Located<String>>,
) -> Result<TftConfig, Fault> {
    section.refuse_overriding(&["width", "height"])?;
    section.refuse_overriding(&VIDEO_LIMITS)?;
    let side = |key, example| section.required(key, section.whole(key, 1..=MAX_SIDE)?, example);
    let [clock_mhz, line, frame] = VIDEO_LIMITS.map(|key| section.limits(key, 0.0..=1e5));
    let size = Size::new(side("width", "640")?, side("height", "480")?);
    let (power, connector) = (power(section)?, section.name("video", connector)?);
    let timing = match power {
        Some(_) => full_timing(section)?,
        None => backlight_timing(section, connector.is_some(), cautions)?,
    };
    Ok(TftConfig {
        table: Located { value: (), place: section.place("") },
        size,
        power,
        vled: section.pin("vled")?,
        straps: straps(section)?,
        timing,
        video: VideoLimits { clock_mhz: clock_mhz?, line: line?, frame: frame? },
        connector,
    })
}

fn power(section: &Section<'_>) -> Result<Option<PanelPower>, Fault> {
    const BOTH_NONE: &str = "if another board or the kernel powers the panel, write \"none\" for both \
                             `vdd` and `lvds`";
    let (vdd, lvds) = (section.pin("vdd")?, section.pin("lvds")?);
    let (key, example) = match (vdd, lvds) {
        (Some(vdd), Some(lvds)) => return Ok(Some(PanelPower { vdd, lvds })),
        (None, None) if section.overrides("vdd") && section.overrides("lvds") => {
            let why = "a strap may be high only while VDD is, which paneld does not switch here, so \
                       tie the panel's pin to its switched VDD instead";
            for key in ["sel68", "ud", "rl"] {
                section.pin(key)?.map_or(Ok(()), |_| section.refuse(&[key], why))?;
            }
            for key in ["flip_x", "flip_y"] {
                section
                    .flag(key)?
                    .filter(|flips| *flips)
                    .map_or(Ok(()), |_| section.refuse(&[key], why))?;
            }
            return Ok(None);
        }
        (None, None) if section.overrides("vdd") => ("lvds", "\"none\""),
        (None, None) if section.overrides("lvds") => ("vdd", "\"none\""),
        (None, _) => ("vdd", "\"GPIO26\""),
        (_, None) => ("lvds", "\"GPIO27\""),
    };
    let problem = if section.overrides(key) {
        "VDD and LVDS have to move within 50 ms of each other, so paneld needs both pins; write"
    } else {
        "missing; add"
    };
    Err(section.fault(key, format!("{problem} a line like `{key} = {example}`, or {BOTH_NONE}")))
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

fn ms(ms: f64) -> Duration {
    Duration::from_secs_f64(ms / 1000.0)
}

fn full_timing(section: &Section<'_>) -> Result<Timing, Fault> {
    let mut timing = Timing::default();
    for interval in Interval::ALL {
        let max_ms = if interval == Interval::T11 { MAX_POWER_UP_WAIT_MS } else { MAX_WAIT_MS };
        timing[interval] = wait(section, interval, 0.0, max_ms)?;
    }
    section.refuse_overriding(&["t1_limits_ms"])?;
    let rise = section.limits("t1_limits_ms", 0.0..=2000.0)?.map_or(10.0, |t1| t1.end().min(2e3));
    timing.vdd_rise = ms(rise).min(timing[Interval::T2].aim);
    Ok(timing)
}

/// The sequence is the same, but its steps below VLED move no pin, and take no time.
fn backlight_timing(
    section: &Section<'_>,
    follows_video: bool,
    cautions: &mut Vec<Located<String>>,
) -> Result<Timing, Fault> {
    let mut timing = Timing::default();
    for interval in Interval::ALL {
        let key = aim_key(interval);
        if VDD_INTERVALS.contains(&interval) {
            let why = "paneld does not switch VDD here, so this has no effect; remove it";
            cautions.extend(section.overrides(&key).then(|| section.caution(&key, why)));
        } else if interval != Interval::T3 {
            timing[interval] = wait(section, interval, 0.0, MAX_WAIT_MS)?;
        } else if follows_video || section.overrides(&key) {
            timing[interval] = wait(section, interval, BACKLIGHT_ONLY_T3_MS, MAX_POWER_UP_WAIT_MS)?;
        }
    }
    Ok(timing)
}

/// Unless it is set, it is `usual` or the module's least, whichever is longer.
fn wait(
    section: &Section<'_>,
    interval: Interval,
    default_ms: f64,
    max_ms: f64,
) -> Result<Wait, Fault> {
    let key = limits_key(interval);
    section.refuse_overriding(&[&key])?;
    let limits = section.required(&key, section.limits(&key, 0.0..=max_ms)?, "[10, inf]")?;
    let (least, most) = limits.into_inner();
    let is_bounded = most.is_finite();
    if is_bounded && !matches!(interval, Interval::T2 | Interval::T9) {
        return Err(section.fault(&key, "only T2 and T9 can have an upper limit; use inf"));
    }
    if most - least < LATENESS_MS {
        return Err(section.fault(&key, "no thread can hold this; allow 2 ms or more"));
    }
    let aim = section.number(&aim_key(interval), least..=max_ms.min(most - LATENESS_MS))?;
    Ok(Wait { aim: ms(aim.unwrap_or(least.max(default_ms))), most: is_bounded.then(|| ms(most.min(1e6))) })
}
