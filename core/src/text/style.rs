//! The choices of how a text is set.

use std::ops::RangeInclusive;

use super::{Font, Pace};
use crate::words::Named;

/// The heights of a line that can be asked for, in dots.
pub const SIZES: RangeInclusive<u32> = 6..=128;
/// Dots a second.
pub const SPEEDS: RangeInclusive<u32> = 1..=200;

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

/// What becomes of a line that is too long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Overflow {
    #[default]
    Wrap,
    Cut,
    Scroll(Pace),
}

/// By default: the largest type that fits, wrapped. A single paragraph is centred, and several
/// start at the side that they are read from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    pub font: Option<Font>,
    /// The height of a line, unless there is a `font`.
    pub size: Option<usize>,
    pub align: Option<Align>,
    pub valign: VerticalAlign,
    pub overflow: Overflow,
    /// A bar under the words is filled to so many percent.
    pub bar: Option<u8>,
}
