//! Measures how much height each row needs in a given font.

use paneld_core::picture::Size;
use paneld_core::text::{self, Align, Font, Overflow};
use paneld_render::font_file::needs_shaping;

use super::large_text;
use crate::content::{Bar, Content};
use crate::file::TextSize;

/// The side in dots of the smallest QR code that holds an address, including its border.
pub const QR_SIDE: usize = 27;
/// The least height in dots that a page aims to give to large text, before it is divided by the
/// number of rows that expand (large text, graphs, pictures and QR codes).
const MIN_LARGE_HEIGHT: usize = 14;
/// The least height in dots that each row of large text aims for, however many rows share the page.
const MIN_SHARED_LARGE_HEIGHT: usize = 10;
/// The minimum width in dots of a bar between its texts. With less room, the texts go on a line of
/// their own.
const MIN_BAR_WIDTH: usize = 20;
/// The minimum line height in dots at which scripts whose letters join or combine, such as Arabic,
/// are legible.
pub const SHAPED_HEIGHT: usize = 16;

/// How far rows of normal text may wrap onto further lines, from strictest to loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Wrap {
    /// No row may wrap.
    Nothing,
    /// The left and right texts of a row, or a bar and its texts, may go on separate lines.
    Pairs,
    /// Any text may wrap, as long as the row fits on the screen.
    All,
    /// Any text may wrap, even if a word has to be broken or the end of a row cut off.
    Anywhere,
}

/// A row, or one part of a split row, that has been measured but not yet positioned.
#[derive(Clone)]
pub struct Block {
    pub content: Content,
    pub font: Font,
    /// The height in dots.
    pub height: usize,
    /// The height in dots that the block can shrink to. Only large text shrinks, to the size of
    /// `font`.
    min_height: usize,
    /// The dots between this block and the one above, unless it is the first of its screen.
    pub gap: usize,
    /// True if the block should stay with the one above, as a chart does with its label.
    pub keep_with_previous: bool,
}

impl Block {
    /// Returns a copy that is shrunk to its minimum height.
    pub fn shrunk(&self) -> Self {
        Self { height: self.min_height, ..self.clone() }
    }
}

impl Content {
    /// Returns true if the row expands into the height that the other rows leave, as large text,
    /// graphs, pictures and QR codes do.
    pub(super) fn grows(&self) -> bool {
        self.is_large() || matches!(self, Self::Graph(_) | Self::Picture(_) | Self::Qr(_))
    }

    /// Returns true for a text row with `size = "large"`.
    pub(super) fn is_large(&self) -> bool {
        matches!(self, Self::Text { size: TextSize::Large, .. })
    }

    /// Returns true for large text, a picture or a QR code. Adjacent text is such a row's caption.
    pub(super) fn is_figure(&self) -> bool {
        self.is_large() || matches!(self, Self::Picture(_) | Self::Qr(_))
    }

    /// Returns true for a graph or a bar without text, whose label is the row above it.
    pub(super) fn is_chart(&self) -> bool {
        matches!(self, Self::Bar(bar) if !bar.has_words()) || matches!(self, Self::Graph(_))
    }

    /// Returns the row's texts that may wrap, which excludes cut, scrolling and fixed-size text.
    pub(super) fn wrapping_texts(&self) -> Vec<&str> {
        match self {
            Self::Text {
                size: TextSize::Normal | TextSize::Large,
                overflow: Overflow::Wrap,
                ..
            }
            | Self::Pair(..)
            | Self::Bar(_) => self.texts().collect(),
            _ => Vec::new(),
        }
    }

    /// Returns true if any character of the row's texts satisfies `wanted`.
    fn has(&self, wanted: impl Fn(char) -> bool) -> bool {
        self.texts().any(|text| text.contains(&wanted))
    }

    /// Returns true if the row displays text, as a labelled bar also does.
    fn is_text(&self) -> bool {
        self.texts().next().is_some()
    }

    /// Returns the page's font, or a taller one if the row has East Asian letters that would be
    /// illegible in it.
    pub(super) fn font(&self, page_font: Font) -> Font {
        if page_font.cell_size().height < 13 && self.has(is_asian) {
            Font::F6X13
        } else {
            page_font
        }
    }
}

/// Returns true for a double-width East Asian letter, which needs 13 dots of height to be legible.
pub fn is_asian(c: char) -> bool {
    c > '\u{ff}' && c.is_alphabetic() && text::is_double_width(c)
}

/// Returns the height in dots of the measured rows `blocks` when stacked, including the gaps
/// between them.
pub fn total_height(blocks: &[Block]) -> usize {
    let gaps = blocks.iter().skip(1).map(|block| block.gap);
    blocks.iter().map(|block| block.height).chain(gaps).sum()
}

