//! How much height each row needs in a font.

use paneld_core::picture::Size;
use paneld_core::text::{self, Align, Font, Overflow};
use paneld_render::font_file::needs_shaping;

use super::large_text;
use crate::content::{Bar, Content};
use crate::file::TextSize;

/// The smallest QR code that holds an address, with its border.
pub const QR_SIDE: usize = 27;
/// The dots of a large row, and of each if there are several.
const MIN_LARGE_HEIGHT: usize = 14;
const MIN_SHARED_LARGE_HEIGHT: usize = 10;
/// The dots that a bar needs between its words.
const MIN_BAR_WIDTH: usize = 20;
/// The least line in which the shaped scripts can be read.
pub const SHAPED_HEIGHT: usize = 16;

/// Which rows of small text may take more lines than they have.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Wrap {
    Nothing,
    /// Their left and right parts get a line each.
    Pairs,
    All,
    /// Even if a word has to be broken, or the end of a row cut off.
    Anywhere,
}

#[derive(Clone)]
pub struct Block {
    pub content: Content,
    pub font: Font,
    pub height: usize,
    /// For large text: at that height it is no larger than the `font`.
    min_height: usize,
    /// The dots between it and the one above, unless it is the first of its screen.
    pub gap: usize,
    pub keep_with_previous: bool,
}

impl Block {
    pub fn shrunk(&self) -> Self {
        Self { height: self.min_height, ..self.clone() }
    }
}

impl Content {
    /// It takes the room that the others leave.
    pub(super) fn grows(&self) -> bool {
        self.is_large() || matches!(self, Self::Graph(_) | Self::Picture(_) | Self::Qr(_))
    }

    pub(super) fn is_large(&self) -> bool {
        matches!(self, Self::Text { size: TextSize::Large, .. })
    }

    /// Text beside it is its caption.
    pub(super) fn is_figure(&self) -> bool {
        self.is_large() || matches!(self, Self::Picture(_) | Self::Qr(_))
    }

    /// Its label is the row above it.
    pub(super) fn is_chart(&self) -> bool {
        matches!(self, Self::Bar(bar) if !bar.has_words()) || matches!(self, Self::Graph(_))
    }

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

    fn has(&self, wanted: impl Fn(char) -> bool) -> bool {
        self.texts().any(|text| text.contains(&wanted))
    }

    fn is_text(&self) -> bool {
        self.texts().next().is_some()
    }

    /// The page's own, unless this cannot be read in that.
    pub(super) fn font(&self, page_font: Font) -> Font {
        if page_font.cell().height < 13 && self.has(is_asian) { Font::F6X13 } else { page_font }
    }
}

/// Such a letter cannot be read in less than 13 dots.
pub fn is_asian(c: char) -> bool {
    c > '\u{ff}' && c.is_alphabetic() && text::is_wide(c)
}

pub fn total_height(blocks: &[Block]) -> usize {
    let gaps = blocks.iter().skip(1).map(|block| block.gap);
    blocks.iter().map(|block| block.height).chain(gaps).sum()
}

/// `None` if a row is too wide and may not wrap.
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
        // An icon is hard to tell in the least font, and touches the next line.
        let fits_5x8 =
            || super::longest_part(std::slice::from_ref(row)) <= Font::F5X8.room(room).width;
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

/// A row whose parts are too wide for one line gets a line for each.
fn split_row(row: &Content, font: Font, room: Size) -> Vec<Content> {
    match row {
        Content::Pair(left, right) if !fit_on_one_line(left, right, font, room) => {
            vec![Content::line(left, Align::Left), Content::line(right, Align::Right)]
        }
        Content::Bar(bar) if bar.has_words() && bar.place(font, room.width).is_none() => {
            let words = match &bar.sides {
                [label, right] if right.is_empty() => Content::line(label, Align::Left),
                [label, right] if label.is_empty() => Content::line(right, Align::Right),
                // It has to wrap anyway, and its figure may fit on its last line.
                [label, right] if text::length(label) > font.room(room).width => {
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
    /// Its left edge and its width between its words, unless those leave it too little of a row.
    pub(crate) fn place(&self, font: Font, width: usize) -> Option<(usize, usize)> {
        let cell = font.cell().width;
        let [left, right] =
            self.cells.map(|cells| if cells == 0 { 0 } else { (cells + 1) * cell - 1 });
        let rest = width.checked_sub(left + right)?;
        (rest >= (width / 4).max(MIN_BAR_WIDTH).min(width)).then_some((left, rest))
    }
}

fn fit_on_one_line(left: &str, right: &str, font: Font, room: Size) -> bool {
    text::length(left) + 1 + text::length(right) <= font.room(room).width
}

/// So many rows of the page are `growing`.
fn min_height(
    content: &Content,
    font: Font,
    wrap: Wrap,
    room: Size,
    growing: usize,
) -> Option<usize> {
    let columns = font.room(room).width;
    let line = font.cell().height.max(if content.has(needs_shaping) { SHAPED_HEIGHT } else { 0 });
    Some(match content {
        Content::Text { size: TextSize::Dots(dots), .. } => *dots,
        Content::Text { overflow: Overflow::Cut | Overflow::Scroll(_), .. } => line,
        Content::Text { text, size: TextSize::Large, .. } => {
            let broken = || (wrap == Wrap::Anywhere).then(|| text::count_lines(text, columns));
            large_text::lines(text, columns).map(|lines| lines.len()).or_else(broken)? * line
        }
        Content::Text { text, .. } => match text::count_lines(text, columns) {
            2.. if wrap < Wrap::All => return None,
            lines if wrap < Wrap::Anywhere && lines * font.cell().height > room.height => {
                return None;
            }
            lines => lines.min((room.height / font.cell().height).max(1)) * line,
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

/// Letters of the bitmap fonts have a blank row of their own. All else reaches to its edge.
fn gap(above: &Content, below: &Content, font: Font, room: Size) -> usize {
    let both = [above, below];
    if both.iter().all(|row| row.is_large()) {
        // Below this they are bitmaps.
        return if room.height < 32 { 0 } else { 3 };
    }
    let icons_fill_their_lines =
        font.cell().height < 8 && both.iter().all(|row| row.has(text::is_icon));
    usize::from(icons_fill_their_lines || both.iter().any(|row| !row.is_text()))
}
