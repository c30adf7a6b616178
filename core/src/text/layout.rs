//! Wraps, aligns and draws lines of text in a picture, using any [`Typeface`].

use super::wrap::{self, Piece};
use super::{Align, Overflow, Strip, Style, Typeset, VerticalAlign};
use crate::chart;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// The maximum length of a scrolling line, in typical letter widths. The rest is cut off.
const MAX_SCROLL_LETTERS: usize = 1000;
/// The maximum length of a scrolling line, in dots. The rest is cut off.
const MAX_SCROLL_DOTS: usize = 20_000;
/// The gap between the end of a scrolling line and its next repetition, in typical letter widths.
const SCROLL_GAP_LETTERS: usize = 3;
/// The maximum gap between the end of a scrolling line and its next repetition, in dots.
const MAX_SCROLL_GAP_DOTS: usize = 64;
/// The maximum height of a drawn line in dots, which is the number of bits in one of its
/// [`Columns`]. Any further rows are clipped.
pub(super) const MAX_LINE_HEIGHT: usize = u128::BITS as usize;

/// One line of the input text, before it is wrapped.
pub struct Paragraph<P> {
    /// The characters or shaped clusters, in reading order.
    pub pieces: Vec<P>,
    /// True if the paragraph as a whole is read from right to left.
    pub is_right_to_left: bool,
}

/// The 1-bit image of a drawn line, as columns from left to right. Bit `y` of a column is set if
/// row `y`, counted from the top, has ink. A line can therefore be at most 128 dots high.
pub type Columns = Vec<u128>;

/// The metrics that are needed to lay out lines in a typeface. All values are in dots.
#[derive(Clone, Copy)]
pub struct Spacing {
    /// The height of one line, without the gap between lines.
    pub line_height: usize,
    /// The distance from the top of one line to the top of the next.
    pub pitch: usize,
    /// The number of rows of a line's [`Columns`] that lie above the top of the line.
    pub overhang: usize,
    /// The width of a typical letter, which sets the gap and maximum length of a scrolling line.
    pub letter_width: usize,
    /// The size of the box that the lines may use. The box is centred in the text area.
    pub available_size: Size,
}

impl Spacing {
    /// Returns the number of lines that fit into `available_size`, but at least 1.
    fn max_lines(&self) -> usize {
        1 + self.available_size.height.saturating_sub(self.line_height) / self.pitch.max(1)
    }
}

/// A font at a particular size, which can measure and draw lines of text for [`lay_out`].
pub trait Typeface {
    /// The smallest unit of text that the typeface measures: a character or a shaped cluster.
    type Piece: Piece;

    /// Returns the line metrics, and the size of the box that the lines may use.
    fn spacing(&self) -> Spacing;
    /// Returns the advance width of `piece`, in dots.
    fn width(&self, piece: &Self::Piece) -> usize;
    /// Returns the ellipsis to append to a truncated line that runs in the given direction.
    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Self::Piece>;
    /// Draws one line. The pieces are given in reading order, so the implementation has to reorder
    /// right-to-left text.
    fn draw(&self, line: &[Self::Piece]) -> Columns;

    /// Returns the total width of `line`, in dots.
    fn line_width(&self, line: &[Self::Piece]) -> usize {
        line.iter().map(|piece| self.width(piece)).sum()
    }
}

/// How well a text fits horizontally in a typeface that has enough height for all of its lines.
#[derive(Clone, Copy)]
pub struct Fit {
    /// True if no word is wider than a line, so that wrapping does not have to split a word.
    pub keeps_words: bool,
    /// True if no line has to be wrapped, cut or scrolled.
    pub keeps_lines: bool,
}

impl Fit {
    /// Returns true if the text is shown intact in `style`: no word is split by wrapping, and no
    /// line is cut or scrolled.
    pub fn is_intact(self, style: Style) -> bool {
        if style.overflow == Overflow::Wrap { self.keeps_words } else { self.keeps_lines }
    }
}

/// One line as it is displayed, after wrapping.
struct Line<'a, P> {
    /// The characters or shaped clusters, in reading order.
    pieces: &'a [P],
    /// True if the line's paragraph is read from right to left.
    is_right_to_left: bool,
}

