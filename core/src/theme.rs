//! The ground of all that paneld draws itself.

use crate::picture::{BLACK, Picture, WHITE};
use crate::words::Named;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Theme {
    /// Dark on light.
    #[default]
    Light,
    /// Light on dark.
    Dark,
}

impl Named for Theme {
    const NAMES: &'static [(&'static str, Self)] = &[("light", Self::Light), ("dark", Self::Dark)];
}

impl Theme {
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn ground(self) -> u8 {
        if self == Self::Dark { BLACK } else { WHITE }
    }

    /// The one that looks like this once dark and light have been swapped, if they are.
    pub fn before_inversion(self, is_inverted: bool) -> Self {
        if (self == Self::Dark) != is_inverted { Self::Dark } else { Self::Light }
    }

    /// For a picture that was drawn black on white.
    pub fn apply(self, mut picture: Picture) -> Picture {
        if self == Self::Dark {
            picture.invert();
        }
        picture
    }
}
