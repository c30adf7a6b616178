//! How much a client may ask for, and the checks that hold it to that.

use std::fmt::Display;
use std::ops::RangeInclusive;

use paneld_core::picture::{Rect, Size};

use super::{Refusal, Result};

pub const MAX_PIXELS: usize = 2048 * 2048;
/// Besides the one without a name, for which there is always room.
pub const MAX_NAMED_NOTICES: usize = 16;
pub const MAX_NAME_BYTES: usize = 64;
pub const MAX_LAYERS: usize = 256;
/// So that no one client can take them all.
pub const MAX_LAYERS_PER_CLIENT: usize = 128;
pub const MAX_WAITING_CALLS: usize = 64;
/// Of one call.
pub const MAX_OPTIONS: usize = 32;
/// Of one picture. Each is drawn anew for each frame.
pub const MAX_STRIPS: usize = 128;
/// In all the strips of one picture.
pub const MAX_STRIP_COLUMNS: usize = 100_000;
pub const MAX_PAUSE_MS: u32 = 3_600_000;
pub const MAX_FADE_MS: u32 = 3_600_000;

pub fn within<T: PartialOrd + Display>(
    what: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T> {
    if range.contains(&value) {
        return Ok(value);
    }
    let (least, most) = range.into_inner();
    Err(Refusal::Invalid(format!("{what} of {value} is out of range; use {least} to {most}")))
}

pub fn percent(what: &str, value: u32) -> Result<u8> {
    within(what, value, 0..=100).map(|value| value as u8)
}

pub fn check_limit(what: &str, count: usize, limit: usize) -> Result<()> {
    if count <= limit {
        Ok(())
    } else {
        Err(Refusal::OverLimit(format!("{count} {what} are over the limit of {limit}")))
    }
}

/// The x, y, width and height of a rectangle within the panel.
pub fn area([x, y, width, height]: [u32; 4], panel: Size) -> Result<Rect> {
    let x = within("an x", x as usize, 0..=panel.width - 1)?;
    let y = within("a y", y as usize, 0..=panel.height - 1)?;
    let width = within("a width", width as usize, 1..=panel.width - x)?;
    let height = within("a height", height as usize, 1..=panel.height - y)?;
    Ok(Rect { x, y, size: Size::new(width, height) })
}