/// Measures `rows` in `font` for an area of `room` dots, and returns a block with the height of
/// each row, or of each part of a row that had to be split. Returns `None` if a row does not fit
/// with the wrapping that `wrap` allows.
pub fn blocks(rows: &[Content], font: Font, wrap: Wrap, room: Size) -> Option<Vec<Block>> {
    let growing = rows.iter().filter(|row| row.grows()).count().max(1);
    let large_height = (room.height * 11 / 20)
        .min(room.width / 3)
        .max(MIN_LARGE_HEIGHT)
        .div_ceil(growing)
        .max(MIN_SHARED_LARGE_HEIGHT)
        .min(room.height);
    let captions_come_first = rows.first().is_some_and(|row| !row.is_figure());
    let mut blocks: Vec<Block> = Vec::new();
    for row in rows {
        // In the smallest font an icon is hard to recognise, and touches the next line.
        let fits_5x8 =
            || super::longest_part(std::slice::from_ref(row)) <= Font::F5X8.grid_size(room).width;
        let is_raised = font == Font::F4X6 && row.has(text::is_icon) && fits_5x8();
        let font = row.font(if is_raised { Font::F5X8 } else { font });
        let lines =
            if wrap >= Wrap::Pairs { split_row(row, font, room) } else { vec![row.clone()] };
        for (at, content) in lines.into_iter().enumerate() {
            let min_height = min_height(&content, font, wrap, room, growing)?.min(room.height);
            let height = min_height.max(if content.is_large() { large_height } else { 0 });
            let above = blocks.last().map(|above| &above.content);
            let is_captioned = above.is_some_and(|above| {
                let (caption, figure) =
                    if captions_come_first { (above, &content) } else { (&content, above) };
                figure.is_figure() && caption.is_text() && !caption.is_large()
            });
            blocks.push(Block {
                gap: above.map_or(0, |above| gap(above, &content, font, room)),
                keep_with_previous: at > 0 || content.is_chart() || is_captioned,
                content,
                font,
                height,
                min_height,
            });
        }
    }
    Some(blocks)
}

/// Splits a row with left and right texts, or a labelled bar, that is too wide for one line into a
/// row for each part. Returns any other row unchanged.
fn split_row(row: &Content, font: Font, room: Size) -> Vec<Content> {
    match row {
        Content::Pair(left, right) if !fit_on_one_line(left, right, font, room) => {
            vec![Content::line(left, Align::Left), Content::line(right, Align::Right)]
        }
        Content::Bar(bar) if bar.has_words() && bar.place(font, room.width).is_none() => {
            let words = match &bar.sides {
                [label, right] if right.is_empty() => Content::line(label, Align::Left),
                [label, right] if label.is_empty() => Content::line(right, Align::Right),
                // The label has to wrap anyway, and the right text may fit on its last line.
                [label, right] if text::width_in_cells(label) > font.grid_size(room).width => {
                    Content::line(&format!("{label} {right}"), Align::Left)
                }
                [label, right] => Content::Pair(label.clone(), right.clone()),
            };
            let bare = Content::Bar(Bar { fraction: bar.fraction, ..Bar::default() });
            [split_row(&words, font, room), vec![bare]].concat()
        }
        other => vec![other.clone()],
    }
}

impl Bar {
    /// Returns the x offset and width in dots of the bar between its texts, in a row of `width`
    /// dots. Returns `None` if the texts leave too little room.
    pub(crate) fn place(&self, font: Font, width: usize) -> Option<(usize, usize)> {
        let cell = font.cell_size().width;
        let [left, right] =
            self.cells.map(|cells| if cells == 0 { 0 } else { (cells + 1) * cell - 1 });
        let rest = width.checked_sub(left + right)?;
        (rest >= (width / 4).max(MIN_BAR_WIDTH).min(width)).then_some((left, rest))
    }
}

/// Returns true if both texts fit on one line with a space between them.
fn fit_on_one_line(left: &str, right: &str, font: Font, room: Size) -> bool {
    text::width_in_cells(left) + 1 + text::width_in_cells(right) <= font.grid_size(room).width
}

/// Returns the minimum height of `content` in dots, or `None` if it does not fit with the wrapping
/// that `wrap` allows. `growing` is the number of the page's rows that expand into spare height, at
/// least 1.
fn min_height(
    content: &Content,
    font: Font,
    wrap: Wrap,
    room: Size,
    growing: usize,
) -> Option<usize> {
    let columns = font.grid_size(room).width;
    let line =
        font.cell_size().height.max(if content.has(needs_shaping) { SHAPED_HEIGHT } else { 0 });
    Some(match content {
        Content::Text { size: TextSize::Dots(dots), .. } => *dots,
        Content::Text { overflow: Overflow::Cut | Overflow::Scroll(_), .. } => line,
        Content::Text { text, size: TextSize::Large, .. } => {
            let broken = || (wrap == Wrap::Anywhere).then(|| text::count_lines(text, columns));
            large_text::lines(text, columns).map(|lines| lines.len()).or_else(broken)? * line
        }
        Content::Text { text, .. } => match text::count_lines(text, columns) {
            2.. if wrap < Wrap::All => return None,
            lines if wrap < Wrap::Anywhere && lines * font.cell_size().height > room.height => {
                return None;
            }
            lines => lines.min((room.height / font.cell_size().height).max(1)) * line,
        },
        Content::Pair(left, right) => fit_on_one_line(left, right, font, room).then_some(line)?,
        Content::Bar(bar) if bar.has_words() => bar.place(font, room.width).map(|_| line)?,
        Content::Bar(_) => line / 2,
        Content::Graph(_) | Content::Picture(_) => {
            (room.height / 3).min(room.width / 2).div_ceil(growing).max(5)
        }
        Content::Qr(_) => QR_SIDE,
        Content::Divider => 0,
    })
}

/// Returns the gap in dots between two rows. It is 1 beside a row without text or between icons in
/// a tiny font, and 3 between large texts if `room` is at least 32 dots high. Text in a bitmap font
/// needs none, because its glyphs include a blank row; everything else reaches the edge of its
/// area.
fn gap(above: &Content, below: &Content, font: Font, room: Size) -> usize {
    let both = [above, below];
    if both.iter().all(|row| row.is_large()) {
        // Under 32 dots, large text is set in bitmap fonts.
        return if room.height < 32 { 0 } else { 3 };
    }
    let icons_fill_their_lines =
        font.cell_size().height < 8 && both.iter().all(|row| row.has(text::is_icon));
    if icons_fill_their_lines || both.iter().any(|row| !row.is_text()) { 1 } else { 0 }
}
