//! Chooses the fonts and positions with which a page's rows fit a panel.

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

/// The combinations of font and wrapping to try for a page, roughly from the largest font to the
/// smallest. The first that fits is used.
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
/// The index in `STYLES` of the first font and wrapping to try for a page that is too long for the
/// panel, and so is shown as several screens in turn. Skipping the larger fonts makes the screens
/// look alike.
const FIRST_OF_SEVERAL_SCREENS: usize = 3;

/// A row with its final position on the panel and its font.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub content: Content,
    pub area: Rect,
    /// The font of the row's text. For large text this is the minimum size.
    pub font: Font,
}

/// The result of laying out a page.
pub struct Layout {
    /// The positioned rows of each screen, which is as much of the page as the panel shows at once.
    /// There is at least one screen.
    pub screens: Vec<Vec<Slot>>,
    /// The index in `STYLES` of the font and wrapping used, or `STYLES.len()` if none fitted on one
    /// screen.
    pub style: usize,
}

/// Returns true if `size` is higher than it is wide, like a panel turned on its side.
fn is_portrait(size: Size) -> bool {
    size.height > size.width
}

/// Returns true if `room` is at least 120 dots wide and 96 high, as on a 128x128 panel.
pub fn is_large_both_ways(room: Size) -> bool {
    room.width >= 120 && room.height >= 96
}

/// Returns true if `room` has space for two columns, as on a 256x64 panel: it is at least 200x44
/// dots, and at least three times as wide as it is high.
pub fn is_wide_strip(room: Size) -> bool {
    room.width >= 200 && room.height >= 44 && room.width >= 3 * room.height
}

/// Lays out `rows` for a panel of size `panel`. The fonts before index `first_style` of `STYLES`,
/// which are the larger ones, are skipped, so that the font does not jump back and forth as a
/// reading changes.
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

/// Returns the area of the panel that lies inside the margins.
pub fn content_area(panel: Size) -> Rect {
    // The margins leave room for the picture to shift, but on the smallest panels legible text
    // comes first.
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

/// Lays out all `rows` in `room`, in one column or two, with the first font and wrapping of
/// `STYLES` that fits, starting at index `first_style`. Returns that index and the positioned rows,
/// or `None` if none fits.
fn on_one_screen(rows: &[Content], room: Rect, first_style: usize) -> Option<(usize, Vec<Slot>)> {
    STYLES.into_iter().enumerate().skip(first_style).find_map(|(style, (font, wrap))| {
        let breaks_words =
            wrap == Wrap::All && longest_part(rows) > font.grid_size(room.size).width;
        let is_too_large = match font {
            Font::F10X20 => !suits_largest_font(rows, room.size),
            _ => font == Font::F7X14 && room.size.height < 44,
        };
        if breaks_words || is_too_large || (wrap == Wrap::Pairs && !is_portrait(room.size)) {
            return None;
        }
        let blocks = blocks(rows, font, wrap, room.size)?;
        if total_height(&blocks) <= room.size.height {
            Some((style, place(blocks, font, room)))
        } else if font == Font::F10X20 {
            None
        } else {
            Some((style, columns::in_two_columns(rows, font, room)?))
        }
    })
}

/// Returns true if the 10x20 font may be used: the panel is large, and the font would neither take
/// room from an expanding row nor make a row scroll.
fn suits_largest_font(rows: &[Content], room: Size) -> bool {
    let columns = Font::F10X20.grid_size(room).width;
    (is_large_both_ways(room) || is_wide_strip(room))
        && !rows.iter().any(Content::grows)
        && rows.iter().flat_map(Content::texts).all(|text| text::width_in_cells(text) <= columns)
}

/// Returns the width in characters of the longest piece of text that cannot be broken across lines,
/// such as a word, among the rows' texts that may wrap. It is 0 if there are none.
fn longest_part(rows: &[Content]) -> usize {
    rows.iter()
        .flat_map(Content::wrapping_texts)
        .map(text::longest_unbreakable_width)
        .max()
        .unwrap_or(0)
}

/// Splits `rows` into as many screens as they need, each of which fits `room`, and returns the
/// positioned rows of each. Large text, a picture or a QR code stays with its caption, and a bar or
/// graph with its label, unless no screen can hold both.
fn on_several_screens(rows: &[Content], room: Rect) -> Vec<Vec<Slot>> {
    // Measure single words: moving a unit under its number is better than the smallest font.
    let words = rows.iter().flat_map(Content::wrapping_texts).flat_map(str::split_whitespace);
    let longest_word = words.map(text::longest_unbreakable_width).max().unwrap_or(0);
    let font = match Font::F5X8.grid_size(room.size) {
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
    let mut screens = Vec::new();
    // The blocks of the screen that is being filled.
    let mut waiting = Vec::new();
    for group in all.chunk_by(|_, below| below.keep_with_previous) {
        let squeezed = if fits(group) { None } else { squeeze(group, font, room) };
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
        // End the screen after a chart that was parted from its label, or the chart would seem to
        // belong to the next row.
        if step < group.len() && waiting.last().is_some_and(|last| last.content.is_chart()) {
            screens.push(screen(std::mem::take(&mut waiting)));
        }
    }
    if !waiting.is_empty() || screens.is_empty() {
        screens.push(screen(waiting));
    }
    screens
}

/// Fits `group`, rows that belong together such as a picture and its caption, into a `room` that is
/// too short for them: side by side, or else at their minimum heights. Returns the positioned rows,
/// or `None` if neither fits.
fn squeeze(group: &[Block], font: Font, room: Rect) -> Option<Vec<Slot>> {
    side_by_side(group, room).or_else(|| {
        let least: Vec<_> = group.iter().map(Block::shrunk).collect();
        (total_height(&least) <= room.size.height).then(|| place(least, font, room))
    })
}
