//! Chooses the fonts and areas with which a menu fits a panel.

use paneld_core::picture::{Rect, Size};
use paneld_core::text::{self, Font};
use paneld_render::font_file::needs_shaping;

use crate::layout::{SHAPED_HEIGHT, content_area, is_asian, is_wide_strip};

/// The width in dots of the cursor arrow at the left of a list, including its gap.
pub const CURSOR_WIDTH: usize = 4;
/// The width in dots of the scroll arrows at the right of a list, including their gap.
pub const SIGNS_WIDTH: usize = 6;
/// The minimum height in dots that a menu needs for a larger font and for items that wrap.
pub const TALL_PANEL_HEIGHT: usize = 96;

/// The font of a menu line, and the line's height in dots.
#[derive(Clone, Copy, PartialEq)]
pub struct LineStyle {
    pub font: Font,
    pub height: usize,
}

impl LineStyle {
    /// Returns true if the line is high enough for a frame around the selected item.
    pub fn has_frame(self) -> bool {
        self.height >= self.font.cell_size().height + 2
    }

    /// Returns a taller style if `text` is in a script that needs one and its height is at most
    /// `room` dots. Otherwise returns `self`.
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

/// The fonts and line heights that a menu can use, largest first: the title's, the list lines', and
/// the minimum size in dots of the area for them. The first that fits is used, and the last fits
/// any panel.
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

/// The width in dots of a list line that is not available for its text.
const LINE_PADDING: usize = CURSOR_WIDTH + SIGNS_WIDTH + 11;
/// The lines' style and the title's width in dots, for a title that stands beside the list.
const SIDE_TITLE_STYLE: (LineStyle, usize) = (line(Font::F7X13, 15), 80);

/// The areas and fonts of the parts of a menu screen.
pub struct MenuLayout {
    /// The title's area and font, or `None` if there is no title or no room for it.
    pub title: Option<(Rect, Font)>,
    /// True if the title is to the left of the list. It then wraps, with the cursor position under
    /// it.
    pub is_title_beside: bool,
    /// The area of the dividing line between the title and the body, if there is room for one.
    pub rule: Option<Rect>,
    /// The area for the list, number or message.
    pub body: Rect,
    /// The style of a list's lines.
    pub lines: LineStyle,
}

/// Lays out a menu screen with this `title` on a panel. `longest` is the width in characters of a
/// list's longest item, or `None` if the screen is not a list.
pub fn places(panel: Size, title: &str, longest: Option<usize>) -> MenuLayout {
    let room = content_area(panel);
    if let Some(layout) = longest.and_then(|longest| title_beside(room, title, longest)) {
        return layout;
    }
    // The larger fonts of a high panel are not worth cutting an item or scrolling the title for.
    let is_whole = |lines: LineStyle| {
        item_fits(room, lines, longest.unwrap_or(0))
            && text::width_in_cells(title) <= lines.font.grid_size(room.size).width
    };
    let fits = |(_, lines, min_room): &(_, LineStyle, Size)| {
        min_room.width <= room.size.width
            && min_room.height <= room.size.height
            && (min_room.height < TALL_PANEL_HEIGHT || is_whole(*lines))
    };
    let (title_style, lines, _) = STYLES.into_iter().find(fits).unwrap_or(STYLES[7]);
    let spare = room.size.height.saturating_sub(lines.height);
    let title_style = title_style.for_text(title, spare);
    if title.is_empty() || title_style.height > spare {
        return MenuLayout { title: None, is_title_beside: false, rule: None, body: room, lines };
    }
    let (title, rest) = split_top(room, title_style.height);
    // The rule, and then a gap under it, get only the height that no line could use, unless there
    // is room for more than four lines.
    let reserved = if rest.size.height > 4 * lines.height { 2 } else { 0 };
    let left_over = (rest.size.height % lines.height).max(reserved);
    let (rule, body) = split_top(rest, left_over.min(2));
    MenuLayout {
        title: Some((title, title_style.font)),
        is_title_beside: false,
        rule: (left_over > 0).then(|| split_top(rule, 1).0),
        body,
        lines,
    }
}

/// Returns true if a list item of `cells` characters fits the width of `body` uncut.
fn item_fits(body: Rect, lines: LineStyle, cells: usize) -> bool {
    cells * lines.font.cell_size().width + LINE_PADDING <= body.size.width
}

/// Lays out the title to the left of the list, which gives short items the full height and a larger
/// font. `longest` is the longest item's width in characters. Returns `None` if `room` is not wide
/// enough for two columns, or the texts do not fit.
fn title_beside(room: Rect, title: &str, longest: usize) -> Option<MenuLayout> {
    let (lines, width) = SIDE_TITLE_STYLE;
    let (title_area, rest) = split_left(room, if title.is_empty() { 0 } else { width });
    let (gap, body) = split_left(rest, if title.is_empty() { 0 } else { 6 });
    let cells =
        lines.font.grid_size(Size::new(width, room.size.height.saturating_sub(lines.height)));
    let fits = is_wide_strip(room.size)
        && item_fits(body, lines, longest)
        && !title.contains(needs_shaping)
        && text::longest_unbreakable_width(title) <= cells.width
        && text::count_lines(title, cells.width) <= cells.height;
    let has_title = !title.is_empty();
    fits.then(|| MenuLayout {
        title: has_title.then_some((title_area, lines.font)),
        is_title_beside: true,
        rule: has_title.then(|| split_left(split_left(gap, 2).1, 1).0),
        body,
        lines,
    })
}

/// Splits `area` into its top `rows` dots and the rest. `rows` is clamped to the area's height.
pub fn split_top(area: Rect, rows: usize) -> (Rect, Rect) {
    let Size { width, height } = area.size;
    let rows = rows.min(height);
    (
        Rect { size: Size::new(width, rows), ..area },
        Rect { y: area.y + rows, size: Size::new(width, height - rows), ..area },
    )
}

/// Splits `area` into its left `columns` dots and the rest. `columns` is clamped to the area's
/// width.
pub fn split_left(area: Rect, columns: usize) -> (Rect, Rect) {
    let Size { width, height } = area.size;
    let columns = columns.min(width);
    (
        Rect { size: Size::new(columns, height), ..area },
        Rect { x: area.x + columns, size: Size::new(width - columns, height), ..area },
    )
}
