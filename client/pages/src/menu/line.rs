//! The lines of a list: how high each is, and where its words and signs go.

use paneld_core::picture::Rect;
use paneld_core::text;
use paneld_render::font_file::needs_shaping;

use super::geometry::{CURSOR_WIDTH, LineStyle, TALL_PANEL_HEIGHT, split_left};
use super::view::{Line, Mark};

/// More than anyone would wait to read.
const MAX_CHARACTERS: usize = 320;
/// An item that needs more is cut or scrolls, as on low glass.
const MAX_ITEM_LINES: usize = 3;
/// In fewer dots a line has room only for its words.
pub const MIN_WIDTH_FOR_SIGNS: usize = 40;

pub type Sign = &'static [&'static str];
pub const CURSOR: Sign = &["#  ", "## ", "###", "## ", "#  "];
pub const ABOVE: Sign = &["  #  ", " ### ", "#####"];
pub const BELOW: Sign = &["#####", " ### ", "  #  "];
const OPENS: Sign = &["#  ", " # ", "  #", " # ", "#  "];
const RUNNING: Sign = &["#####", " # # ", "  #  ", " ### ", "#####"];
const LEAVES: Sign = &["  #  #", " #   #", "######", " #    ", "  #   "];

pub fn on_one_line(text: &str) -> String {
    let plain = text::without_codes(&text.chars().take(4 * MAX_CHARACTERS).collect::<String>());
    plain.chars().take(MAX_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

pub struct LineParts {
    pub cursor: Rect,
    pub words: Rect,
    /// What the item does, and the place for that.
    pub mark: Sign,
    pub end: Rect,
}

impl LineParts {
    pub fn of(line: &Line, line_style: LineStyle, area: Rect) -> Self {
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
        // Whole cells, or the rest would be shared out to both sides and the lines not begin alike.
        let (words, _) = split_left(
            words,
            line_style.font.room(words.size).width * line_style.font.cell().width,
        );
        let (cursor, end) = (split_left(cursor, cursor_width).0, split_left(end, mark_width).0);
        Self { cursor, words, mark, end }
    }
}

/// Where high glass `shows_all` of a list and has room to spare, long items wrap.
pub fn heights(lines: &[Line], line_style: LineStyle, body: Rect, shows_all: bool) -> Vec<usize> {
    let mut spare = if shows_all && body.size.height >= TALL_PANEL_HEIGHT {
        body.size.height.saturating_sub(lines.len() * line_style.height)
    } else {
        return vec![line_style.height; lines.len()];
    };
    let height = |line: &Line| {
        let words = on_one_line(&line.text);
        let cells = line_style.font.room(LineParts::of(line, line_style, body).words.size).width;
        let wraps =
            cells > 0 && !words.contains(needs_shaping) && text::longest_part(&words) <= cells;
        let count = if wraps { text::count_lines(&words, cells) } else { 1 };
        let more = Some((count - 1) * line_style.font.cell().height)
            .filter(|more| count <= MAX_ITEM_LINES && *more <= spare)
            .unwrap_or(0);
        spare -= more;
        line_style.height + more
    };
    lines.iter().map(height).collect()
}
