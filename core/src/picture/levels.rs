//! The shades that a panel can show.

/// They are evenly spaced from black to white.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Levels {
    #[default]
    Two,
    /// The shades 0x00, 0x11, 0x22 and so on.
    Sixteen,
}

impl Levels {
    /// The most that a panel with so many can show.
    pub fn within(count: u32) -> Self {
        if count >= 16 { Self::Sixteen } else { Self::Two }
    }

    pub fn count(self) -> u32 {
        match self {
            Self::Two => 2,
            Self::Sixteen => 16,
        }
    }

    /// From one to the next.
    pub const fn step(self) -> u8 {
        match self {
            Self::Two => 0xff,
            Self::Sixteen => 0x11,
        }
    }

    pub fn nearest(self, shade: i32) -> u8 {
        let step = i32::from(self.step());
        ((shade.clamp(0, 255) + step / 2) / step * step) as u8
    }
}
