//! Reads the rules for when a COG or TFT panel goes idle, and what wakes it.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::idle::{Activity, IdleRules, Night};
use paneld_core::input::keys::PRESENCE;
use paneld_core::user_text::Named;

use super::PanelConfig;
use super::section::{Located, Section};

/// The configuration keys of a panel's idle rules, which decide when it dims or goes dark and what
/// wakes it.
pub const KEYS: &[&str] = &["idle_seconds", "idle_brightness", "wake_on", "night"];

/// Reads a panel's idle rules (when it dims or goes dark, and what wakes it) from `section`.
/// Returns `None` if the panel never goes idle by itself, because it has neither a positive
/// `idle_seconds` nor a `night`.
pub fn read(section: &Section<'_>) -> Result<Option<IdleRules>, Fault> {
    let brightness = section.integer("idle_brightness", 0..=100)?;
    let seconds = section.number("idle_seconds", 0.0..=31_536_000.0)?;
    let night = section.text("night", Night::parse)?;
    if brightness.is_some() && seconds.is_none() && night.is_none() {
        return Err(section.fault("idle_brightness", "this needs a line like `idle_seconds = 300`"));
    }
    let wake_on = section.texts("wake_on", "[\"key\", \"alert\"]", |name| {
        Activity::from_name(name)
            .map_err(|why| format!("{why}. A touch, a knob and any other input count as \"key\""))
    })?;
    let timeout = seconds.filter(|seconds| *seconds > 0.0).map(Duration::from_secs_f64);
    if timeout.is_none() && night.is_none() {
        return Ok(None);
    }
    Ok(Some(IdleRules {
        timeout,
        brightness: brightness.unwrap_or(0),
        wake_on: wake_on.unwrap_or(vec![Activity::Picture, Activity::Key, Activity::Alert]),
        night,
    }))
}

/// Checks the idle rules of `panel` (when it dims or goes dark) against its other settings. Fails
/// if it can go idle but has no light to dim. Returns a warning if a rule cannot take effect or
/// nothing can wake the panel, and otherwise `None`.
pub fn check(section: &Section<'_>, panel: &PanelConfig) -> Result<Option<Located<String>>, Fault> {
    let Some(rules) = &panel.idle else {
        let why = "the panel is never idle, so nothing has to wake it; add a line like `idle_seconds = 60`";
        return Ok(section.overrides("wake_on").then(|| section.caution("wake_on", why)));
    };
    if !panel.has_backlight() {
        let why = "there is no light to dim; give the panel `pwm`, `backlight` or `led_enable`";
        let key = if section.overrides("idle_seconds") { "idle_seconds" } else { "night" };
        return Err(section.fault(key, why));
    }
    if rules.brightness > 0 && !panel.can_dim() {
        let why = "this light can only be switched, so it stays fully on; give it `pwm` or `backlight`, or remove this";
        return Ok(Some(section.caution("idle_brightness", why)));
    }
    let has_keys = !panel.keys.is_empty() || panel.knob.is_some() || !panel.input.is_empty();
    let can_happen = |activity: &Activity| match activity {
        Activity::Key => has_keys,
        Activity::Picture | Activity::Alert => panel.cog().is_some(),
    };
    let can_wake =
        rules.wake_on.iter().any(can_happen) || panel.keys.iter().any(|key| key.name == PRESENCE);
    if rules.timeout.is_none() || can_wake {
        return Ok(None);
    }
    let remedy =
        if has_keys { "add \"key\" to `wake_on`" } else { "give it `input`, `keys` or a `knob`" };
    let why = format!(
        "nothing wakes this panel once it is idle, unless a program calls `panelctl wake`; {remedy}"
    );
    Ok(Some(section.caution("idle_seconds", &why)))
}
