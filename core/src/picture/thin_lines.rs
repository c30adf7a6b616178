//! Restores thin lines, which shrinking reduces to a faint smear on a plain background.
//!
//! The background is called the paper, and a dot's depth is how much darker than the paper it is.
//! The code works on 16 dots at once, one in each SIMD lane. A condition is therefore a mask, which
//! is 255 in the lanes where it holds and 0 in the others.

use wide::bytemuck::cast;
use wide::{u8x16, u16x8};

use super::WHITE;
use super::dither::at_least;

/// The greatest distance from black or white at which a shade is still dithered to a solid area.
/// Such a shade counts as paper: a plain background on which a faint thin line is looked for.
pub const PAPER_RANGE: u8 = 32;
/// The greatest number of shades by which JPEG compression is assumed to move a plain background
/// from its true shade.
const JPEG_NOISE: u8 = 2;
/// The smallest contrast, in shades, that a line one pixel wide needs in the source in order to be
/// redrawn solid after shrinking. A fainter line may disappear.
const MIN_LINE_CONTRAST: usize = 96;

/// Returns the smallest difference from the background, in shades, at which a faint trace counts as
/// a thin line, in a source that was shrunk by `factor`.
pub fn min_depth(factor: usize) -> u8 {
    (MIN_LINE_CONTRAST / factor).max(2 * usize::from(JPEG_NOISE)) as u8
}

/// Divides each lane by 2, rounding down.
fn halve(shades: u8x16) -> u8x16 {
    cast::<_, u8x16>(cast::<_, u16x8>(shades) >> 1) & u8x16::splat(0x7f)
}

/// Returns, for each SIMD lane, how many of the nine `masks` are 255 rather than 0.
fn count_set(masks: [u8x16; 9]) -> u8x16 {
    // A set mask is 255, which is -1 in wrapping arithmetic.
    masks.iter().fold(u8x16::ZERO, |count, mask| count - *mask)
}

/// Returns the 16 `dithered` dots with thin dark lines on a light background (the paper) redrawn
/// solid, after shrinking has reduced them to a faint smear.
///
/// A dot turns black where a smear is darkest across its line, and the dots beside it turn white,
/// so that the line is unbroken and one dot wide. Other dots stay as they are in `dithered`.
///
/// `around` holds the 3x3 neighbourhood of each dot, row by row, so index 4 is the dot itself.
/// `paper` and `darkest` are the lightest and darkest of those nine shades. A smear that is less
/// than `min_depth` shades darker than the paper is not a line.
#[inline(never)]
pub fn restore_lines(
    around: [u8x16; 9],
    [paper, darkest]: [u8x16; 2],
    min_depth: u8,
    dithered: u8x16,
) -> u8x16 {
    let splat = u8x16::splat;
    let depths = around.map(|shade| paper - shade);
    let depth = depths[4];
    // Only a drawing has paper that is pure white or perfectly even. Other pictures need stronger
    // evidence of a line, because many dots stand out a little in a photograph's grain.
    let is_pure_white = at_least(paper, splat(WHITE - JPEG_NOISE));
    let is_drawing =
        is_pure_white | at_least(count_set(around.map(|shade| shade.simd_eq(paper))), splat(4));
    // The tolerance is `JPEG_NOISE` in a drawing. Elsewhere it is also limited to `depth / 8`.
    let tolerance = (halve(halve(halve(depth))) | is_drawing).min(splat(JPEG_NOISE));
    let is_paper = depths.map(|depth| at_least(tolerance, depth));
    let on_paper = at_least(paper, splat(WHITE - PAPER_RANGE))
        & at_least(count_set(is_paper), is_drawing.select(splat(3), splat(4)));
    // Where lines meet, little paper is left.
    let lines_may_meet = is_pure_white & at_least(count_set(is_paper), splat(2));
    if !(on_paper | is_pure_white).any() {
        return dithered;
    }

    // Tests whether the dot is the darkest across a line. `before` and `after` index its two
    // neighbours across the line, and `ends` the three neighbours in each direction along it.
    let is_ridge = |[before, after]: [usize; 2], ends: [[usize; 3]; 2]| {
        // Shrinking may have spread the line over two dots.
        let line_depth = depth.saturating_add(depths[before].max(depths[after]));
        let [one_end, other_end] =
            ends.map(|end| end.iter().fold(u8x16::ZERO, |sum, i| sum.saturating_add(depths[*i])));
        // A speck is not a line. A line must continue in one direction in a drawing, and in both
        // directions elsewhere.
        let continues = is_drawing.select(
            at_least(one_end.max(other_end), halve(halve(line_depth))),
            at_least(one_end.min(other_end), halve(line_depth)),
        );
        !at_least(depths[before], depth)
            & at_least(depth, depths[after])
            & (is_paper[before] | is_paper[after])
            & at_least(line_depth, splat(min_depth))
            & continues
    };
    // The first test is for a horizontal line, and the second for a vertical one.
    let ridge = is_ridge([1, 7], [[0, 3, 6], [2, 5, 8]]) | is_ridge([3, 5], [[0, 1, 2], [6, 7, 8]]);
    // A junction is darker than its four neighbours, and has both a vertical and a horizontal arm.
    let vertical_arm = depths[1].max(depths[7]);
    let horizontal_arm = depths[3].max(depths[5]);
    let min_arm_depth = halve(halve(depth)).max(splat(min_depth / 2));
    let junction = (is_pure_white | (is_drawing & on_paper))
        & !at_least(vertical_arm.max(horizontal_arm), depth)
        & at_least(vertical_arm.min(horizontal_arm), min_arm_depth);
    // The test of `darkest` excludes the rim of a solid black shape, which is not a line either.
    let is_line = ((ridge & (on_paper | lines_may_meet)) | junction)
        & !is_paper[4]
        & at_least(darkest, splat(PAPER_RANGE));
    let is_faint_on_paper = on_paper & at_least(splat(127), depth);
    !is_line & (dithered | is_faint_on_paper)
}
