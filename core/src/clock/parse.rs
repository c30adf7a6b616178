//! Parses durations as users write them. `xtask` includes this file, so it uses only `std`.

use std::time::Duration;

/// Parses a duration such as `500ms`, `1.5s`, `5m` or `1h`. A number without a unit is in seconds.
///
/// Returns a message for the user if the text is malformed, negative or too large.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.iter().find_map(|(suffix, unit_seconds)| {
        let number: f64 = text.strip_suffix(suffix)?.trim().parse().ok()?;
        Some(number * unit_seconds)
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "write a time like 500ms, 2s, 5m or 1h".into())
}
