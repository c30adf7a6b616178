//! Finds the type and the places in which a page's rows suit a panel.

mod blocks;
mod columns;
mod large_text;
mod places;

use blocks::{Block, Wrap, blocks, total_height};
pub use blocks::{SHAPED_HEIGHT, is_asian};
use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font};
use places::{place, side_by_side};

use crate::content::Content;

/// The ways to set a page, the best first.
const STYLES: [(Font, Wrap); 9] = [
    (Font::F10X20, Wrap::Nothing),
    (Font::F7X14, Wrap::Nothing),
    (Font::F7X14, Wrap::Pairs),
    (Font::F6X10, Wrap::Nothing),
    (Font::F6X10, Wrap::Pairs),
    (Font::F5X8, Wrap::Nothing),
    (Font::F6X10, Wrap::All),
    (Font::F5X8, Wrap::All),
    (Font::F5X7, Wrap::All),
];
/// The screens of one page keep to the smaller fonts, so that they look alike.
const FIRST_OF_SEVERAL_SCREENS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub content: Content,
    pub area: Rect,
    /// For large text, the least.
    pub font: Font,
}

pub struct Layout {
    /// What does not fit on one is shown on the next.
    pub screens: Vec<Vec<Slot>>,
    /// Its place among the styles.
    pub style: usize,
}

/// As a panel is that has been turned on its side.
fn is_portrait(size: Size) -> bool {
    size.height > size.width
}

/// As 128x128 is.
pub fn is_large_both_ways(room: Size) -> bool {
    room.width >= 120 && room.height >= 96
}

/// As 256x64 is.
pub fn is_wide_strip(room: Size) -> bool {
    room.width >= 200 && room.height >= 44 && room.width >= 3 * room.height
}

/// No style before `first_style` is tried, so that type does not jump back and forth with a value.
pub fn lay_out(rows: &[Content], panel: Size, first_style: usize) -> Layout {
    let room = content_area(panel);
    let on_one = columns::figure_beside(rows, room, first_style)
        .or_else(|| on_one_screen(rows, room, first_style));
    let screens = || columns::screens(rows, room).unwrap_or_else(|| on_several_screens(rows, room));
    match on_one {
        Some((style, slots)) => Layout { screens: vec![slots], style },
        None => Layout { screens: screens(), style: STYLES.len() },
    }
}

pub fn content_area(panel: Size) -> Rect {
    // The margins leave room for the picture to shift, but on the least glass legible type comes first.
    let x = match panel.width {
        ..32 => 0,
        32 => 1,
        _ => 2,
    };
    let y = match panel.height {
        ..3 => 0,
        3..32 => 1,
        _ => 2,
    };
    let size = Size::new(
        panel.width.saturating_sub(2 * x).max(1),
        panel.height.saturating_sub(2 * y).max(1),
    );
    Rect { x, y, size }
}

/// With the best style in which they fit.
fn on_one_screen(rows: &[Content], room: Rect, first_style: usize) -> Option<(usize, Vec<Slot>)> {
    STYLES.into_iter().enumerate().skip(first_style).find_map(|(style, (font, wrap))| {
        let breaks_words = wrap == Wrap::All && longest_part(rows) > font.room(room.size).width;
        let is_too_large = match font {
            Font::F10X20 => !suits_largest_font(rows, room.size),
            _ => font == Font::F7X14 && room.size.height < 44,
        };
        if breaks_words || is_too_large || wrap == Wrap::Pairs && !is_portrait(room.size) {
            return None;
        }
        let blocks = blocks(rows, font, wrap, room.size)?;
        match total_height(&blocks) <= room.size.height {
            true => Some((style, place(blocks, font, room))),
            false if font == Font::F10X20 => None,
            false => Some((style, columns::in_two_columns(rows, font, room)?)),
        }
    })
}

/// It is for large glass, and must neither take room from a figure nor make a row scroll.
fn suits_largest_font(rows: &[Content], room: Size) -> bool {
    let columns = Font::F10X20.room(room).width;
    (is_large_both_ways(room) || is_wide_strip(room))
        && !rows.iter().any(Content::grows)
        && rows.iter().flat_map(Content::texts).all(|text| text::length(text) <= columns)
}

/// In cells, of those that a line cannot be broken within.
fn longest_part(rows: &[Content]) -> usize {
    rows.iter().flat_map(Content::wrapping_texts).map(text::longest_part).max().unwrap_or(0)
}

/// A caption stays with its figure, and a chart with its label, unless nothing holds both.
fn on_several_screens(rows: &[Content], room: Rect) -> Vec<Vec<Slot>> {
    // A unit under its number is better than the least font.
    let words = rows.iter().flat_map(Content::wrapping_texts).flat_map(str::split_whitespace);
    let longest_word = words.map(text::longest_part).max().unwrap_or(0);
    let font = match Font::F5X8.room(room.size) {
        cells if cells.width < longest_word && cells.width < 12 => Font::F4X6,
        _ if room.size.height < 16 => Font::F5X7,
        _ => Font::F5X8,
    };
    let all = blocks(rows, font, Wrap::Anywhere, room.size).unwrap_or_default();
    let fits = |blocks: &[Block]| total_height(blocks) <= room.size.height;
    let screen = |blocks: Vec<Block>| {
        let rows: Vec<Content> = blocks.iter().map(|block| block.content.clone()).collect();
        on_one_screen(&rows, room, FIRST_OF_SEVERAL_SCREENS)
            .map_or_else(|| place(blocks, font, room), |(_, slots)| slots)
    };
    let (mut screens, mut waiting) = (Vec::new(), Vec::new());
    for group in all.chunk_by(|_, below| below.keep_with_previous) {
        let squeezed = (!fits(group)).then(|| squeeze(group, font, room)).flatten();
        let step = if fits(group) || squeezed.is_some() { group.len() } else { 1 };
        for blocks in group.chunks(step) {
            if !waiting.is_empty() && !fits(&[&waiting, blocks].concat()) {
                screens.push(screen(std::mem::take(&mut waiting)));
            }
            match &squeezed {
                Some(slots) => screens.push(slots.clone()),
                None => waiting.extend_from_slice(blocks),
            }
        }
        // A chart that has lost its label must not seem to belong to the next.
        if step < group.len() && waiting.last().is_some_and(|last| last.content.is_chart()) {
            screens.push(screen(std::mem::take(&mut waiting)));
        }
    }
    screens.extend((!waiting.is_empty() || screens.is_empty()).then(|| screen(waiting)));
    screens
}

/// For a figure and its caption on a panel that is too low for them.
fn squeeze(group: &[Block], font: Font, room: Rect) -> Option<Vec<Slot>> {
    side_by_side(group, room).or_else(|| {
        let least: Vec<_> = group.iter().map(Block::shrunk).collect();
        (total_height(&least) <= room.size.height).then(|| place(least, font, room))
    })
}
