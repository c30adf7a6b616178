//! Removes a decoded picture's transparency, by compositing it onto a background against which it
//! is visible.

use image::{DynamicImage, GrayAlphaImage, imageops};
use paneld_core::picture::{BLACK, MAX_SIDE, Picture, Size, WHITE};
use paneld_core::theme::Theme;

/// The highest mean shade (0 is black, 255 white) of a shape's edge pixels at which a default white
/// background is kept behind it. A lighter shape is put on black.
const MAX_OUTLINE_ON_WHITE: u64 = 128;
/// The highest mean shade (0 is black, 255 white) of a shape's edge pixels at which it is too dark
/// for a default black background, and is put on white. A lighter shape stays on black.
const MAX_OUTLINE_LOST_ON_BLACK: u64 = 48;

/// The shades that lie behind the transparent parts of one picture's frames, and in the bars (the
/// parts of the panel that the picture does not cover). All are shades from before `--invert` is
/// applied.
pub struct Backdrop {
    /// The shade that the user chose, or else the default for the theme.
    background: u8,
    /// True if the bars beside the picture keep `background` even when the shade behind its
    /// transparent pixels differs, so that a panel in the dark theme is not lit up for the sake of
    /// one picture. If false, the bars match that shade.
    has_fixed_bars: bool,
    /// The shade behind transparent pixels, or `None` until it has been chosen. It never changes
    /// afterwards, so that an animation does not flash.
    matte: Option<u8>,
}

impl Backdrop {
    /// Creates the backdrop for one picture. `chosen` is the background shade that the user asked
    /// for, or `None` to choose one automatically. `is_inverted` is true with `--invert`.
    pub fn new(chosen: Option<u8>, theme: Theme, is_inverted: bool) -> Self {
        // `--invert` turns white into black, so the background ends up dark in both themes.
        let default = if is_inverted { WHITE } else { theme.background() };
        Self {
            background: chosen.unwrap_or(default),
            has_fixed_bars: theme == Theme::Dark,
            matte: chosen,
        }
    }

    /// Returns the shade (0 is black, 255 white) of the parts of the panel that the picture does
    /// not cover. Call this after `flatten`, which can change it.
    pub fn bar_shade(&self) -> u8 {
        if self.has_fixed_bars { self.background } else { self.matte.unwrap_or(self.background) }
    }

    /// Converts `image` to an opaque greyscale picture, and shrinks it if a side exceeds
    /// `MAX_SIDE`. Returns an error message if it has no pixels.
    ///
    /// Unless the user chose a background, the first frame that has a shape on a transparent area
    /// decides between black and white behind all frames, so that the shape's outline is visible.
    pub fn flatten(&mut self, image: DynamicImage) -> Result<Picture, String> {
        let mut gray = if image.has_alpha() {
            let image = image.into_luma_alpha8();
            if self.matte.is_none()
                && let Some(outline) = outline_shade(&image)
            {
                // Keep the theme's background unless the outline would be lost on it.
                let limit = if self.background == WHITE {
                    MAX_OUTLINE_ON_WHITE
                } else {
                    MAX_OUTLINE_LOST_ON_BLACK
                };
                self.matte = Some(if outline > limit { BLACK } else { WHITE });
            }
            let matte = u32::from(self.matte.unwrap_or(self.background));
            let (width, height) = image.dimensions();
            image::GrayImage::from_fn(width, height, |x, y| {
                let [shade, alpha] = image[(x, y)].0.map(u32::from);
                [((shade * alpha + matte * (255 - alpha) + 127) / 255) as u8].into()
            })
        } else {
            image.into_luma8()
        };
        // A panorama can be too long for the converter, although it has few pixels.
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

/// Returns the mean shade (0 to 255) of the opaque pixels that are next to a transparent one, or
/// `None` if there are no such pixels.
fn outline_shade(image: &GrayAlphaImage) -> Option<u64> {
    // Opacity is judged relative to the most opaque pixel, because a watermark may have no fully
    // opaque pixel at all.
    let min_opaque_alpha = image.pixels().map(|pixel| pixel[1]).max()?.div_ceil(2).max(1);
    let is_transparent = |x: u32, y: u32| {
        image.get_pixel_checked(x, y).is_some_and(|pixel| pixel[1] < min_opaque_alpha)
    };
    let mut sum = 0u64;
    let mut count = 0u64;
    for (x, y, pixel) in
        image.enumerate_pixels().filter(|(_, _, pixel)| pixel[1] >= min_opaque_alpha)
    {
        if is_transparent(x.wrapping_sub(1), y)
            || is_transparent(x + 1, y)
            || is_transparent(x, y.wrapping_sub(1))
            || is_transparent(x, y + 1)
        {
            sum += u64::from(pixel[0]);
            count += 1;
        }
    }
    sum.checked_div(count)
}
