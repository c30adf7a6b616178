//! Draws the test pattern, which reveals a module's wrong offsets and mirroring.

use paneld_core::picture::{BLACK, Levels, Picture, Size, WHITE};
use paneld_core::text;

/// Draws the test pattern: a frame with ruler marks and a triangle, the size as text if there is
/// room, and on a grey panel a horizontal bar of all its grey levels.
pub fn draw(size: Size, levels: Levels) -> Picture {
    const MARGIN: usize = 10;
    let Size { width, height } = size;
    let mut picture =
        Picture::from_fn(size, |x, y| if is_frame_dot(size, x, y) { BLACK } else { WHITE });
    if width > 2 * MARGIN && height > 2 * MARGIN {
        let inner = Size::new(width - 2 * MARGIN, height - 2 * MARGIN);
        let band_height = if levels == Levels::Two { 0 } else { inner.height / 3 };
        let label = Size::new(inner.width, inner.height - band_height);
        picture.blit(&text::render(&size.to_string(), label), MARGIN, MARGIN);
        if band_height > 0 {
            let band = draw_band(Size::new(inner.width, band_height), levels);
            picture.blit(&band, MARGIN, MARGIN + label.height);
        }
    }
    picture
}

/// Returns whether the dot at `x` and `y` is black because it belongs to the pattern's frame, its
/// ruler marks or the triangle at the top left.
fn is_frame_dot(size: Size, x: usize, y: usize) -> bool {
    if y == size.height - 1 {
        // The bottom edge is dashed.
        return x % 8 < 4;
    }
    let is_mark = |along: usize, depth: usize| {
        let length = if along.is_multiple_of(16) { 5 } else { 2 };
        along.is_multiple_of(4) && depth <= length
    };
    let is_edge = x == 0 || y == 0 || x == size.width - 1;
    let is_triangle = x + y < 14;
    is_edge || is_triangle || is_mark(x, y) || is_mark(y, x)
}

/// Returns a picture of `size` with one vertical stripe for each grey level, from black at the left
/// to white at the right, and a black outline.
fn draw_band(size: Size, levels: Levels) -> Picture {
    Picture::from_fn(size, |x, y| {
        // The outline shows where the white step ends.
        let is_outline = x == size.width - 1 || y == 0 || y == size.height - 1;
        let level = (x * levels.count() as usize / size.width) as u8;
        if is_outline { BLACK } else { level * levels.step() }
    })
}
