//! Pictures as clients send them: one byte a pixel, row by row, 0 black and 255 white.

use zbus::fdo;

use super::error::at_most;
use crate::picture::{Conversion, Converter, Picture, RawFormat, Size, WHITE};

const MAX_PIXELS: usize = 2048 * 2048;

/// Checks a client's picture and turns it into dots that fit `room`.
pub fn receive_picture(size: Size, pixels: &[u8], room: Size) -> fdo::Result<Picture> {
    at_most("pixels", size.width.saturating_mul(size.height), MAX_PIXELS)?;
    let layout = RawFormat::Gray8.layout(size).map_err(fdo::Error::InvalidArgs)?;
    if pixels.len() != layout.extent() {
        return Err(fdo::Error::InvalidArgs(format!(
            "a picture of {size} takes {} bytes, one a pixel, but {} were sent",
            layout.extent(),
            pixels.len()
        )));
    }
    let how = Conversion { background: WHITE, ..Conversion::default() };
    Ok(Converter::once(how, &layout, pixels, room))
}
