use std::time::Duration;

/// Where a text or picture goes among a panel's notices, and for how long.
///
/// The highest priority shows. One of the same name is replaced, and when a notice times out or is
/// cleared the one below returns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// Empty for the one that [`Panel::show_text`](crate::Panel::show_text) uses.
    pub name: String,
    /// Higher lies on top.
    pub priority: i32,
    /// How long it stays; without one, until it is cleared.
    pub timeout: Option<Duration>,
}

impl Notice {
    /// With priority 0 and no time-out.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// With this priority.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// With this time-out, or none.
    pub fn timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        Self { timeout: timeout.into(), ..self }
    }
}

/// The side that lines start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Align {
    /// At the left edge.
    Left,
    /// In the middle.
    Center,
    /// At the right edge.
    Right,
}

/// How text is set. By default it is wrapped, in the largest type that fits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextStyle {
    /// A size like `6x10`.
    pub font: Option<String>,
    /// Without one, a single paragraph is centred.
    pub align: Option<Align>,
    /// A line that is too long moves instead of wrapping.
    pub scroll: bool,
}

impl TextStyle {
    /// In this size, like `6x10`.
    pub fn font(self, font: impl Into<String>) -> Self {
        Self { font: Some(font.into()), ..self }
    }

    /// Aligned so.
    pub fn align(self, align: Align) -> Self {
        Self { align: Some(align), ..self }
    }

    /// Scrolling, or not.
    pub fn scroll(self, scroll: bool) -> Self {
        Self { scroll, ..self }
    }
}

/// What of a text could not be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The characters that have no glyph.
    pub missing: Vec<char>,
    /// It did not all fit.
    pub cut_off: bool,
}
