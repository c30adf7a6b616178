//! Lays out the lines of a menu list: their heights, and the areas of their text and symbols.

use paneld_core::picture::Rect;
use paneld_core::text;
use paneld_render::font_file::needs_shaping;

use super::geometry::{CURSOR_WIDTH, LineStyle, TALL_PANEL_HEIGHT, split_left};
use super::view::{Line, Mark};

/// The most characters of a menu text that are shown. The rest is dropped, since nobody would wait
/// to read it.
const MAX_CHARACTERS: usize = 320;
/// The most lines that an item may wrap onto. A longer item is cut or scrolls, as on a short panel.
const MAX_ITEM_LINES: usize = 3;
/// The minimum width in dots of a list line that shows the submenu and Back symbols. A narrower one
/// omits them, and has the scroll arrows drawn over its text.
pub const MIN_WIDTH_FOR_SIGNS: usize = 40;

/// A small bitmap symbol: one string for each row, with `#` for a drawn dot.
pub type Sign = &'static [&'static str];
/// The arrow that marks the selected line.
pub const CURSOR: Sign = &["#  ", "## ", "###", "## ", "#  "];
/// The arrow that shows that the list continues above.
pub const ABOVE: Sign = &["  #  ", " ### ", "#####"];
/// The arrow that shows that the list continues below.
pub const BELOW: Sign = &["#####", " ### ", "  #  "];
/// The chevron of an item that opens a submenu or the number editor.
const OPENS: Sign = &["#  ", " # ", "  #", " # ", "#  "];
/// The hourglass of an item whose command is running.
const RUNNING: Sign = &["#####", " # # ", "  #  ", " ### ", "#####"];
/// The return arrow of the Back or Close line.
const LEAVES: Sign = &["  #  #", " #   #", "######", " #    ", "  #   "];

/// Returns `text` as one line that is truncated to `MAX_CHARACTERS`, without terminal escape codes
/// and with spaces in place of control characters.
pub fn on_one_line(text: &str) -> String {
    let plain =
        text::strip_escape_codes(&text.chars().take(4 * MAX_CHARACTERS).collect::<String>());
    plain.chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The areas of the parts of one list line.
pub struct LineParts {
    /// The area of the cursor arrow.
    pub cursor: Rect,
    /// The area of the item's text.
    pub words: Rect,
    /// The symbol that shows what the item does. It is empty if there is none.
    pub mark: Sign,
    /// The area of `mark`, at the right end of the line.
    pub end: Rect,
}

impl LineParts {
    /// Divides `area` among the parts of `line`, which is set in the style `line_style`.
    pub fn new(line: &Line, line_style: LineStyle, area: Rect) -> Self {
        let has_signs = area.size.width >= MIN_WIDTH_FOR_SIGNS;
        let (left, cursor_width, right) = if line_style.has_frame() {
            (CURSOR_WIDTH + 4, 7, 2)
        } else {
            (CURSOR_WIDTH + usize::from(has_signs), 3, 0)
        };
        let (cursor, rest) = split_left(area, left);
        let mark: Sign = match line.mark {
            Mark::Opens if has_signs => OPENS,
            Mark::Running => RUNNING,
            Mark::Leaves if has_signs => LEAVES,
            _ => &[],
        };
        let mark_width = mark.first().map_or(0, |row| row.len() + 2);
        let (words, end) = split_left(rest, rest.size.width.saturating_sub(mark_width + right));
        // Round down to whole cells, or the spare dots would be shared between both sides and the
        // lines would not start at the same x.
        let (words, _) = split_left(
            words,
            line_style.font.grid_size(words.size).width * line_style.font.cell_size().width,
        );
        let (cursor, _) = split_left(cursor, cursor_width);
        let (end, _) = split_left(end, mark_width);
        Self { cursor, words, mark, end }
    }
}

/// Returns the height in dots of each line. Long items get extra height to wrap in only if `body`
/// is at least `TALL_PANEL_HEIGHT` dots high, the whole list is visible (`shows_all`), and there is
/// height to spare.
pub fn heights(lines: &[Line], line_style: LineStyle, body: Rect, shows_all: bool) -> Vec<usize> {
    if !shows_all || body.size.height < TALL_PANEL_HEIGHT {
        return vec![line_style.height; lines.len()];
    }
    let mut spare = body.size.height.saturating_sub(lines.len() * line_style.height);
    let height = |line: &Line| {
        let words = on_one_line(&line.text);
        let cells =
            line_style.font.grid_size(LineParts::new(line, line_style, body).words.size).width;
        let wraps = cells > 0
            && !words.contains(needs_shaping)
            && text::longest_unbreakable_width(&words) <= cells;
        let count = if wraps { text::count_lines(&words, cells) } else { 1 };
        let needed = (count - 1) * line_style.font.cell_size().height;
        let more = if count <= MAX_ITEM_LINES && needed <= spare { needed } else { 0 };
        spare -= more;
        line_style.height + more
    };
    lines.iter().map(height).collect()
}
