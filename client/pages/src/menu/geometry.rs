//! Finds the type and the places in which a menu suits a panel.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::Font;
use paneld_render::font_file::needs_shaping;

use crate::layout::{SHAPED_HEIGHT, is_asian, within_the_margins};

/// The columns of the cursor at the left, and of the signs of more at the right, each with its gap.
pub const CURSOR_WIDTH: usize = 4;
pub const SIGNS_WIDTH: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub struct LineType {
    pub font: Font,
    pub height: usize,
}

impl LineType {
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
const STYLES: [(LineType, LineType, Size); 7] = [
    (line(Font::F7X14, 14), line(Font::F7X14, 16), Size::new(120, 96)),
    (line(Font::F6X10, 10), line(Font::F6X10, 12), Size::new(84, 48)),
    (line(Font::F5X8, 8), line(Font::F5X8, 10), Size::new(40, 40)),
    (line(Font::F5X7, 7), line(Font::F6X10, 10), Size::new(84, 28)),
    (line(Font::F5X8, 8), line(Font::F5X8, 8), Size::new(40, 24)),
    (line(Font::F5X7, 7), line(Font::F5X7, 7), Size::new(40, 0)),
    (line(Font::F4X6, 6), line(Font::F4X6, 7), Size::new(0, 0)),
];

pub struct Places {
    pub title: Option<(Rect, Font)>,
    /// The row of the line under the title, if there is room for one.
    pub rule: Option<usize>,
    pub body: Rect,
    pub lines: LineType,
}

pub fn places(panel: Size, title: &str) -> Places {
    let room = within_the_margins(panel);
    let fits = |(_, _, least): &(_, _, Size)| {
        least.width <= room.size.width && least.height <= room.size.height
    };
    let (of_the_title, lines, _) = STYLES.into_iter().find(fits).unwrap_or(STYLES[6]);
    let spare = room.size.height.saturating_sub(lines.height);
    let of_the_title = of_the_title.for_text(title, spare);
    if title.is_empty() || of_the_title.height > spare {
        return Places { title: None, rule: None, body: room, lines };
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
        rule: (left_over > 0).then_some(rule.y),
        body,
        lines,
    }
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
