//! The shades that a panel can show.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Levels {
    /// Black and white.
    #[default]
    Two,
}
