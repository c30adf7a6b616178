//! From a terminal's colours to black and white.

use avt::Color;
use paneld_core::picture::luma;

/// A terminal is light on dark unless it is told otherwise.
pub const USUAL_INK: u8 = 192;
pub const USUAL_PAPER: u8 = 0;

pub fn lightness(colour: Color) -> u8 {
    luma(match colour {
        Color::RGB(rgb) => [rgb.r, rgb.g, rgb.b],
        Color::Indexed(n @ ..16) => {
            [1, 2, 4].map(|bit| if n & bit == 0 { 0 } else { 170 } + if n < 8 { 0 } else { 85 })
        }
        Color::Indexed(n @ 16..232) => [36, 6, 1].map(|unit| (n - 16) / unit % 6 * 51),
        Color::Indexed(n) => [8 + 10 * (n - 232); 3],
    })
}

/// Text is always at full contrast. A cell stands out if its colours are the other way round from
/// the usual, as a heading's or a selection's are.
pub fn stands_out(ink: u8, paper: u8) -> bool {
    paper > ink || paper >= 128
}
