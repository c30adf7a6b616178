//! Pictures as clients send them: one byte a pixel, row by row, 0 black and 255 white.

use paneld_core::picture::{Conversion, Levels, Picture, RawFormat, Size, still};
use paneld_core::theme::Theme;

use super::limits::{MAX_PIXELS, check_limit};
use super::{Refusal, Result};

/// Checks a client's picture and turns it into dots that fit `room`.
pub fn receive_picture(
    size: Size,
    pixels: &[u8],
    room: Size,
    theme: Theme,
    levels: Levels,
) -> Result<Picture> {
    check_limit("pixels", size.width.saturating_mul(size.height), MAX_PIXELS)?;
    let layout = RawFormat::Gray8.layout(size).map_err(Refusal::Invalid)?;
    let Some(gray) = (pixels.len() == layout.extent())
        .then(|| Picture::from_pixels(size, pixels.into()))
        .flatten()
    else {
        return Err(Refusal::Invalid(format!(
            "a picture of {size} takes {} bytes, one a pixel, but {} were sent",
            layout.extent(),
            pixels.len()
        )));
    };
    if size == room {
        return Ok(still::dither(gray, levels));
    }
    let how = Conversion { levels, background: theme.ground(), ..Conversion::default() };
    still::convert(&gray, how, false, room).map_err(Refusal::Invalid)
}
