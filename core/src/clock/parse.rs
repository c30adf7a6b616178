//! Parses durations as users write them. `xtask` includes this file, so it uses only `std`.

use std::time::Duration;

/// A time as users write it, like `5m`. Without a unit it is in seconds.
pub fn parse_time(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.iter().find_map(|(unit, seconds)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds)
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "write a time like 500ms, 2s, 5m or 1h".into())
}
