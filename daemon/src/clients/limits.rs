//! The limits on what a client may request, and the functions that check them.

use std::fmt::Display;
use std::ops::RangeInclusive;

use paneld_core::picture::{Rect, Size};

use super::{Refusal, Result};

/// The maximum number of pixels in a picture that a client sends.
pub const MAX_PIXELS: usize = 2048 * 2048;
/// The maximum number of named notices on one panel. The unnamed notice does not count, so it can
/// always be posted.
pub const MAX_NAMED_NOTICES: usize = 16;
/// The maximum length in bytes of the name of a notice or a program, or of a choice such as a font.
pub const MAX_NAME_BYTES: usize = 64;
/// The maximum number of layers on one panel.
pub const MAX_LAYERS: usize = 256;
/// The maximum number of layers that one client may have on a panel. It is below `MAX_LAYERS`, so
/// that a single client cannot use them all.
pub const MAX_LAYERS_PER_CLIENT: usize = 128;
/// The maximum number of calls, such as `SetPower`, that may be waiting for the panels' threads at
/// the same time. Further calls fail with `LimitsExceeded`.
pub const MAX_WAITING_CALLS: usize = 64;
/// The maximum number of entries in the options dictionary of one call.
pub const MAX_OPTIONS: usize = 32;
/// The maximum number of strips (pre-rendered lines of text that scroll) over one picture. Each
/// strip is redrawn for every frame.
pub const MAX_STRIPS: usize = 128;
/// The maximum total width, in dots, of all the strips (pre-rendered lines of text that scroll)
/// over one picture.
pub const MAX_STRIP_COLUMNS: usize = 100_000;
/// The maximum time, in milliseconds, for which a scrolling line stands still each time that its
/// text comes round.
pub const MAX_PAUSE_MS: u32 = 3_600_000;
/// The maximum duration of a brightness fade, in milliseconds.
pub const MAX_FADE_MS: u32 = 3_600_000;

/// Returns `value` if it is in `range`, and otherwise `Refusal::Invalid`. `label` names the value
/// in the error message, as in "a width", and `unit` is what it counts, as in "dots".
pub fn check_range<T: PartialOrd + Display>(
    label: &str,
    value: T,
    range: RangeInclusive<T>,
    unit: &str,
) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (min, max) = range.into_inner();
    Err(Refusal::Invalid(format!(
        "{label} of {value} {unit} is out of range; use {min} to {max} {unit}"
    )))
}

/// Returns `value` as a `u8` if it is from 0 to 100, and otherwise `Refusal::Invalid`. `label`
/// names the value in the error message, as in "a contrast".
pub fn check_percent(label: &str, value: u32) -> Result<u8> {
    check_range(label, value, 0..=100, "percent").map(|value| value as u8)
}

/// Fails with `Refusal::OverLimit` if `count` is greater than `limit`. `label` names the counted
/// things in the error message, as in "bytes of text".
pub fn check_limit(label: &str, count: usize, limit: usize) -> Result<()> {
    if count <= limit {
        Ok(())
    } else {
        Err(Refusal::OverLimit(format!("{count} {label} are over the limit of {limit}")))
    }
}

/// Converts a client's x, y, width and height, in dots, into a rectangle. Fails with
/// `Refusal::Invalid` if the rectangle is empty or extends beyond a panel of `panel_size`.
pub fn check_area([x, y, width, height]: [u32; 4], panel_size: Size) -> Result<Rect> {
    let x = check_range("an x", x as usize, 0..=panel_size.width - 1, "dots")?;
    let y = check_range("a y", y as usize, 0..=panel_size.height - 1, "dots")?;
    let width = check_range("a width", width as usize, 1..=panel_size.width - x, "dots")?;
    let height = check_range("a height", height as usize, 1..=panel_size.height - y, "dots")?;
    Ok(Rect { x, y, size: Size::new(width, height) })
}
