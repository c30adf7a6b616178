//! The lines of a list: how high each is, and where its words and signs go.

use paneld_core::picture::Rect;
use paneld_core::text;
use paneld_render::font_file::needs_shaping;

use super::geometry::{CURSOR_WIDTH, HIGH_GLASS, LineType, split_across};
use super::view::{Line, Mark};

/// More than anyone would wait to read.
const MAX_CHARACTERS: usize = 320;
/// An item that needs more is cut or scrolls, as on low glass.
const MAX_LINES_OF_AN_ITEM: usize = 3;
/// In fewer dots a line has room only for its words.
pub const LEAST_FOR_SIGNS: usize = 40;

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
    pub fn of(line: &Line, own: LineType, area: Rect) -> Self {
        let has_signs = area.size.width >= LEAST_FOR_SIGNS;
        let (left, of_the_cursor, right) = if own.has_a_frame() {
            (CURSOR_WIDTH + 4, 7, 2)
        } else {
            (CURSOR_WIDTH + usize::from(has_signs), 3, 0)
        };
        let (cursor, rest) = split_across(area, left);
        let mark: Sign = match line.mark {
            Mark::Opens if has_signs => OPENS,
            Mark::Running => RUNNING,
            Mark::Leaves if has_signs => LEAVES,
            _ => &[],
        };
        let mark_width = mark.first().map_or(0, |row| row.len() + 2);
        let (words, end) = split_across(rest, rest.size.width.saturating_sub(mark_width + right));
        // Whole cells, or the rest would be shared out to both sides and the lines not begin alike.
        let (words, _) =
            split_across(words, own.font.room(words.size).width * own.font.cell().width);
        let (cursor, end) =
            (split_across(cursor, of_the_cursor).0, split_across(end, mark_width).0);
        Self { cursor, words, mark, end }
    }
}

/// Where high glass `shows_all` of a list and has room to spare, long items wrap.
pub fn heights(lines: &[Line], own: LineType, body: Rect, shows_all: bool) -> Vec<usize> {
    let mut spare = if shows_all && body.size.height >= HIGH_GLASS {
        body.size.height.saturating_sub(lines.len() * own.height)
    } else {
        return vec![own.height; lines.len()];
    };
    let height = |line: &Line| {
        let words = on_one_line(&line.text);
        let cells = own.font.room(LineParts::of(line, own, body).words.size).width;
        let wraps =
            cells > 0 && !words.contains(needs_shaping) && text::longest_part(&words) <= cells;
        let count = if wraps { text::count_lines(&words, cells) } else { 1 };
        let more = Some((count - 1) * own.font.cell().height)
            .filter(|more| count <= MAX_LINES_OF_AN_ITEM && *more <= spare)
            .unwrap_or(0);
        spare -= more;
        own.height + more
    };
    lines.iter().map(height).collect()
}
