//! Sets text in black on white. Nothing here does I/O.

mod cells;
mod codes;
mod font;
mod glyph;
mod grid;
mod packed;
mod strip;

use cells::{Cell, Paragraph};
pub use cells::{for_cells, is_wide};
pub use font::Font;
use font::HEADROOM;
pub use grid::{Ground, Letter, grid};
pub use packed::{GLYPHS, Reader, read_plainly};
pub use strip::{Pace, Strip};

use crate::picture::{BLACK, Picture, Size, WHITE};
use crate::theme::Theme;
use crate::words::Named;

pub const MAX_BYTES: usize = 4096;
/// The cells of a line that scrolls, and of the gap before it comes again.
const MAX_SCROLLED: usize = 1000;
const GAP: usize = 3;

const LADDER: [Font; 5] = [Font::F10X20, Font::F7X14, Font::F6X10, Font::F5X8, Font::F4X6];
/// The sizes that Chinese, Japanese and Korean glyphs were drawn for.
const WIDE_LADDER: [Font; 3] = [Font::F10X20, Font::F8X16, Font::F6X13];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Center,
    Right,
}

impl Named for Align {
    const NAMES: &'static [(&'static str, Self)] = &[
        ("left", Self::Left),
        ("center", Self::Center),
        ("right", Self::Right),
        ("centre", Self::Center),
    ];
}

/// By default: the largest type that fits, wrapped. A single paragraph is centred, and several
/// start at the side that they are read from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub font: Option<Font>,
    pub align: Option<Align>,
    /// Lines that are too long move instead of wrapping.
    pub scroll: bool,
}

pub struct Page {
    /// All that stands still.
    pub picture: Picture,
    pub strips: Vec<Strip>,
    /// The characters that have no glyph.
    pub missing: Vec<char>,
    /// It did not all fit, and ends in "...".
    pub is_cut_off: bool,
}

impl Page {
    pub fn themed(mut self, theme: Theme) -> Self {
        self.strips.iter_mut().for_each(|strip| strip.ink = !theme.ground());
        Self { picture: theme.apply(self.picture), ..self }
    }
}

/// In the default style.
pub fn render(text: &str, size: Size) -> Picture {
    set(text, Style::default(), size, read_plainly).picture
}

struct Text {
    paragraphs: Vec<Paragraph>,
    style: Style,
    size: Size,
}

impl Text {
    fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.paragraphs.iter().flat_map(|paragraph| &paragraph.cells)
    }

    /// The rows that each line gets above its cells. A font that was asked for gets none, so that
    /// its lines never move.
    fn headroom(&self, font: Font) -> usize {
        let is_tall = self.style.font.is_none() && self.cells().any(|cell| font.is_tall(cell));
        if is_tall { HEADROOM } else { 0 }
    }

    fn room(&self, font: Font) -> Size {
        let lines = self.size.height / (font.cell().height + self.headroom(font));
        Size::new(font.room(self.size).width, lines.max(1))
    }

    fn lines(&self, room: usize) -> impl Iterator<Item = (&Paragraph, &[Cell])> {
        let room = if self.style.scroll { usize::MAX } else { room };
        self.paragraphs.iter().flat_map(move |paragraph| {
            cells::wrap(&paragraph.cells, room).into_iter().map(move |line| (paragraph, line))
        })
    }

    fn choose_font(&self) -> Font {
        let wide = self.cells().filter(|cell| cell.span > 1).count();
        // A few wide signs may be squeezed for the sake of the rest.
        let ladder = match wide {
            0 => LADDER.to_vec(),
            _ if 10 * wide <= self.cells().count() => [&WIDE_LADDER, &LADDER[2..]].concat(),
            _ => WIDE_LADDER.to_vec(),
        };
        let widest = |measure: fn(&[Cell]) -> usize| {
            self.paragraphs.iter().map(|paragraph| measure(&paragraph.cells)).max().unwrap_or(0)
        };
        let (longest_word, longest_line) = (widest(cells::longest_word), widest(cells::width));
        let fits = |font: &Font| {
            let room = self.room(*font);
            // Breaking a word is better than shrinking to the barely legible sizes.
            let keeps_words =
                self.style.scroll || font.cell().width <= 6 || longest_word <= room.width;
            let is_whole = font.cell().height <= self.size.height;
            keeps_words && is_whole && self.lines(room.width).count() <= room.height
        };
        // Columns and boxes would be ruined by wrapping, and still text is easier read than moving.
        let smallest_unbroken = match self.style.scroll {
            true => Some(6),
            false => self.cells().any(Cell::is_in_a_grid).then_some(4),
        };
        let is_unbroken = |font: &Font| {
            smallest_unbroken.is_some_and(|width| font.cell().width >= width)
                && longest_line <= font.room(self.size).width
        };
        let fitting = || ladder.iter().copied().filter(fits);
        fitting().find(is_unbroken).or_else(|| fitting().next()).unwrap_or(ladder[ladder.len() - 1])
    }
}

