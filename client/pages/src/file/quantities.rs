//! Parses numbers that may be written with a unit: durations and sizes.

use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_config::section::{Section, number, wrong_value_message};
use paneld_core::Fault;
use paneld_core::clock::parse_duration;
use paneld_core::user_text::quoted;

use super::{Origin, Value};
use crate::value::Unit;

/// The range accepted for a number that has no limits of its own.
pub const ANY_NUMBER: RangeInclusive<f64> = -1e18..=1e18;
/// The range of a short duration, in seconds: up to a day.
pub const SHORT_TIME: RangeInclusive<f64> = 0.2..=86_400.0;
/// The range of a long duration, in seconds: up to a year.
pub const LONG_TIME: RangeInclusive<f64> = 0.2..=31_536_000.0;

/// Parses `key` as a duration, written in seconds or like `"5m"`, which must lie within `seconds`.
/// Returns `None` if the key is not set.
pub fn time(
    section: &Section<'_>,
    key: &str,
    seconds: RangeInclusive<f64>,
) -> Result<Option<Duration>, Fault> {
    section.read(key, |written| {
        let time = number(written).or_else(|| in_seconds(written.as_str()?));
        time.filter(|time| seconds.contains(time)).map(Duration::from_secs_f64).ok_or_else(|| {
            let least = seconds.start();
            let most = seconds.end();
            wrong_value_message(written, &format!("from {least} to {most} seconds, or a time like \"500ms\", \"30s\", \"5m\" or \"1h\""))
        })
    })
}

/// Converts a duration like `5m` to seconds. Returns `None` if the text is not a duration.
fn in_seconds(text: &str) -> Option<f64> {
    parse_duration(text.trim()).ok().map(|time| time.as_secs_f64())
}

/// Parses `key` as a limit that the readings of `value` are compared with. A size like `"10 GB"` or
/// a duration like `"5m"` is accepted where it suits the value. The result is then in bytes or
/// seconds. Returns `None` if the key is not set.
pub fn bound(section: &Section<'_>, key: &str, value: &Value) -> Result<Option<f64>, Fault> {
    let Some(text) = section.user_value(key).and_then(|(written, _)| written.as_str()) else {
        return section.number(key, ANY_NUMBER);
    };
    let may_count_bytes = value.origin.gives_output() || value.unit() != Unit::None;
    let name = &value.name;
    let (bound, remedy) = match value.unscaled() {
        _ if may_count_bytes => (in_bytes(text), "a number, or a size like \"10 GB\"".into()),
        Some(Origin::Uptime) => (in_seconds(text), "seconds, or a time like \"5m\"".into()),
        Some(Origin::Disk(..) | Origin::Memory(_)) => {
            (None, format!("a number of percent, or for a size the value \"{name}.free\""))
        }
        _ => (None, "a number without quotes".to_owned()),
    };
    let wrong =
        || section.fault(key, format!("the text {} will not do; use {remedy}", quoted(text)));
    bound.filter(|bound| ANY_NUMBER.contains(bound)).map(Some).ok_or_else(wrong)
}

/// Converts a size like `10 GB`, `512 KiB` or `1.5 MB/s` to bytes. Returns `None` for any other
/// text, including a unit with a lower-case b, which would mean bits.
fn in_bytes(text: &str) -> Option<f64> {
    let text = text.trim().trim_end_matches("/s");
    let (count, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let is_binary = unit.contains('i');
    let unit = unit.replacen('i', "", 1).replace('K', "k");
    let power = Unit::SIZES.iter().position(|(_, name)| *name == unit)?;
    let base: f64 = if is_binary { 1024.0 } else { 1000.0 };
    let count: f64 = count.trim().parse().ok()?;
    Some(count * base.powi(power as i32))
}
