//! Lays out and draws text, black on white. This module does no I/O.
//!
//! [`typeset`] is the entry point. It splits the text into character cells (`cells`), chooses a
//! bitmap font (`small`) or the scalable outline font (`large`), and then wraps, aligns and draws
//! the lines (`layout`).

mod cells;
mod escape_codes;
mod font;
mod glyph;
mod grid;
mod icon;
mod large;
pub mod layout;
mod outline;
mod packed;
mod small;
mod strip;
mod style;
pub mod wrap;

pub use cells::{is_double_width, normalize_for_terminal};
pub use escape_codes::strip_escape_codes;
pub use font::Font;
pub use grid::{Background, TerminalChar, draw_grid};
use large::OutlineFace;
use small::BitmapFace;
pub use strip::{Pace, ScrollPosition, Strip};
pub use style::{Align, LINE_HEIGHTS, Overflow, SCROLL_SPEEDS, Style, VerticalAlign};
use wrap::{Break, Piece};

use crate::picture::{Picture, Size};
use crate::theme::Theme;

/// The maximum length of a text that a client may send to the daemon, in bytes of UTF-8. Callers
/// enforce this limit; [`typeset`] does not.
pub const MAX_TEXT_BYTES: usize = 4096;

/// A text that has been laid out and drawn.
pub struct Typeset {
    /// The background and everything that does not scroll.
    pub picture: Picture,
    /// The images of the scrolling lines, which are drawn over `picture`.
    pub strips: Vec<Strip>,
    /// The characters of the text that have no glyph, each listed once.
    pub missing: Vec<char>,
    /// True if some of the text was lost because it did not fit. Truncated text ends in an
    /// ellipsis. Lines that are shortened on request, by [`Overflow::Cut`], do not count.
    pub is_cut_off: bool,
}

impl Typeset {
    /// Converts the picture and the scrolling lines from black on white to the colours of `theme`.
    pub fn themed(mut self, theme: Theme) -> Self {
        for strip in &mut self.strips {
            strip.ink = !theme.background();
        }
        Self { picture: theme.apply(self.picture), ..self }
    }
}

/// Draws `text`, black on white, into a new picture of `size`, wrapped and in the largest type that
/// fits. Text that does not fit even in the smallest type is cut off with an ellipsis.
pub fn render(text: &str, size: Size) -> Picture {
    typeset(text, Style::default(), size).picture
}

/// Lays out and draws `text` in the built-in fonts, black on white, into a new picture of `size`.
///
/// If `style` has neither a font nor a size, the largest type that fits is used.
pub fn typeset(text: &str, style: Style, size: Size) -> Typeset {
    let text_size = layout::split_text_and_bar(size, style).text_size;
    let mut missing = Vec::new();
    let text = cells::paragraphs(text, &mut missing);

    let bitmap_font = style.font.or(style.size.and_then(Font::for_height));
    let typeset = if let Some(font) = bitmap_font {
        let face = BitmapFace::new(font, style, text_size);
        layout::lay_out(&face, &text, style, size)
    } else if let Some(line_height) = style.size {
        let face = OutlineFace::with_line_height(line_height, &text, style, text_size);
        layout::lay_out(&face, &text, style, size)
    } else if let Some(face) = OutlineFace::largest(&text, style, text_size) {
        layout::lay_out(&face, &text, style, size)
    } else {
        let face = BitmapFace::largest(&text, style, text_size);
        layout::lay_out(&face, &text, style, size)
    };
    Typeset { missing, ..typeset }
}

/// Returns the characters of `text` that no built-in font can show, each listed once.
pub fn missing_glyphs(text: &str) -> Vec<char> {
    let mut missing = Vec::new();
    cells::paragraphs(text, &mut missing);
    missing
}

/// Returns the width of the longest line of `text`, in character cells of a bitmap font. Trailing
/// spaces do not count, and a double-width character counts as two.
pub fn width_in_cells(text: &str) -> usize {
    let is_printable_ascii = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if is_printable_ascii {
        return text.trim_end().len();
    }
    let paragraphs = cells::paragraphs(text, &mut Vec::new());
    paragraphs.iter().map(|paragraph| cells::width(&paragraph.pieces)).max().unwrap_or(0)
}

/// Returns the width, in character cells, of the longest part of `text` that should stay on one
/// line. That is a word, a number with its unit, or one part of an address or a path.
pub fn longest_unbreakable_width(text: &str) -> usize {
    let paragraphs = cells::paragraphs(text, &mut Vec::new());
    let words = paragraphs
        .iter()
        .flat_map(|paragraph| paragraph.pieces.split(|cell| cell.break_kind() == Break::Space));
    let parts = words.flat_map(|word| {
        word.chunk_by(|_, next| !matches!(next.break_kind(), Break::Word | Break::Part))
    });
    parts.map(cells::width).max().unwrap_or(0)
}

/// Returns the number of lines (at least 1) that `text` takes when it is wrapped to a width of
/// `columns` character cells.
pub fn count_lines(text: &str, columns: usize) -> usize {
    if !text.contains(char::is_control) && width_in_cells(text) <= columns {
        return 1;
    }
    cells::paragraphs(text, &mut Vec::new())
        .iter()
        .map(|paragraph| wrap::wrap(&paragraph.pieces, columns, |cell| cell.span.into()).count())
        .sum::<usize>()
        .max(1)
}

/// Returns true if `c` is an emoji or symbol that is drawn as a built-in icon at every text size.
pub fn is_icon(c: char) -> bool {
    icon::Icon::for_char(c).is_some()
}
