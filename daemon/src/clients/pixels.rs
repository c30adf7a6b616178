//! Validates and converts the pictures that clients send.

use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{Conversion, Levels, Picture, RawFormat, Size, still};
use paneld_core::theme::Theme;

use super::limits::{MAX_PIXELS, check_limit};
use super::{Refusal, Result};

/// Validates a client's picture of `size`, scales it to fit `target_size`, and dithers it to
/// `levels`. Any margin gets the background of `theme`.
///
/// `pixels` has one byte for each pixel, row by row, where 0 is black and 255 is white. Fails if
/// `size` is invalid or too large, or if it does not match the length of `pixels`.
pub fn convert_client_picture(
    size: Size,
    pixels: &[u8],
    target_size: Size,
    theme: Theme,
    levels: Levels,
) -> Result<Picture> {
    check_limit("pixels", size.width.saturating_mul(size.height), MAX_PIXELS)?;
    let layout = RawFormat::Gray8.layout(size).map_err(Refusal::Invalid)?;
    let wrong_length = || {
        Refusal::Invalid(format!(
            "a picture of {size} takes {} bytes, one a pixel, but {} were sent",
            layout.byte_len(),
            pixels.len()
        ))
    };
    if pixels.len() != layout.byte_len() {
        return Err(wrong_length());
    }
    let gray = Picture::from_pixels(size, pixels.into()).ok_or_else(wrong_length)?;
    if size == target_size {
        return Ok(still::dither(gray, levels));
    }
    let conversion = Conversion { levels, background: theme.background(), ..Conversion::default() };
    still::convert(&gray, conversion, Diffusion::Off, target_size).map_err(Refusal::Invalid)
}