/// Returns the lines of `text` as they are displayed. Paragraphs are wrapped to the typeface's
/// available width if `style` asks for wrapping; otherwise each paragraph is one line.
fn display_lines<'a, T: Typeface>(
    face: &'a T,
    text: &'a [Paragraph<T::Piece>],
    style: Style,
) -> impl Iterator<Item = Line<'a, T::Piece>> {
    let max_width = if style.overflow == Overflow::Wrap {
        face.spacing().available_size.width
    } else {
        usize::MAX
    };
    text.iter().flat_map(move |paragraph| {
        wrap::wrap(&paragraph.pieces, max_width, |piece| face.width(piece))
            .map(|pieces| Line { pieces, is_right_to_left: paragraph.is_right_to_left })
    })
}

/// Returns whether the words and the lines of `text` fit into the available width of the font
/// `face`, without drawing them. Returns `None` if the lines need more height than is available.
pub fn fit<T: Typeface>(face: &T, text: &[Paragraph<T::Piece>], style: Style) -> Option<Fit> {
    let spacing = face.spacing();
    let room = spacing.available_size;
    if spacing.line_height > room.height {
        return None;
    }
    let has_too_many_lines = display_lines(face, text, style).nth(spacing.max_lines()).is_some();
    if has_too_many_lines {
        return None;
    }
    let keeps_words = text.iter().all(|paragraph| {
        wrap::longest_word_width(&paragraph.pieces, |piece| face.width(piece)) <= room.width
    });
    let keeps_lines = text.iter().all(|paragraph| face.line_width(&paragraph.pieces) <= room.width);
    Some(Fit { keeps_words, keeps_lines })
}

/// The parts of a picture that its text and its progress bar take.
pub struct TextAndBar {
    /// The size of the text area, which starts at the picture's top left corner.
    pub text_size: Size,
    /// The bar's rectangle, or `None` if no bar is drawn.
    pub bar_area: Option<Rect>,
}

/// Splits a picture of `size` into a text area at the top and a progress bar below it.
///
/// The text area is the whole picture if `style` has no bar, or the picture is too short for one.
pub fn split_text_and_bar(size: Size, style: Style) -> TextAndBar {
    let bar_height = (size.height / 6).clamp(3, 12);
    let margin = margin(size);
    if style.bar_percent.is_none() || size.height < bar_height + margin {
        return TextAndBar { text_size: size, bar_area: None };
    }
    let bar = Rect {
        x: margin,
        y: size.height - bar_height - margin,
        size: Size::new(size.width - 2 * margin, bar_height),
    };
    TextAndBar { text_size: Size::new(size.width, bar.y.saturating_sub(1)), bar_area: Some(bar) }
}

/// Returns the margin, from 0 to 2 dots, that large text and progress bars leave at each edge of an
/// area of `size`.
pub fn margin(size: Size) -> usize {
    (size.height.min(size.width) / 16).min(2)
}

