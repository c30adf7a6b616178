//! Finds the type and the places in which a menu suits a panel.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font};
use paneld_render::font_file::needs_shaping;

use crate::layout::{SHAPED_HEIGHT, content_area, is_asian, is_wide_strip};

/// The columns of the cursor at the left, and of the signs of more at the right, each with its gap.
pub const CURSOR_WIDTH: usize = 4;
pub const SIGNS_WIDTH: usize = 6;
/// So many rows leave room for larger type, and for items of several lines.
pub const TALL_PANEL_HEIGHT: usize = 96;

#[derive(Clone, Copy, PartialEq)]
pub struct LineStyle {
    pub font: Font,
    pub height: usize,
}

impl LineStyle {
    /// Whether the chosen line has room for one.
    pub fn has_frame(self) -> bool {
        self.height >= self.font.cell().height + 2
    }

    /// For a text that may be in a script which needs higher lines, if there is `room` for those.
    pub fn for_text(self, text: &str, room: usize) -> Self {
        let higher = match (text.contains(needs_shaping), text.contains(is_asian)) {
            (true, _) => Self { font: Font::F6X13, height: SHAPED_HEIGHT },
            (_, true) => Self { font: Font::F6X13, height: 13 },
            _ => self,
        };
        if higher.height > self.height && higher.height <= room { higher } else { self }
    }
}

const fn line(font: Font, height: usize) -> LineStyle {
    LineStyle { font, height }
}

/// The title's type and the lines', and the least room for them. The last will do for any.
const STYLES: [(LineStyle, LineStyle, Size); 8] = [
    (line(Font::F7X14, 14), line(Font::F7X14, 16), Size::new(120, TALL_PANEL_HEIGHT)),
    (line(Font::F6X10, 10), line(Font::F6X10, 12), Size::new(84, 48)),
    (line(Font::F6X10, 10), line(Font::F6X10, 12), Size::new(56, TALL_PANEL_HEIGHT)),
    (line(Font::F5X8, 8), line(Font::F5X8, 10), Size::new(40, 40)),
    (line(Font::F5X7, 7), line(Font::F6X10, 10), Size::new(84, 28)),
    (line(Font::F5X8, 8), line(Font::F5X8, 8), Size::new(40, 24)),
    (line(Font::F5X7, 7), line(Font::F5X7, 7), Size::new(40, 0)),
    (line(Font::F4X6, 6), line(Font::F4X6, 7), Size::new(0, 0)),
];

/// The dots of a line of a list that are not for its words.
const LINE_PADDING: usize = CURSOR_WIDTH + SIGNS_WIDTH + 11;
/// Where the title stands beside a list: the lines' type, and the title's width.
const SIDE_TITLE_STYLE: (LineStyle, usize) = (line(Font::F7X13, 15), 80);

pub struct MenuLayout {
    pub title: Option<(Rect, Font)>,
    /// The title wraps, and has the position under it.
    pub is_title_beside: bool,
    /// The line between the title and the rest, if there is room for one.
    pub rule: Option<Rect>,
    pub body: Rect,
    pub lines: LineStyle,
}

/// A list's `longest` line has so many cells.
pub fn places(panel: Size, title: &str, longest: Option<usize>) -> MenuLayout {
    let room = content_area(panel);
    if let Some(places) = longest.and_then(|longest| title_beside(room, title, longest)) {
        return places;
    }
    // High glass's larger type is not worth cutting an item for, or scrolling the title.
    let is_whole = |lines: LineStyle| {
        item_fits(room, lines, longest.unwrap_or(0))
            && text::length(title) <= lines.font.room(room.size).width
    };
    let fits = |(_, lines, min_room): &(_, LineStyle, Size)| {
        min_room.width <= room.size.width
            && min_room.height <= room.size.height
            && (min_room.height < TALL_PANEL_HEIGHT || is_whole(*lines))
    };
    let (title_part, lines, _) = STYLES.into_iter().find(fits).unwrap_or(STYLES[7]);
    let spare = room.size.height.saturating_sub(lines.height);
    let title_part = title_part.for_text(title, spare);
    if title.is_empty() || title_part.height > spare {
        return MenuLayout { title: None, is_title_beside: false, rule: None, body: room, lines };
    }
    let (title, rest) = split_top(room, title_part.height);
    // The rule, and then a gap under it, get only what no line could use.
    let left_over = (rest.size.height % lines.height).max(if rest.size.height > 4 * lines.height {
        2
    } else {
        0
    });
    let (rule, body) = split_top(rest, left_over.min(2));
    MenuLayout {
        title: Some((title, title_part.font)),
        is_title_beside: false,
        rule: (left_over > 0).then(|| split_top(rule, 1).0),
        body,
        lines,
    }
}

fn item_fits(body: Rect, lines: LineStyle, cells: usize) -> bool {
    cells * lines.font.cell().width + LINE_PADDING <= body.size.width
}

/// On wide glass, short items get the whole height and larger type.
fn title_beside(room: Rect, title: &str, longest: usize) -> Option<MenuLayout> {
    let (lines, width) = SIDE_TITLE_STYLE;
    let (title_part, rest) = split_left(room, if title.is_empty() { 0 } else { width });
    let (gap, body) = split_left(rest, if title.is_empty() { 0 } else { 6 });
    let cells = lines.font.room(Size::new(width, room.size.height.saturating_sub(lines.height)));
    let fits = is_wide_strip(room.size)
        && item_fits(body, lines, longest)
        && !title.contains(needs_shaping)
        && text::longest_part(title) <= cells.width
        && text::count_lines(title, cells.width) <= cells.height;
    let has_title = !title.is_empty();
    fits.then(|| MenuLayout {
        title: has_title.then_some((title_part, lines.font)),
        is_title_beside: true,
        rule: has_title.then(|| split_left(split_left(gap, 2).1, 1).0),
        body,
        lines,
    })
}

/// Into its top rows and the rest.
pub fn split_top(area: Rect, rows: usize) -> (Rect, Rect) {
    let (Size { width, height }, rows) = (area.size, rows.min(area.size.height));
    (
        Rect { size: Size::new(width, rows), ..area },
        Rect { y: area.y + rows, size: Size::new(width, height - rows), ..area },
    )
}

/// Into its left columns and the rest.
pub fn split_left(area: Rect, columns: usize) -> (Rect, Rect) {
    let (Size { width, height }, columns) = (area.size, columns.min(area.size.width));
    (
        Rect { size: Size::new(columns, height), ..area },
        Rect { x: area.x + columns, size: Size::new(width - columns, height), ..area },
    )
}
