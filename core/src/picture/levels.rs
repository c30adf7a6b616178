//! The shades that a panel can show.

/// The set of shades that a panel can show. The shades are evenly spaced from black to white.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Levels {
    /// Black and white.
    #[default]
    Two,
    /// The 16 shades 0x00, 0x11, 0x22 and so on up to 0xff.
    Sixteen,
}

impl Levels {
    /// Returns the largest set of levels that a panel with `count` shades can show: `Sixteen` for
    /// 16 or more, and otherwise `Two`.
    pub fn from_count(count: u32) -> Self {
        if count >= 16 { Self::Sixteen } else { Self::Two }
    }

    /// Returns the number of shades, which is 2 or 16.
    pub fn count(self) -> u32 {
        match self {
            Self::Two => 2,
            Self::Sixteen => 16,
        }
    }

    /// Returns the difference in shade between two adjacent levels.
    pub const fn step(self) -> u8 {
        match self {
            Self::Two => 0xff,
            Self::Sixteen => 0x11,
        }
    }

    /// Returns the shade of the level that is nearest to `shade`, which may lie outside 0 to 255.
    pub fn nearest(self, shade: i32) -> u8 {
        let step = i32::from(self.step());
        ((shade.clamp(0, 255) + step / 2) / step * step) as u8
    }
}
