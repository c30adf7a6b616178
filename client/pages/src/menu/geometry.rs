//! Finds the type and the places in which a menu suits a panel.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font};
use paneld_render::font_file::needs_shaping;

use crate::layout::{SHAPED_HEIGHT, is_asian, is_wide, within_the_margins};

/// The columns of the cursor at the left, and of the signs of more at the right, each with its gap.
pub const CURSOR_WIDTH: usize = 4;
pub const SIGNS_WIDTH: usize = 6;
/// So many rows leave room for larger type, and for items of several lines.
pub const HIGH_GLASS: usize = 96;

#[derive(Clone, Copy, PartialEq)]
pub struct LineType {
    pub font: Font,
    pub height: usize,
}

impl LineType {
    /// Whether the chosen line has room for one.
    pub fn has_a_frame(self) -> bool {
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

const fn line(font: Font, height: usize) -> LineType {
    LineType { font, height }
}

/// The title's type and the lines', and the least room for them. The last will do for any.
const STYLES: [(LineType, LineType, Size); 8] = [
    (line(Font::F7X14, 14), line(Font::F7X14, 16), Size::new(120, HIGH_GLASS)),
    (line(Font::F6X10, 10), line(Font::F6X10, 12), Size::new(84, 48)),
    (line(Font::F6X10, 10), line(Font::F6X10, 12), Size::new(56, HIGH_GLASS)),
    (line(Font::F5X8, 8), line(Font::F5X8, 10), Size::new(40, 40)),
    (line(Font::F5X7, 7), line(Font::F6X10, 10), Size::new(84, 28)),
    (line(Font::F5X8, 8), line(Font::F5X8, 8), Size::new(40, 24)),
    (line(Font::F5X7, 7), line(Font::F5X7, 7), Size::new(40, 0)),
    (line(Font::F4X6, 6), line(Font::F4X6, 7), Size::new(0, 0)),
];

/// The dots of a line of a list that are not for its words.
const AROUND_THE_WORDS: usize = CURSOR_WIDTH + SIGNS_WIDTH + 11;
/// Where the title stands beside a list: the lines' type, and the title's width.
const BESIDE_THE_TITLE: (LineType, usize) = (line(Font::F7X13, 15), 80);

pub struct Places {
    pub title: Option<(Rect, Font)>,
    /// The title wraps, and has the position under it.
    pub is_title_beside: bool,
    /// The line between the title and the rest, if there is room for one.
    pub rule: Option<Rect>,
    pub body: Rect,
    pub lines: LineType,
}

/// A list's `longest` line has so many cells.
pub fn places(panel: Size, title: &str, longest: Option<usize>) -> Places {
    let room = within_the_margins(panel);
    if let Some(places) = longest.and_then(|longest| title_beside(room, title, longest)) {
        return places;
    }
    // High glass's larger type is not worth cutting an item for, or scrolling the title.
    let is_whole = |lines: LineType| {
        holds(room, lines, longest.unwrap_or(0))
            && text::length(title) <= lines.font.room(room.size).width
    };
    let fits = |(_, lines, least): &(_, LineType, Size)| {
        least.width <= room.size.width
            && least.height <= room.size.height
            && (least.height < HIGH_GLASS || is_whole(*lines))
    };
    let (of_the_title, lines, _) = STYLES.into_iter().find(fits).unwrap_or(STYLES[7]);
    let spare = room.size.height.saturating_sub(lines.height);
    let of_the_title = of_the_title.for_text(title, spare);
    if title.is_empty() || of_the_title.height > spare {
        return Places { title: None, is_title_beside: false, rule: None, body: room, lines };
    }
    let (title, rest) = split(room, of_the_title.height);
    // The rule, and then a gap under it, get only what no line could use.
    let left_over = (rest.size.height % lines.height).max(if rest.size.height > 4 * lines.height {
        2
    } else {
        0
    });
    let (rule, body) = split(rest, left_over.min(2));
    Places {
        title: Some((title, of_the_title.font)),
        is_title_beside: false,
        rule: (left_over > 0).then(|| split(rule, 1).0),
        body,
        lines,
    }
}

fn holds(body: Rect, lines: LineType, cells: usize) -> bool {
    cells * lines.font.cell().width + AROUND_THE_WORDS <= body.size.width
}

/// On wide glass, short items get the whole height and larger type.
fn title_beside(room: Rect, title: &str, longest: usize) -> Option<Places> {
    let (lines, width) = BESIDE_THE_TITLE;
    let (of_the_title, rest) = split_across(room, if title.is_empty() { 0 } else { width });
    let (gap, body) = split_across(rest, if title.is_empty() { 0 } else { 6 });
    let cells = lines.font.room(Size::new(width, room.size.height.saturating_sub(lines.height)));
    let fits = is_wide(room.size)
        && holds(body, lines, longest)
        && !title.contains(needs_shaping)
        && text::longest_part(title) <= cells.width
        && text::count_lines(title, cells.width) <= cells.height;
    let has_a_title = !title.is_empty();
    fits.then(|| Places {
        title: has_a_title.then_some((of_the_title, lines.font)),
        is_title_beside: true,
        rule: has_a_title.then(|| split_across(split_across(gap, 2).1, 1).0),
        body,
        lines,
    })
}

/// Into its top rows and the rest.
pub fn split(area: Rect, rows: usize) -> (Rect, Rect) {
    let (Size { width, height }, rows) = (area.size, rows.min(area.size.height));
    (
        Rect { size: Size::new(width, rows), ..area },
        Rect { y: area.y + rows, size: Size::new(width, height - rows), ..area },
    )
}

/// Into its left columns and the rest.
pub fn split_across(area: Rect, columns: usize) -> (Rect, Rect) {
    let (Size { width, height }, columns) = (area.size, columns.min(area.size.width));
    (
        Rect { size: Size::new(columns, height), ..area },
        Rect { x: area.x + columns, size: Size::new(width - columns, height), ..area },
    )
}
