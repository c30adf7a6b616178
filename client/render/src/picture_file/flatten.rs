//! Lays a decoded picture on a background that it can be seen against.

use image::{DynamicImage, GrayAlphaImage, imageops};
use paneld_core::picture::{BLACK, MAX_SIDE, Picture, Size, WHITE};
use paneld_core::theme::Theme;

/// A shape's outline is lost on white if it is lighter than the first, and on black if it is darker
/// than the second.
const LIGHT: u64 = 128;
const NEARLY_BLACK: u64 = 48;

/// What lies behind and beside the frames of one picture, before any `--invert`.
pub struct Backdrop {
    ground: u8,
    /// The bars stay at `ground`, so that a dark panel is not lit for a picture's sake.
    has_fixed_bars: bool,
    /// Once it has been chosen it stays, so that an animation does not flash.
    behind: Option<u8>,
}

impl Backdrop {
    pub fn new(chosen: Option<u8>, theme: Theme, is_inverted: bool) -> Self {
        // In the light theme `--invert` swaps the ground too.
        let ground = if is_inverted { WHITE } else { theme.ground() };
        Self { ground: chosen.unwrap_or(ground), has_fixed_bars: theme == Theme::Dark, behind: chosen }
    }

    pub fn bars(&self) -> u8 {
        self.behind.filter(|_| !self.has_fixed_bars).unwrap_or(self.ground)
    }

    pub fn flatten(&mut self, image: DynamicImage) -> Result<Picture, String> {
        let mut gray = if image.has_alpha() {
            let image = image.into_luma_alpha8();
            self.behind = self.behind.or_else(|| {
                let lightest_on_white = if self.ground == WHITE { LIGHT } else { NEARLY_BLACK };
                Some(if outline_shade(&image)? > lightest_on_white { BLACK } else { WHITE })
            });
            let behind = u32::from(self.behind.unwrap_or(self.ground));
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
}

/// The mean shade where a shape meets what is transparent, if it does.
fn outline_shade(image: &GrayAlphaImage) -> Option<u64> {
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
    sum.checked_div(count)
}
