//! Reads a `[tft.NAME]` table, which configures the power sequence of an LVDS TFT panel.

use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_core::Fault;
use paneld_core::picture::{MAX_SIDE, Size};
use paneld_core::tft_sequence::{Interval, Timing, Wait};
use paneld_core::user_text::quoted;

use super::pin::Pin;
use super::section::{Located, Section};

/// The keys of a `[tft.NAME]` table, apart from its timings and limits and those that every panel
/// has.
pub const KEYS: &[&str] = &[
    "vdd", "lvds", "vled", "sel68", "ud", "rl", "bits", "flip_x", "flip_y", "width", "height",
    "video",
];
/// The keys that limit the video mode: the pixel clock, the line length and the frame length.
const VIDEO_LIMITS: [&str; 3] = ["clock_limits_mhz", "line_limits", "frame_limits"];

/// The least margin by which the target length of a power sequence interval must be below that
/// interval's upper limit, because no thread wakes exactly on time.
const LATENESS_MS: f64 = 2.0;

/// The longest that an interval of the power sequence may be set to. The whole power-down has to
/// fit within the service's stop and watchdog timeouts.
const MAX_WAIT_MS: f64 = 2000.0;
/// The longest that a slow interval before or during power-up may be set to. It applies to T11 (the
/// time that the supply stays off), and to T3 (from video to backlight) if paneld controls only the
/// backlight.
const MAX_POWER_UP_WAIT_MS: f64 = 10_000.0;
/// The default delay between video and backlight (T3) if paneld controls only the backlight. A
/// converter board is slow to lock to its video signal, and does not report when it has.
const BACKLIGHT_ONLY_T3_MS: f64 = 2000.0;
/// The intervals of the power sequence that begin or end with switching VDD, the panel's logic
/// supply.
const VDD_INTERVALS: [Interval; 3] = [Interval::T2, Interval::T9, Interval::T11];

/// The pins with which paneld switches a TFT panel's supply and its video signal.
#[derive(Clone, Debug, PartialEq)]
pub struct PanelPower {
    /// The pin that switches the panel's logic supply, VDD.
    pub vdd: Located<Pin>,
    /// The enable pin of the LVDS transmitter.
    pub lvds: Located<Pin>,
}

/// A GPIO pin that is held high or low to select an option of a TFT panel, such as its colour
/// depth.
#[derive(Clone, Debug, PartialEq)]
pub struct Strap {
    /// The GPIO pin that is wired to the panel's option input.
    pub pin: Located<Pin>,
    /// True if the pin is driven high while the panel is powered. If false, it stays low.
    pub high: bool,
}

/// The video timings that a TFT panel accepts. A range is `None` if no limit is given.
#[derive(Clone, Debug, PartialEq)]
pub struct VideoLimits {
    /// The allowed frequencies of the pixel clock.
    pub clock_mhz: Option<RangeInclusive<f64>>,
    /// The allowed numbers of pixel clocks in a line, including blanking.
    pub line: Option<RangeInclusive<f64>>,
    /// The allowed numbers of lines in a frame, including blanking.
    pub frame: Option<RangeInclusive<f64>>,
}

/// The settings that only a TFT has, from a `[tft.NAME]` table and its model's built-in settings.
#[derive(Clone, Debug, PartialEq)]
pub struct TftConfig {
    /// The place of the table's header, for messages that concern no particular key.
    pub table: Located<()>,
    /// The panel's resolution in pixels.
    pub size: Size,
    /// The pins that switch the panel's supply and video signal. `None` if another board or the
    /// kernel powers the panel, and paneld controls only its backlight.
    pub power: Option<PanelPower>,
    /// The pin that switches the backlight's supply, if there is one.
    pub vled: Option<Located<Pin>>,
    /// The option pins (`sel68`, `ud` and `rl`) that are wired to GPIOs.
    pub straps: Vec<Strap>,
    /// The lengths of the power sequence's intervals.
    pub timing: Timing,
    /// The video timings that the panel accepts.
    pub video: VideoLimits,
    /// The DRM connector, such as `HDMI-A-1`, whose video signal the panel's power follows. `None`
    /// if `video` is not set.
    pub connector: Option<Located<String>>,
}

impl TftConfig {
    /// Returns true if the panel's video may come from the parallel output (DPI), which is assumed
    /// unless `video` names another kind of connector.
    pub fn may_use_dpi(&self) -> bool {
        self.connector.as_ref().is_none_or(|name| name.to_uppercase().starts_with("DPI"))
    }
}

/// Returns the configuration key that sets the target length of `interval`, such as `t2_ms`.
fn target_key(interval: Interval) -> String {
    format!("{}_ms", interval.name().to_lowercase())
}

/// Returns the configuration key that holds the module's limits for `interval`, such as
/// `t2_limits_ms`.
fn limits_key(interval: Interval) -> String {
    format!("{}_limits_ms", interval.name().to_lowercase())
}

/// Returns the keys of a `[tft.NAME]` table that `KEYS` leaves out: the intervals, their limits and
/// the video limits.
pub fn timing_and_limit_keys() -> Vec<String> {
    let timings =
        Interval::ALL.into_iter().flat_map(|interval| [target_key(interval), limits_key(interval)]);
    let others = VIDEO_LIMITS.into_iter().chain(["t1_limits_ms"]).map(String::from);
    timings.chain(others).collect()
}