pub fn set(text: &str, style: Style, size: Size, read: Reader) -> Page {
    let (picture, strips, mut missing) = (Picture::filled(size, WHITE), Vec::new(), Vec::new());
    let text = Text { paragraphs: cells::paragraphs(text, &mut missing), style, size };
    let font = style.font.unwrap_or_else(|| text.choose_font());
    let (cell, headroom, room) = (font.cell(), text.headroom(font), text.room(font));
    let lines: Vec<_> = text.lines(room.width).take(room.height + 1).collect();
    let mut page = Page { picture, strips, missing, is_cut_off: lines.len() > room.height };

    let margin = |side: usize, used: usize| (side as isize - used as isize) / 2;
    let (pitch, edge) = (cell.height + headroom, margin(size.width, room.width * cell.width));
    let first_top = margin(size.height, lines.len().min(room.height) * pitch) + headroom as isize;
    for (row, (paragraph, line)) in lines.iter().take(room.height).enumerate() {
        let most = if style.scroll { MAX_SCROLLED } else { room.width };
        let is_too_long = style.scroll && cells::width(line) > most;
        let is_last = row + 1 == room.height && lines.len() > room.height;
        page.is_cut_off |= is_too_long;
        let line = match is_too_long || is_last {
            true => &cells::with_ellipsis(line, most, paragraph.is_right_to_left),
            false => *line,
        };
        let (top, used) = (first_top + (row * pitch) as isize, cells::width(line) * cell.width);
        if style.scroll && cells::width(line) > room.width {
            page.strips.push(strip(line, paragraph.is_right_to_left, font, top, read));
            continue;
        }
        let usual = match (text.paragraphs.len(), paragraph.is_right_to_left) {
            (1, _) => Align::Center,
            (_, false) => Align::Left,
            (_, true) => Align::Right,
        };
        let mut left = match style.align.unwrap_or(usual) {
            Align::Left => edge,
            Align::Center => margin(size.width, used),
            Align::Right => edge + (room.width * cell.width) as isize - used as isize,
        };
        for (_, cell) in cells::as_seen(line) {
            left += draw(&mut page.picture, font, &cell, [left, top], BLACK, read);
        }
    }
    page
}

/// Draws a cell with its corner at `left` and `top`, and returns its width.
fn draw(
    picture: &mut Picture,
    font: Font,
    cell: &Cell,
    [left, top]: [isize; 2],
    ink: u8,
    read: Reader,
) -> isize {
    let (glyph, size) = (font.glyph(cell, read), picture.size());
    for (row, y) in (0..glyph.height).zip(top - HEADROOM as isize..) {
        for (column, x) in (0..glyph.width).zip(left..) {
            if glyph.is_ink(column, row) && (x as usize) < size.width && (y as usize) < size.height
            {
                picture.row_mut(y as usize)[x as usize] = ink;
            }
        }
    }
    glyph.width as isize
}

fn strip(line: &[Cell], is_right_to_left: bool, font: Font, top: isize, read: Reader) -> Strip {
    let (top, hidden) = match top - HEADROOM as isize {
        above @ ..0 => (0, above.unsigned_abs()),
        top => (top as usize, 0),
    };
    let mut columns = Vec::with_capacity((cells::width(line) + GAP) * font.cell().width);
    for (_, cell) in cells::as_seen(line) {
        let glyph = font.glyph(&cell, read).transposed();
        columns.extend(glyph.rows().iter().map(|column| column >> hidden));
    }
    if is_right_to_left {
        columns.reverse();
    }
    columns.resize(columns.len() + GAP * font.cell().width, 0);
    Strip { top, columns, is_right_to_left, ink: BLACK, pace: Pace::default() }
}