/// Lays out `text` in `face` and draws it, black on white, into a new picture of `size`, together
/// with the progress bar if `style` has one. Text that does not fit is dropped, and an ellipsis
/// marks the place. The caller has to fill in the result's list of `missing` glyphs.
pub fn lay_out<T: Typeface>(
    face: &T,
    text: &[Paragraph<T::Piece>],
    style: Style,
    size: Size,
) -> Typeset {
    let spacing = face.spacing();
    let room = spacing.available_size;
    let TextAndBar { text_size, bar_area } = split_text_and_bar(size, style);
    let max_lines = spacing.max_lines();
    let mut lines: Vec<_> = display_lines(face, text, style).take(max_lines + 1).collect();
    let has_more_lines = lines.len() > max_lines;
    lines.truncate(max_lines);

    let block_height = spacing.line_height + lines.len().saturating_sub(1) * spacing.pitch;
    let room_left = centring_offset(text_size.width, room.width);
    let room_top = centring_offset(text_size.height, room.height);
    let block_top = match style.valign {
        VerticalAlign::Top => room_top,
        VerticalAlign::Middle => centring_offset(text_size.height, block_height),
        VerticalAlign::Bottom => room_top + room.height as isize - block_height as isize,
    };
    let max_line_width = match style.overflow {
        Overflow::Scroll(_) => (MAX_SCROLL_LETTERS * spacing.letter_width).min(MAX_SCROLL_DOTS),
        _ => room.width,
    };
    let wraps = style.overflow == Overflow::Wrap;
    // Accents and descenders may be clipped at the edge without counting as cut off, but no more.
    let is_too_tall = spacing.line_height > text_size.height + text_size.height / 4;

    let mut picture = Picture::filled(size, WHITE);
    let mut strips = Vec::new();
    let mut is_cut_off = has_more_lines;
    for (index, line) in lines.iter().enumerate() {
        let is_too_long = !wraps && face.line_width(line.pieces) > max_line_width;
        if is_too_long && style.overflow != Overflow::Cut {
            is_cut_off = true;
        }
        let precedes_dropped_lines = has_more_lines && index + 1 == max_lines;
        let columns = if is_too_long || precedes_dropped_lines {
            face.draw(&with_ellipsis(face, line, max_line_width))
        } else {
            face.draw(line.pieces)
        };
        let top = block_top + (index * spacing.pitch) as isize - spacing.overhang as isize;

        if let Overflow::Scroll(pace) = style.overflow
            && columns.len() > room.width
        {
            let gap = (SCROLL_GAP_LETTERS * spacing.letter_width).min(MAX_SCROLL_GAP_DOTS);
            strips.extend(Strip::split_line(columns, gap, top, line.is_right_to_left, pace));
            continue;
        }

        let left = match style.align.unwrap_or(default_align(text.len(), line.is_right_to_left)) {
            Align::Left => room_left,
            Align::Center => centring_offset(text_size.width, columns.len()),
            Align::Right => room_left + room.width as isize - columns.len() as isize,
        };
        let is_too_wide = wraps && columns.len() > text_size.width.max(room.width);
        if is_too_tall || is_too_wide {
            is_cut_off = true;
        }
        paint_columns(&mut picture, &columns, left, top);
    }
    if let (Some(area), Some(percent)) = (bar_area, style.bar_percent) {
        chart::bar(&mut picture, area, f64::from(percent) / 100.0);
    }
    Typeset { picture, strips, missing: Vec::new(), is_cut_off }
}

/// Returns the offset that centres a length of `inner` dots within `outer` dots. The offset is
/// negative if `inner` sticks out on both sides.
fn centring_offset(outer: usize, inner: usize) -> isize {
    (outer as isize - inner as isize) / 2
}

/// Returns the alignment of a line when the style gives none. A text of one paragraph is centred;
/// otherwise each line starts at the side that it is read from.
fn default_align(paragraph_count: usize, is_right_to_left: bool) -> Align {
    if paragraph_count == 1 {
        Align::Center
    } else if is_right_to_left {
        Align::Right
    } else {
        Align::Left
    }
}

/// Returns `line` with an ellipsis appended, shortened so that both fit into `max_width` dots.
fn with_ellipsis<T: Typeface>(
    face: &T,
    line: &Line<'_, T::Piece>,
    max_width: usize,
) -> Vec<T::Piece> {
    let ellipsis = face.ellipsis(line.is_right_to_left);
    let text_width = max_width.saturating_sub(face.line_width(&ellipsis));
    let kept = wrap::fitting_prefix(line.pieces, text_width, |piece| face.width(piece));
    [kept, &ellipsis].concat()
}

/// Paints the set bits of `columns` in black, with bit 0 of the first column at (`left`, `top`).
/// Dots outside the picture are clipped.
fn paint_columns(picture: &mut Picture, columns: &[u128], left: isize, top: isize) {
    let bounds = Rect::from_size(picture.size());
    for (mut remaining_bits, x) in columns.iter().copied().zip(left..) {
        // Visit only the set bits, clearing the lowest one each time.
        while remaining_bits != 0 {
            let y = top + remaining_bits.trailing_zeros() as isize;
            // A negative coordinate wraps to a huge one, which is out of bounds too.
            if bounds.contains(x as usize, y as usize) {
                picture.row_mut(y as usize)[x as usize] = BLACK;
            }
            remaining_bits &= remaining_bits - 1;
        }
    }
}
