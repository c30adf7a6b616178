//! The geometry of scaling: which pixels of a source make which dots of the panel.

use std::ops::Range;

use super::{Rect, Size};
use crate::user_text::Named;

/// How a source is sized to a panel. The aspect ratio is always kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    /// Shows the whole source, centred, with bars beside it if the aspect ratios differ.
    #[default]
    Fit,
    /// Covers the whole panel with the middle of the source, and crops the rest.
    Fill,
    /// Shows one pixel per dot, starting at the top left corner.
    None,
}

impl Named for Scale {
    const NAMES: &'static [(&'static str, Self)] =
        &[("fit", Self::Fit), ("fill", Self::Fill), ("none", Self::None)];
}

/// How a dot's shade is computed when a source is shrunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filter {
    /// Averages all the pixels that the dot covers.
    #[default]
    Average,
    /// Takes the single pixel at the dot's centre.
    Nearest,
}

impl Named for Filter {
    const NAMES: &'static [(&'static str, Self)] =
        &[("average", Self::Average), ("nearest", Self::Nearest)];
}

/// The part of the source that is read and the part of the panel that it covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    /// The part of the source that is shown, in pixels.
    pub from: Rect,
    /// The part of the panel that the source covers, in dots.
    pub to: Rect,
}

impl Placement {
    /// Places a source of `source` pixels on a panel of `panel` dots. A `crop` that overhangs the
    /// source is clipped to it. Returns `None` if no pixel is left, as when the crop lies wholly
    /// outside the source.
    pub fn new(source: Size, crop: Option<Rect>, scale: Scale, panel: Size) -> Option<Self> {
        let mut from = crop.unwrap_or(Rect { x: 0, y: 0, size: source });
        from.size.width = from.size.width.min(source.width.saturating_sub(from.x));
        from.size.height = from.size.height.min(source.height.saturating_sub(from.y));
        if from.size.width == 0 || from.size.height == 0 {
            return None;
        }
        let to = Rect { x: 0, y: 0, size: panel };
        Some(match scale {
            Scale::Fit => Self { from, to: centred(from.size, to) },
            Scale::Fill => Self { from: centred(panel, from), to },
            Scale::None => {
                let size =
                    Size::new(from.size.width.min(panel.width), from.size.height.min(panel.height));
                Self { from: Rect { size, ..from }, to: Rect { size, ..to } }
            }
        })
    }
}

/// Returns the largest rectangle with the aspect ratio of `shape` that fits in `room`, centred
/// there.
fn centred(shape: Size, room: Rect) -> Rect {
    let Size { width, height } = room.size;
    let scaled =
        |side: usize, factor: usize, divisor: usize| (side * factor + divisor / 2) / divisor;
    let size = Size::new(
        scaled(shape.width, height, shape.height).clamp(1, width),
        scaled(shape.height, width, shape.width).clamp(1, height),
    );
    Rect { x: room.x + (width - size.width) / 2, y: room.y + (height - size.height) / 2, size }
}

/// Scales a row or column of `pixels` pixels to `dots` dots, and returns the range of pixels that
/// makes each dot. No pixel is in two ranges unless the picture is enlarged.
pub fn spans(pixels: usize, dots: usize, filter: Filter) -> impl Iterator<Item = Range<usize>> {
    (0..dots).map(move |dot| {
        if filter == Filter::Average && pixels > dots {
            let first_pixel = |dot: usize| (dot * pixels + dots / 2) / dots;
            first_pixel(dot)..first_pixel(dot + 1)
        } else {
            let middle = (2 * dot + 1) * pixels / (2 * dots);
            middle..middle + 1
        }
    })
}
