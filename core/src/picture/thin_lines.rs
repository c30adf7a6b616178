//! Finds what shrinking has left of thin lines: a faint smear on the paper.

use wide::bytemuck::cast;
use wide::{u8x16, u16x8};

use super::WHITE;
use super::dither::at_least;

/// Shades so near to black or white stay solid, so they are paper that a line can be seen on.
pub const PAPER_RANGE: u8 = 32;
/// How far the grain of a JPEG takes paper from its shade.
const JPEG_NOISE: u8 = 2;
/// A line of one pixel with less contrast than this may fade.
const MIN_LINE_CONTRAST: usize = 96;

/// How far from the paper a line still is when it has been shrunk by `factor`.
pub fn min_depth(factor: usize) -> u8 {
    (MIN_LINE_CONTRAST / factor).max(2 * usize::from(JPEG_NOISE)) as u8
}

fn halve(shades: u8x16) -> u8x16 {
    cast::<_, u8x16>(cast::<_, u16x8>(shades) >> 1) & u8x16::splat(0x7f)
}

/// How many of the masks hold, each being -1.
fn count(masks: [u8x16; 9]) -> u8x16 {
    masks.iter().fold(u8x16::ZERO, |count, mask| count - *mask)
}

/// Where a smear on light `paper` is darkest across its line the dot turns black, and beside it
/// white, so the line is unbroken and one dot wide. Other dots stay as they would be `otherwise`.
#[inline(never)]
pub fn restore_lines(
    around: [u8x16; 9],
    [paper, darkest]: [u8x16; 2],
    min_depth: u8,
    otherwise: u8x16,
) -> u8x16 {
    let splat = u8x16::splat;
    let depths = around.map(|shade| paper - shade);
    let depth = depths[4];
    // Only a drawing has paper that is pure or quite even. Elsewhere more proof is needed, since in
    // a photograph's grain much stands out a little.
    let is_pure = at_least(paper, splat(WHITE - JPEG_NOISE));
    let is_drawn = is_pure | at_least(count(around.map(|shade| shade.simd_eq(paper))), splat(4));
    let grain = (halve(halve(halve(depth))) | is_drawn).min(splat(JPEG_NOISE));
    let clear = depths.map(|depth| at_least(grain, depth));
    let on_paper = at_least(paper, splat(WHITE - PAPER_RANGE))
        & at_least(count(clear), is_drawn.select(splat(3), splat(4)));
    // Where lines meet, little paper is left.
    let at_a_meeting = is_pure & at_least(count(clear), splat(2));
    if !(on_paper | is_pure).any() {
        return otherwise;
    }

    let is_ridge = |[before, after]: [usize; 2], sides: [[usize; 3]; 2]| {
        let whole = depth.saturating_add(depths[before].max(depths[after]));
        let [one, other] = sides
            .map(|side| side.iter().fold(u8x16::ZERO, |sum, at| sum.saturating_add(depths[*at])));
        // A speck is no line.
        let goes_on = is_drawn.select(
            at_least(one.max(other), halve(halve(whole))),
            at_least(one.min(other), halve(whole)),
        );
        !at_least(depths[before], depth)
            & at_least(depth, depths[after])
            & (clear[before] | clear[after])
            & at_least(whole, splat(min_depth))
            & goes_on
    };
    let ridge = is_ridge([1, 7], [[0, 3, 6], [2, 5, 8]]) | is_ridge([3, 5], [[0, 1, 2], [6, 7, 8]]);
    let [down, across] = [depths[1].max(depths[7]), depths[3].max(depths[5])];
    let junction = (is_pure | is_drawn & on_paper)
        & !at_least(down.max(across), depth)
        & at_least(down.min(across), halve(halve(depth)).max(splat(min_depth / 2)));
    // Nor is the rim of something solid.
    let line = (ridge & (on_paper | at_a_meeting) | junction)
        & !clear[4]
        & at_least(darkest, splat(PAPER_RANGE));
    !line & (otherwise | on_paper & at_least(splat(127), depth))
}
