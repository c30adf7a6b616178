//! Lays a decoded picture on a background that it can be seen against.

use image::{DynamicImage, GrayAlphaImage, imageops};
use paneld_core::picture::{BLACK, MAX_SIDE, Picture, Size, WHITE};

const HALF: u8 = 128;

/// If there is no `background` yet and the picture is partly transparent, one is chosen.
pub fn to_gray(image: DynamicImage, background: &mut Option<u8>) -> Result<Picture, String> {
    let mut gray = if image.has_alpha() {
        let image = image.into_luma_alpha8();
        *background = background.or_else(|| contrasting(&image));
        let behind = u32::from(background.unwrap_or(WHITE));
        let (width, height) = image.dimensions();
        image::GrayImage::from_fn(width, height, |x, y| {
            let [shade, alpha] = image[(x, y)].0.map(u32::from);
            [((shade * alpha + behind * (255 - alpha) + 127) / 255) as u8].into()
        })
    } else {
        image.into_luma8()
    };
    // A panorama is too long for the converter, but has few pixels.
    let factor = gray.width().max(gray.height()).div_ceil(MAX_SIDE as u32);
    if factor > 1 {
        gray = imageops::thumbnail(
            &gray,
            gray.width().div_ceil(factor),
            gray.height().div_ceil(factor),
        );
    }
    let size = Size::new(gray.width() as usize, gray.height() as usize);
    Picture::from_pixels(size, gray.into_raw()).ok_or_else(|| "it has no pixels".into())
}

/// Black behind a shape whose outline is light, else white. `None` if it has no outline.
fn contrasting(image: &GrayAlphaImage) -> Option<u8> {
    // A watermark may be nowhere opaque.
    let solid = image.pixels().map(|pixel| pixel[1]).max()?.div_ceil(2).max(1);
    let is_clear =
        |x: u32, y: u32| image.get_pixel_checked(x, y).is_some_and(|pixel| pixel[1] < solid);
    let (mut sum, mut count) = (0u64, 0u64);
    for (x, y, pixel) in image.enumerate_pixels().filter(|(_, _, pixel)| pixel[1] >= solid) {
        if is_clear(x.wrapping_sub(1), y)
            || is_clear(x + 1, y)
            || is_clear(x, y.wrapping_sub(1))
            || is_clear(x, y + 1)
        {
            sum += u64::from(pixel[0]);
            count += 1;
        }
    }
    Some(if sum.checked_div(count)? > HALF.into() { BLACK } else { WHITE })
}
