//! Lays out a page in columns, on a panel that is wide enough for them.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font, Overflow};

use super::blocks::{Block, Wrap, blocks, total_height};
use super::places::place;
use super::{Slot, is_wide_strip, on_one_screen, on_several_screens};
use crate::content::Content;

/// The space between columns, in dots.
const GUTTER: usize = 12;

/// Splits `room` into a left column of `left` dots and a right column, with `GUTTER` dots between.
fn split(room: Rect, left: usize) -> [Rect; 2] {
    let part = |x, width| Rect { x, size: Size::new(width, room.size.height), ..room };
    [part(room.x, left), part(room.x + left + GUTTER, room.size.width - left - GUTTER)]
}

/// Splits `room` into two equal columns, with `GUTTER` dots between.
fn halves(room: Rect) -> [Rect; 2] {
    split(room, (room.size.width - GUTTER) / 2)
}

/// Returns the vertical line between two columns. Without it, a number at the end of the left
/// column would seem to belong to the label in the right one.
fn divider(room: Rect) -> Slot {
    let area =
        Rect { x: room.x + room.size.width / 2, size: Size::new(1, room.size.height), ..room };
    Slot { content: Content::Divider, area, font: Font::F5X8 }
}

/// Returns true for text that is cut or scrolls. It can be of any length, so it needs the full
/// width.
fn has_unbounded_length(row: &Content) -> bool {
    matches!(row, Content::Text { overflow: Overflow::Cut | Overflow::Scroll(_), .. })
}

/// Lays out a page with a picture or QR code at full height beside the other rows: at the left if
/// it is the first row, at the right if it is the last. Returns the index in `STYLES` of the other
/// rows' font and wrapping, which is at least `first_style`, and all rows with their positions, or
/// `None` if the panel or the rows do not suit this layout.
pub fn figure_beside(
    rows: &[Content],
    room: Rect,
    first_style: usize,
) -> Option<(usize, Vec<Slot>)> {
    let is_picture = |row: &Content| matches!(row, Content::Picture(_) | Content::Qr(_));
    let left_count = usize::from(rows.first().is_some_and(is_picture));
    let (left, rest) = rows.split_at(left_count);
    let right_count = usize::from(rest.last().is_some_and(is_picture));
    let (rest, right) = rest.split_at(rest.len() - right_count);
    let has_one_between = rest.iter().any(is_picture);
    if !is_wide_strip(room.size) || rest.is_empty() || rest.len() == rows.len() || has_one_between {
        return None;
    }
    // A picture may be wider than it is high, so it gets half the width if the texts are short.
    let half = halves(room)[0].size;
    let is_short = |row: &Content| {
        let cells: usize = row.texts().map(|text| text::width_in_cells(text) + 1).sum();
        !row.grows() && !has_unbounded_length(row) && cells <= Font::F7X14.grid_size(half).width
    };
    let width = match (left, right) {
        ([Content::Picture(_)], []) | ([], [Content::Picture(_)]) if rest.iter().all(is_short) => {
            half.width
        }
        _ => room.size.height,
    };
    let mut middle = room;
    let mut figures = Vec::new();
    for (side, figure) in [left, right].into_iter().enumerate() {
        let [figure] = figure else { continue };
        let areas =
            split(middle, if side == 0 { width } else { middle.size.width - GUTTER - width });
        figures.push(Slot { content: figure.clone(), area: areas[side], font: Font::F5X8 });
        middle = areas[1 - side];
    }
    let (style, slots) = on_one_screen(rest, middle, first_style)?;
    Some((style, [slots, figures].concat()))
}

/// Measures `rows` for a column of half the width. Returns `None` unless `room` is wide enough for
/// two columns, the page has no large, cut or scrolling text, picture or QR code, and every row
/// fits a column without wrapping.
fn column_blocks(rows: &[Content], font: Font, room: Rect) -> Option<Vec<Block>> {
    let suits = is_wide_strip(room.size)
        && !rows.iter().any(|row| row.is_figure() || has_unbounded_length(row));
    if !suits {
        return None;
    }
    blocks(rows, font, Wrap::Nothing, halves(room)[0].size)
}

/// Lays out `rows` down the left column and then the right, with heights as even as possible.
/// Returns the positioned rows and the dividing line, or `None` if they do not suit columns or do
/// not fit on one screen.
pub fn in_two_columns(rows: &[Content], font: Font, room: Rect) -> Option<Vec<Slot>> {
    let all = column_blocks(rows, font, room)?;
    let taller_height = |at: &usize| total_height(&all[..*at]).max(total_height(&all[*at..]));
    let breaks = (1..all.len()).rev().filter(|at| !all[*at].keep_with_previous);
    let at = breaks.min_by_key(taller_height).filter(|at| taller_height(at) <= room.size.height)?;
    let [left, right] = halves(room);
    let left_slots = place(all[..at].into(), font, left);
    let mut right_slots = place(all[at..].into(), font, right);
    // Align the columns' rows with each other if their heights match.
    let heights_match = right_slots
        .iter()
        .zip(&left_slots)
        .all(|(slot, beside)| slot.area.size.height == beside.area.size.height);
    if right_slots.len() <= left_slots.len() && heights_match {
        for (slot, beside) in right_slots.iter_mut().zip(&left_slots) {
            slot.area.y = beside.area.y;
        }
    }
    Some([left_slots, right_slots, vec![divider(room)]].concat())
}

/// Lays out a page that is too long even for two columns on several two-column screens. Returns the
/// positioned rows of each screen, or `None` if the panel or the rows do not suit columns.
pub fn screens(rows: &[Content], room: Rect) -> Option<Vec<Vec<Slot>>> {
    column_blocks(rows, Font::F5X8, room)?;
    let [left, right] = halves(room);
    let mut columns = on_several_screens(rows, left);
    // Every second column moves to the right half.
    for slot in columns.iter_mut().skip(1).step_by(2).flatten() {
        slot.area.x += right.x - left.x;
    }
    Some(columns.chunks(2).map(|pair| [pair.concat(), vec![divider(room)]].concat()).collect())
}
