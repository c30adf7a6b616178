//! Bars and graphs, in black on white.

use crate::picture::{BLACK, Picture, Rect};

fn ink(picture: &mut Picture, y: usize, from: usize, to: usize) {
    if y < picture.size().height {
        let row = picture.row_mut(y);
        let end = to.min(row.len());
        row[from.min(end)..end].fill(BLACK);
    }
}

/// So many of `all` dots. Only nothing looks empty, and only everything looks full.
fn share(fraction: f64, all: usize) -> usize {
    match fraction {
        1.0.. => all,
        _ if fraction > 0.0 => {
            ((fraction * all as f64).round() as usize).min(all.saturating_sub(1)).max(1)
        }
        _ => 0,
    }
}

/// A frame that is filled from the left, to a `fraction` from 0 to 1.
pub fn bar(picture: &mut Picture, area: Rect, fraction: f64) {
    let (left, right, height) = (area.x, area.x + area.size.width, area.size.height);
    // Only a high one has room for a gap around the filling.
    let inset = if height >= 7 { 2 } else { 1 };
    let filled = share(fraction, area.size.width.saturating_sub(2 * inset));
    for row in 0..height {
        let y = area.y + row;
        if row == 0 || row + 1 == height {
            ink(picture, y, left + 1, right.saturating_sub(1));
            continue;
        }
        ink(picture, y, left, left + 1);
        ink(picture, y, right.saturating_sub(1), right);
        if (inset..height - inset).contains(&row) {
            ink(picture, y, left + inset, left + inset + filled);
        }
    }
}

/// A bar whose level is not known: a dotted frame, with two dashes in it.
pub fn unknown_bar(picture: &mut Picture, area: Rect) {
    let (right, bottom) = (area.x + area.size.width, area.y + area.size.height);
    for (x, y) in area.dots() {
        let is_frame = x == area.x || x + 1 == right || y == area.y || y + 1 == bottom;
        let is_dash =
            y == (area.y + bottom) / 2 && (1..5).contains(&x.abs_diff((area.x + right) / 2));
        if is_dash || is_frame && (x - area.x + y - area.y) % 2 == 1 {
            ink(picture, y, x, x + 1);
        }
    }
}

/// A line through `fractions`, one to a column, over a dotted floor. `None` is a gap.
pub fn graph(picture: &mut Picture, area: Rect, fractions: impl Iterator<Item = Option<f64>>) {
    let floor = area.y + area.size.height.saturating_sub(1);
    let mut before = None;
    for (x, fraction) in
        (area.x..area.x + area.size.width).zip(fractions.chain(std::iter::repeat(None)))
    {
        let y = fraction.map(|fraction| {
            floor - (fraction.clamp(0.0, 1.0) * (floor - area.y) as f64).round() as usize
        });
        if (x - area.x).is_multiple_of(4) {
            ink(picture, floor, x, x + 1);
        }
        if let Some(y) = y {
            let from: usize = before.unwrap_or(y);
            (y.min(from + 1)..=y.max(from.saturating_sub(1)))
                .for_each(|y| ink(picture, y, x, x + 1));
        }
        before = y;
    }
}
