//! Text in the bitmap fonts, up to 20 dots high.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::icon::Icon;
use super::layout::{self, Columns, Paragraph, Spacing, Typeface};
use super::{Overflow, Style};
use crate::picture::Size;

const LADDER: [Font; 5] = [Font::F10X20, Font::F7X14, Font::F6X10, Font::F5X8, Font::F4X6];
/// The sizes that Chinese, Japanese and Korean glyphs were drawn for.
const WIDE_LADDER: [Font; 3] = [Font::F10X20, Font::F8X16, Font::F6X13];

pub struct Small {
    font: Font,
    /// The rows that each line gets above its cells. A font that was asked for gets none, so that
    /// its lines never move.
    headroom: usize,
    place: Size,
    /// Where cutting was asked for, the sign of it takes one cell and not three.
    ellipsis: &'static str,
}

impl Small {
    pub fn new(font: Font, style: Style, place: Size) -> Self {
        let ellipsis = if style.overflow == Overflow::Cut { "…" } else { "..." };
        Self { font, headroom: 0, place, ellipsis }
    }

    /// The largest that fits, or else the smallest that can be read.
    pub fn largest(text: &[Paragraph<Cell>], style: Style, place: Size) -> Self {
        let cells = || text.iter().flat_map(|paragraph| &paragraph.pieces);
        let wide = cells().filter(|cell| cell.span > 1 && Icon::of(cell.base).is_none()).count();
        // A few wide signs may be squeezed for the sake of the rest.
        let ladder = match wide {
            0 => LADDER.to_vec(),
            _ if 10 * wide <= cells().count() => [&WIDE_LADDER, &LADDER[2..]].concat(),
            _ => WIDE_LADDER.to_vec(),
        };
        // Letters of Latin-1 have their accents within their cells.
        let unusual: Vec<&Cell> =
            cells().filter(|cell| cell.base > '\u{ff}' || cell.marks().next().is_some()).collect();
        let face = |font: Font| {
            let is_tall = font.cell().height + HEADROOM <= place.height
                && unusual.iter().any(|cell| font.is_tall(cell));
            Self { headroom: if is_tall { HEADROOM } else { 0 }, ..Self::new(font, style, place) }
        };
        let fitting = || {
            ladder.iter().filter_map(|font| Some((*font, layout::fit(&face(*font), text, style)?)))
        };
        // Columns and boxes would be ruined by wrapping, and still text is easier read than moving.
        let narrowest_unbroken = match style.overflow {
            Overflow::Wrap if cells().any(Cell::is_in_a_grid) => 4,
            Overflow::Wrap => usize::MAX,
            Overflow::Cut => 5,
            Overflow::Scroll(_) => 6,
        };
        let unbroken = fitting()
            .find(|(font, fit)| fit.keeps_lines && font.cell().width >= narrowest_unbroken);
        // Breaking a word is better than shrinking to the barely legible sizes.
        let best = unbroken.or_else(|| {
            fitting().find(|(font, fit)| match style.overflow {
                Overflow::Wrap => fit.keeps_words || font.cell().width <= 6,
                Overflow::Cut => font.cell().width <= 6,
                Overflow::Scroll(_) => true,
            })
        });
        face(best.map_or(ladder[ladder.len() - 1], |(font, _)| font))
    }
}

impl Typeface for Small {
    type Piece = Cell;

    fn spacing(&self) -> Spacing {
        let (cell, pitch) = (self.font.cell(), self.font.cell().height + self.headroom);
        Spacing {
            line_height: pitch,
            pitch,
            overhang: HEADROOM - self.headroom,
            letter_width: cell.width,
            room: Size::new(self.font.room(self.place).width * cell.width, self.place.height),
        }
    }

    fn width(&self, cell: &Cell) -> usize {
        usize::from(cell.span) * self.font.cell().width
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cell> {
        cells::signs(self.ellipsis, is_right_to_left)
    }

    fn draw(&self, line: &[Cell]) -> Columns {
        let mut columns = Vec::with_capacity(self.line_width(line));
        for (_, cell) in cells::as_seen(line) {
            let glyph = self.font.glyph(&cell).transposed();
            columns.extend(glyph.rows().iter().map(|column| u128::from(*column)));
        }
        columns
    }
}
