//! Draws progress bars and line graphs in black, on a picture that is expected to be white.

use std::iter;
use std::ops::Range;

use crate::picture::{BLACK, Picture, Rect};

/// The smallest height of a bar, in dots, that has room for a gap between its frame and its fill.
/// In a lower bar, the fill touches the frame.
const MIN_HEIGHT_FOR_GAP: usize = 7;
/// The distance, in dots, from one dot of a graph's dotted bottom axis to the next.
const AXIS_DOT_SPACING: usize = 4;

/// Paints `columns` of row `y` black, clipped to the picture.
fn draw_run(picture: &mut Picture, y: usize, columns: Range<usize>) {
    if y < picture.size().height {
        let row = picture.row_mut(y);
        let end = columns.end.min(row.len());
        row[columns.start.min(end)..end].fill(BLACK);
    }
}

/// Paints the dot at (`x`, `y`) black, unless it is outside the picture.
fn draw_dot(picture: &mut Picture, x: usize, y: usize) {
    draw_run(picture, y, x..x + 1);
}

/// Returns how many of `full_width` dots to fill for `fraction` (0 to 1). The result is rounded so
/// that only 0 looks empty and only 1 looks full. NaN counts as 0.
fn filled_width(fraction: f64, full_width: usize) -> usize {
    if fraction >= 1.0 {
        full_width
    } else if fraction > 0.0 {
        let rounded = (fraction * full_width as f64).round() as usize;
        rounded.min(full_width.saturating_sub(1)).max(1)
    } else {
        0
    }
}

/// Draws a progress bar in `area`: a frame that is filled from the left up to `fraction` (0 to 1).
pub fn bar(picture: &mut Picture, area: Rect, fraction: f64) {
    let left = area.x;
    let right = area.x + area.size.width;
    let height = area.size.height;
    let inset = if height >= MIN_HEIGHT_FOR_GAP { 2 } else { 1 };
    let filled = filled_width(fraction, area.size.width.saturating_sub(2 * inset));
    for row in 0..height {
        let y = area.y + row;
        if row == 0 || row + 1 == height {
            draw_run(picture, y, left + 1..right.saturating_sub(1));
            continue;
        }
        draw_dot(picture, left, y);
        draw_run(picture, y, right.saturating_sub(1)..right);
        if (inset..height - inset).contains(&row) {
            draw_run(picture, y, left + inset..left + inset + filled);
        }
    }
}

/// Draws a progress bar whose level is unknown: a dotted frame with two dashes in the middle.
pub fn unknown_bar(picture: &mut Picture, area: Rect) {
    let right = area.x + area.size.width;
    let bottom = area.y + area.size.height;
    let middle_x = (area.x + right) / 2;
    let middle_y = (area.y + bottom) / 2;
    for (x, y) in area.dots() {
        let is_frame = x == area.x || x + 1 == right || y == area.y || y + 1 == bottom;
        let is_frame_dot = is_frame && (x - area.x + y - area.y) % 2 == 1;
        let is_dash = y == middle_y && (1..5).contains(&x.abs_diff(middle_x));
        if is_dash || is_frame_dot {
            draw_dot(picture, x, y);
        }
    }
}

/// Draws a line graph in `area`, over a dotted bottom axis.
///
/// `fractions` gives one value for each column from left to right, from 0 (bottom) to 1 (top).
/// `None` leaves a gap in the line. Values outside 0 to 1 are clamped, and those beyond the last
/// column are ignored.
pub fn graph(picture: &mut Picture, area: Rect, fractions: impl Iterator<Item = Option<f64>>) {
    let max_rise = area.size.height.saturating_sub(1);
    let axis_y = area.y + max_rise;
    let to_y =
        |fraction: f64| axis_y - (fraction.clamp(0.0, 1.0) * max_rise as f64).round() as usize;
    let padded_fractions = fractions.chain(iter::repeat(None));
    let mut previous_y: Option<usize> = None;
    for (x, fraction) in (area.x..area.x + area.size.width).zip(padded_fractions) {
        if (x - area.x).is_multiple_of(AXIS_DOT_SPACING) {
            draw_dot(picture, x, axis_y);
        }
        let point_y = fraction.map(to_y);
        if let Some(point_y) = point_y {
            // Extend the point vertically until it touches the previous one diagonally.
            let from_y = previous_y.unwrap_or(point_y);
            let top = point_y.min(from_y + 1);
            let bottom = point_y.max(from_y.saturating_sub(1));
            for y in top..=bottom {
                draw_dot(picture, x, y);
            }
        }
        previous_y = point_y;
    }
}
