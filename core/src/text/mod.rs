//! Sets text in black on white. Nothing here does I/O.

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

pub use cells::{for_cells, is_wide};
pub use escape_codes::without_codes;
pub use font::Font;
pub use grid::{Ground, Letter, grid};
use large::OutlineFace;
use small::BitmapFace;
pub use strip::{Pace, Strip};
pub use style::{Align, Overflow, SIZES, SPEEDS, Style, VerticalAlign};
use wrap::{Break, Piece};

use crate::picture::{Picture, Size};
use crate::theme::Theme;

pub const MAX_BYTES: usize = 4096;

pub struct Typeset {
    /// All that stands still.
    pub picture: Picture,
    pub strips: Vec<Strip>,
    /// The characters that have no glyph.
    pub missing: Vec<char>,
    /// It did not all fit, and ends in "...".
    pub is_cut_off: bool,
}

impl Typeset {
    pub fn themed(mut self, theme: Theme) -> Self {
        self.strips.iter_mut().for_each(|strip| strip.ink = !theme.ground());
        Self { picture: theme.apply(self.picture), ..self }
    }
}

/// In the default style.
pub fn render(text: &str, size: Size) -> Picture {
    set(text, Style::default(), size).picture
}

pub fn set(text: &str, style: Style, size: Size) -> Typeset {
    let (mut missing, (place, _)) = (Vec::new(), layout::divide(size, style));
    let text = cells::paragraphs(text, &mut missing);
    let in_small = |face: BitmapFace| layout::lay_out(&face, &text, style, size);
    let in_large = |face: OutlineFace| layout::lay_out(&face, &text, style, size);
    let typeset = match (style.font.or(style.size.and_then(Font::of_height)), style.size) {
        (Some(font), _) => in_small(BitmapFace::new(font, style, place)),
        (None, Some(height)) => in_large(OutlineFace::sized(height, &text, style, place)),
        (None, None) => OutlineFace::largest(&text, style, place)
            .map_or_else(|| in_small(BitmapFace::largest(&text, style, place)), in_large),
    };
    Typeset { missing, ..typeset }
}

/// The characters that no built-in font has.
pub fn missing(text: &str) -> Vec<char> {
    let mut missing = Vec::new();
    cells::paragraphs(text, &mut missing);
    missing
}

/// How many cells of a bitmap font its longest line takes.
pub fn length(text: &str) -> usize {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.trim_end().len();
    }
    let text = cells::paragraphs(text, &mut Vec::new());
    text.iter().map(|paragraph| cells::width(&paragraph.pieces)).max().unwrap_or(0)
}

/// How many cells its longest word takes, with its unit if it is a number; or its longest part, if
/// it is an address or a path.
pub fn longest_part(text: &str) -> usize {
    let text = cells::paragraphs(text, &mut Vec::new());
    let words = text
        .iter()
        .flat_map(|paragraph| paragraph.pieces.split(|cell| cell.kind() == Break::Space));
    let parts = words.flat_map(|word| {
        word.chunk_by(|_, next| !matches!(next.kind(), Break::Word | Break::Part))
    });
    parts.map(cells::width).max().unwrap_or(0)
}

/// How many lines it takes, at so many cells to a line.
pub fn count_lines(text: &str, columns: usize) -> usize {
    if !text.contains(char::is_control) && length(text) <= columns {
        return 1;
    }
    let text = cells::paragraphs(text, &mut Vec::new());
    text.iter()
        .map(|paragraph| wrap::wrap(&paragraph.pieces, columns, |cell| cell.span.into()).count())
        .sum::<usize>()
        .max(1)
}

/// Whether `c` is drawn as an icon.
pub fn is_icon(c: char) -> bool {
    icon::Icon::of(c).is_some()
}
