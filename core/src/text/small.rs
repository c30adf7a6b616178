//! Text in the bitmap fonts, up to 20 dots high.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::icon::Icon;
use super::layout::{self, Columns, Paragraph, Spacing, Typeface};
use super::{Overflow, Style};
use crate::picture::Size;

const AUTO_FONTS: [Font; 5] = [Font::F10X20, Font::F7X14, Font::F6X10, Font::F5X8, Font::F4X6];
/// The sizes that Chinese, Japanese and Korean glyphs were drawn for.
const AUTO_CJK_FONTS: [Font; 3] = [Font::F10X20, Font::F8X16, Font::F6X13];

pub struct BitmapFace {
    font: Font,
    /// The rows that each line gets above its cells. A font that was asked for gets none, so that
    /// its lines never move.
    headroom: usize,
    place: Size,
    /// Where cutting was asked for, the sign of it takes one cell and not three.
    ellipsis: &'static str,
}

impl BitmapFace {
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
            0 => AUTO_FONTS.to_vec(),
            _ if 10 * wide <= cells().count() => [&AUTO_CJK_FONTS, &AUTO_FONTS[2..]].concat(),
            _ => AUTO_CJK_FONTS.to_vec(),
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
        // Wrapping would ruin columns and boxes, and several lines may have those. Still text is
        // easier read than moving.
        let narrowest_unbroken = match style.overflow {
            Overflow::Wrap if cells().any(Cell::is_tabular) => 4,
            Overflow::Wrap if text.len() > 1 => 5,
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

impl Typeface for BitmapFace {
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
        let (width, room) = (self.line_width(line), self.spacing().room.width);
        let mut columns = self.columns(line, !line.iter().any(Cell::is_tabular));
        if width <= room && columns.len() > room {
            // Its last column is mostly blank.
            if columns[room..].iter().all(|column| *column == 0) {
                columns.truncate(room);
            } else {
                columns = self.columns(line, false);
            }
        }
        columns
    }
}

impl BitmapFace {
    /// In the narrowest fonts a few letters fill their cells. If it `parts_letters`, a blank column
    /// follows those, and the next space or narrow sign makes up for it.
    fn columns(&self, line: &[Cell], parts_letters: bool) -> Columns {
        let (mut columns, mut owed, mut touches) =
            (Vec::with_capacity(self.line_width(line)), 0, false);
        for (_, cell) in cells::in_visual_order(line) {
            let glyph = self.font.glyph(&cell).transposed();
            if touches && glyph.rows()[0] != 0 {
                columns.push(0);
                owed += 1;
            }
            let blank = glyph.rows().iter().rev().take_while(|column| **column == 0).count();
            let repaid = owed.min(blank.saturating_sub(1)).min(2);
            owed -= repaid;
            let kept = &glyph.rows()[..glyph.rows().len() - repaid];
            columns.extend(kept.iter().map(|column| u128::from(*column)));
            touches = parts_letters
                && self.font.cell().width == 5
                && cell.base.is_alphabetic()
                && columns.last() != Some(&0);
        }
        columns
    }
}
