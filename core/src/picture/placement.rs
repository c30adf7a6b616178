//! Which pixels of a source make which dots of the panel.

use std::ops::Range;

use super::{Rect, Size};
use crate::words::Named;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    /// All of the source, centred, with bars where the shapes differ.
    #[default]
    Fit,
    /// All of the panel, from the middle of the source.
    Fill,
    /// Dot for dot from the top left corner.
    None,
}

impl Named for Scale {
    const NAMES: &'static [(&'static str, Self)] =
        &[("fit", Self::Fit), ("fill", Self::Fill), ("none", Self::None)];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filter {
    #[default]
    Average,
    Nearest,
}

impl Named for Filter {
    const NAMES: &'static [(&'static str, Self)] =
        &[("average", Self::Average), ("nearest", Self::Nearest)];
}

/// The part of the source that is read and the part of the panel that it covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    pub from: Rect,
    pub to: Rect,
}

impl Placement {
    /// A crop that overhangs the source is cut to it; one wholly outside it has no placement.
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

/// The largest rectangle of `shape`'s proportions in the middle of `room`.
fn centred(shape: Size, room: Rect) -> Rect {
    let Size { width, height } = room.size;
    let scaled = |side: usize, by: usize, over: usize| (side * by + over / 2) / over;
    let size = Size::new(
        scaled(shape.width, height, shape.height).clamp(1, width),
        scaled(shape.height, width, shape.width).clamp(1, height),
    );
    Rect { x: room.x + (width - size.width) / 2, y: room.y + (height - size.height) / 2, size }
}

/// For each of `dots`, its share of `pixels`. No pixel is in two shares unless the picture grows.
pub fn spans(pixels: usize, dots: usize, filter: Filter) -> impl Iterator<Item = Range<usize>> {
    (0..dots).map(move |dot| {
        if filter == Filter::Average && pixels > dots {
            let edge = |dot: usize| (dot * pixels + dots / 2) / dots;
            edge(dot)..edge(dot + 1)
        } else {
            let middle = (2 * dot + 1) * pixels / (2 * dots);
            middle..middle + 1
        }
    })
}
