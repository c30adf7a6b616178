//! On a wide panel, a page may have two columns.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font, Overflow};

use super::blocks::{Block, Wrap, blocks, total_height};
use super::places::place;
use super::{Slot, is_wide_strip, on_one_screen, on_several_screens};
use crate::content::Content;

/// The dots between the columns.
const GUTTER: usize = 12;

fn split(room: Rect, left: usize) -> [Rect; 2] {
    let part = |x, width| Rect { x, size: Size::new(width, room.size.height), ..room };
    [part(room.x, left), part(room.x + left + GUTTER, room.size.width - left - GUTTER)]
}

fn halves(room: Rect) -> [Rect; 2] {
    split(room, (room.size.width - GUTTER) / 2)
}

/// Without it, a figure at the end of the left column would seem to belong to the right one's label.
fn divider(room: Rect) -> Slot {
    let area =
        Rect { x: room.x + room.size.width / 2, size: Size::new(1, room.size.height), ..room };
    Slot { content: Content::Divider, area, font: Font::F5X8 }
}

/// A row that may be of any length needs all the width that it can get.
fn has_unbounded_length(row: &Content) -> bool {
    matches!(row, Content::Text { overflow: Overflow::Cut | Overflow::Scroll(_), .. })
}

/// A picture or QR code gets the whole height, at the left if it is the first row and at the right if it
/// is the last. Also tells the style of the other rows.
pub fn figure_beside(
    rows: &[Content],
    room: Rect,
    first_style: usize,
) -> Option<(usize, Vec<Slot>)> {
    let is_picture = |row: &Content| matches!(row, Content::Picture(_) | Content::Qr(_));
    let (left, rest) = rows.split_at(rows.first().is_some_and(is_picture).into());
    let (rest, right) =
        rest.split_at(rest.len() - usize::from(rest.last().is_some_and(is_picture)));
    let has_one_between = rest.iter().any(is_picture);
    if !is_wide_strip(room.size) || rest.is_empty() || rest.len() == rows.len() || has_one_between {
        return None;
    }
    // A picture may be wider than high, so it gets half if the words are short.
    let half = halves(room)[0].size;
    let is_short = |row: &Content| {
        let cells: usize = row.texts().map(|text| text::length(text) + 1).sum();
        !row.grows() && !has_unbounded_length(row) && cells <= Font::F7X14.room(half).width
    };
    let width = match (left, right) {
        ([Content::Picture(_)], []) | ([], [Content::Picture(_)]) if rest.iter().all(is_short) => {
            half.width
        }
        _ => room.size.height,
    };
    let (mut middle, mut figures) = (room, Vec::new());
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

/// `None` unless each of the rows is whole on one line of a column.
fn column_blocks(rows: &[Content], font: Font, room: Rect) -> Option<Vec<Block>> {
    let suits = is_wide_strip(room.size)
        && !rows.iter().any(|row| row.is_figure() || has_unbounded_length(row));
    suits.then(|| blocks(rows, font, Wrap::Nothing, halves(room)[0].size))?
}

/// Down the left column and then the right, which are as even as they can be.
pub fn in_two_columns(rows: &[Content], font: Font, room: Rect) -> Option<Vec<Slot>> {
    let all = column_blocks(rows, font, room)?;
    let taller_height = |at: &usize| total_height(&all[..*at]).max(total_height(&all[*at..]));
    let breaks = (1..all.len()).rev().filter(|at| !all[*at].keep_with_previous);
    let at = breaks.min_by_key(taller_height).filter(|at| taller_height(at) <= room.size.height)?;
    let [left, right] = halves(room);
    let (slots, mut others) =
        (place(all[..at].into(), font, left), place(all[at..].into(), font, right));
    // Lines of the same height stand level with each other.
    if others.len() <= slots.len()
        && others
            .iter()
            .zip(&slots)
            .all(|(own, beside)| own.area.size.height == beside.area.size.height)
    {
        others.iter_mut().zip(&slots).for_each(|(own, beside)| own.area.y = beside.area.y);
    }
    Some([slots, others, vec![divider(room)]].concat())
}

/// For a page that is too long even for two columns.
pub fn screens(rows: &[Content], room: Rect) -> Option<Vec<Vec<Slot>>> {
    column_blocks(rows, Font::F5X8, room)?;
    let [left, right] = halves(room);
    let mut columns = on_several_screens(rows, left);
    columns
        .iter_mut()
        .skip(1)
        .step_by(2)
        .flatten()
        .for_each(|slot| slot.area.x += right.x - left.x);
    Some(columns.chunks(2).map(|pair| [pair.concat(), vec![divider(room)]].concat()).collect())
}
