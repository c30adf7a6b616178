//! The light and dark themes, which set the background of everything that paneld draws itself.

use crate::picture::{BLACK, Picture, WHITE};
use crate::user_text::Named;

/// The colour scheme of whatever paneld draws itself, such as text, status pages and menus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Theme {
    /// Content is black on a white background.
    #[default]
    Light,
    /// Content is white on a black background.
    Dark,
}

impl Named for Theme {
    const NAMES: &'static [(&'static str, Self)] = &[("light", Self::Light), ("dark", Self::Dark)];
}

impl Theme {
    /// Returns the name by which users choose the theme: `light` or `dark`.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// Returns the theme's background shade, [`WHITE`] or [`BLACK`].
    pub fn background(self) -> u8 {
        if self == Self::Dark { BLACK } else { WHITE }
    }

    /// Returns the theme to draw in so that the result looks like `self` on the glass. That is the
    /// opposite theme if the panel swaps dark and light (`is_inverted`), and otherwise `self`.
    pub fn before_inversion(self, is_inverted: bool) -> Self {
        if !is_inverted {
            return self;
        }
        match self {
            Self::Light => Self::Dark,
            Self::Dark => Self::Light,
        }
    }

    /// Converts a picture that was drawn black on white to this theme, by inverting it if the theme
    /// is dark.
    pub fn apply(self, mut picture: Picture) -> Picture {
        if self == Self::Dark {
            picture.invert();
        }
        picture
    }
}
