//! The options that control how a text is laid out: font, size, alignment and overflow.

use std::ops::RangeInclusive;

use super::{Font, Pace};
use crate::user_text::Named;

/// The range of line heights that a user may ask for, in dots.
pub const LINE_HEIGHTS: RangeInclusive<u32> = 6..=128;
/// The range of scrolling speeds that a user may ask for, in dots per second.
pub const SCROLL_SPEEDS: RangeInclusive<u32> = 1..=200;

/// The horizontal alignment of each line within the text area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Center,
    Right,
}

impl Named for Align {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("left", Self::Left),
        ("center", Self::Center),
        ("right", Self::Right),
        ("centre", Self::Center),
    ];
}

/// The vertical alignment of the whole block of lines within the text area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VerticalAlign {
    Top,
    #[default]
    Middle,
    Bottom,
}

impl Named for VerticalAlign {
    const NAMES: &'static [(&'static str, Self)] =
        &[("top", Self::Top), ("middle", Self::Middle), ("bottom", Self::Bottom)];
}

/// The way to handle a line that is wider than the text area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Overflow {
    /// The line continues on the next line, and is broken between words where possible.
    #[default]
    Wrap,
    /// The line is truncated, and ends in an ellipsis.
    Cut,
    /// The line scrolls horizontally at the given pace.
    Scroll(Pace),
}

/// The options for laying out a text. The default is wrapped text in the largest type that fits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// The bitmap font to use. With `None`, the font is chosen from `size`.
    pub font: Option<Font>,
    /// The height of a line, in dots. The built-in fonts ignore it if `font` is set. If both are
    /// `None`, the largest type that fits is used.
    pub size: Option<usize>,
    /// The horizontal alignment. With `None`, a single paragraph is centred, and several paragraphs
    /// each start at the side that they are read from.
    pub align: Option<Align>,
    pub valign: VerticalAlign,
    pub overflow: Overflow,
    /// The level of a progress bar below the text, in percent (0 to 100), or `None` for no bar.
    pub bar_percent: Option<u8>,
}