/// Reads the TFT settings from `section`. Appends a warning to `cautions` for each setting that has
/// no effect.
pub fn read(
    section: &Section<'_>,
    cautions: &mut Vec<Located<String>>,
) -> Result<TftConfig, Fault> {
    section.refuse_overriding(&["width", "height"])?;
    section.refuse_overriding(&VIDEO_LIMITS)?;
    let side = |key, example| section.required(key, section.integer(key, 1..=MAX_SIDE)?, example);
    let [clock_mhz, line, frame] = VIDEO_LIMITS.map(|key| section.limits(key, 0.0..=1e5));
    let size = Size::new(side("width", "640")?, side("height", "480")?);
    let power = power(section)?;
    let connector = section.optional_text("video", parse_connector)?;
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

/// Reads the `vdd` and `lvds` pins. Returns `None` if both are set to "none", so that paneld
/// controls only the backlight. Fails if either is missing, or if only one is "none".
fn power(section: &Section<'_>) -> Result<Option<PanelPower>, Fault> {
    const BOTH_NONE: &str = "if another board or the kernel powers the panel, write \"none\" for both \
                             `vdd` and `lvds`";
    let vdd = section.pin("vdd")?;
    let lvds = section.pin("lvds")?;
    let (key, example) = match (vdd, lvds) {
        (Some(vdd), Some(lvds)) => return Ok(Some(PanelPower { vdd, lvds })),
        (None, None) if section.overrides("vdd") && section.overrides("lvds") => {
            refuse_straps(section)?;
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

/// Fails if the user has wired an option pin (`sel68`, `ud` or `rl`) or asked for a flip, neither
/// of which is possible when paneld does not switch the panel's supply, VDD.
fn refuse_straps(section: &Section<'_>) -> Result<(), Fault> {
    let why = "a strap may be high only while VDD is, which paneld does not switch here, so \
               tie the panel's pin to its switched VDD instead";
    for key in ["sel68", "ud", "rl"] {
        if section.pin(key)?.is_some() {
            section.refuse(&[key], why)?;
        }
    }
    for key in ["flip_x", "flip_y"] {
        if section.flag(key)? == Some(true) {
            section.refuse(&[key], why)?;
        }
    }
    Ok(())
}

/// Parses the `video` setting into the name of a DRM connector, such as `HDMI-A-1`. A `cardN-`
/// prefix is removed, because the card's number changes between boots.
fn parse_connector(text: &str) -> Result<String, String> {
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

/// Reads the panel's option pins (`sel68`, `ud` and `rl`) that are wired, with the level that
/// `bits`, `flip_y` and `flip_x` choose for each. Fails if a flip is requested without its pin.
fn straps(section: &Section<'_>) -> Result<Vec<Strap>, Fault> {
    let eight_bits = match section.integer("bits", 6..=8) {
        Ok(None | Some(6)) => false,
        Ok(Some(8)) => true,
        _ => return Err(section.fault("bits", "use 6 or 8, without quotes")),
    };
    let mut straps = Vec::new();
    // A board may well tie SEL68 high, so `bits` needs no pin.
    if let Some(pin) = section.pin("sel68")? {
        straps.push(Strap { pin, high: eight_bits });
    }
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

/// Converts a number of milliseconds to a `Duration`.
fn ms(ms: f64) -> Duration {
    Duration::from_secs_f64(ms / 1000.0)
}

/// Reads all intervals of the power sequence, for a panel whose supply paneld switches.
fn full_timing(section: &Section<'_>) -> Result<Timing, Fault> {
    let mut timing = Timing::default();
    for interval in Interval::ALL {
        let max_ms = if interval == Interval::T11 { MAX_POWER_UP_WAIT_MS } else { MAX_WAIT_MS };
        timing[interval] = wait(section, interval, 0.0, max_ms)?;
    }
    section.refuse_overriding(&["t1_limits_ms"])?;
    let rise_limits = section.limits("t1_limits_ms", 0.0..=2000.0)?;
    let rise_ms = rise_limits.map_or(10.0, |limits| limits.end().min(2000.0));
    timing.vdd_rise = ms(rise_ms).min(timing[Interval::T2].target);
    Ok(timing)
}

/// Reads the intervals of the power sequence for a panel of which paneld controls only the
/// backlight.
///
/// The sequence is the same, but its steps before the backlight's supply (VLED) switch no pin. The
/// intervals that involve the panel's supply (VDD) are zero, and setting one adds a warning to
/// `cautions`. T3, the delay from video to backlight, is zero unless it is set or `follows_video`
/// is true, which means that `video` names a connector.
fn backlight_timing(
    section: &Section<'_>,
    follows_video: bool,
    cautions: &mut Vec<Located<String>>,
) -> Result<Timing, Fault> {
    let mut timing = Timing::default();
    for interval in Interval::ALL {
        let key = target_key(interval);
        if VDD_INTERVALS.contains(&interval) {
            let why = "paneld does not switch VDD here, so this has no effect; remove it";
            if section.overrides(&key) {
                cautions.push(section.caution(&key, why));
            }
        } else if interval != Interval::T3 {
            timing[interval] = wait(section, interval, 0.0, MAX_WAIT_MS)?;
        } else if follows_video || section.overrides(&key) {
            timing[interval] = wait(section, interval, BACKLIGHT_ONLY_T3_MS, MAX_POWER_UP_WAIT_MS)?;
        }
    }
    Ok(timing)
}

/// Reads the target length and the limits of one `interval` of the power sequence. Fails if the
/// target is set above `max_ms` or outside the module's limits. If it is not set, it is
/// `default_ms` or the module's minimum, whichever is longer.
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
    let allowed_ms = least..=max_ms.min(most - LATENESS_MS);
    let target_ms =
        section.number(&target_key(interval), allowed_ms)?.unwrap_or(least.max(default_ms));
    Ok(Wait { target: ms(target_ms), max: is_bounded.then(|| ms(most.min(1e6))) })
}
