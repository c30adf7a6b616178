//! The typeface for small text, which uses the bitmap fonts. It covers line heights up to 20 dots.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::icon::Icon;
use super::layout::{self, Columns, Paragraph, Spacing, Typeface};
use super::{Overflow, Style};
use crate::picture::Size;

/// The fonts to try when the size is chosen automatically, from largest to smallest.
const AUTO_FONTS: [Font; 5] = [Font::F10X20, Font::F7X14, Font::F6X10, Font::F5X8, Font::F4X6];
/// The fonts to try for Chinese, Japanese and Korean text, from largest to smallest. These are the
/// sizes that the double-width glyphs were drawn for.
const AUTO_CJK_FONTS: [Font; 3] = [Font::F10X20, Font::F8X16, Font::F6X13];
/// The character width, in dots, of the smallest font that is easy to read. Splitting a word or
/// cutting a line is better than shrinking to the narrower fonts, which are barely legible.
const MIN_LEGIBLE_WIDTH: usize = 6;
/// The cell width, in dots, of the fonts in which a few letters (`M`, `W`, `m`, `w`) fill their
/// whole cell and would touch the next letter.
const CRAMPED_FONT_WIDTH: usize = 5;

/// A built-in bitmap font, set up for one text area.
pub struct BitmapFace {
    font: Font,
    /// The number of extra rows that each line gets above its cells for accents: 0 or [`HEADROOM`].
    /// A font that the user asked for gets none, so that its lines never move.
    headroom: usize,
    /// The size of the text area, in dots.
    area: Size,
    /// The marker that ends a truncated line. It takes one cell if the style asks for lines to be
    /// cut, and three otherwise.
    ellipsis: &'static str,
}

/// How the glyphs of a line are spaced.
#[derive(Clone, Copy, PartialEq)]
enum LetterSpacing {
    /// Every glyph stays in its cell, even if it touches the next one.
    Monospaced,
    /// In the fonts that are 5 dots wide, a blank column is inserted between a letter that fills
    /// its cell and a glyph that would touch it. The next space or narrow glyph makes up for it.
    Separated,
}

impl BitmapFace {
    /// Sets up `font` for a text area of `area` dots, with no extra rows between lines.
    pub fn new(font: Font, style: Style, area: Size) -> Self {
        let ellipsis = if style.overflow == Overflow::Cut { "…" } else { "..." };
        Self { font, headroom: 0, area, ellipsis }
    }

    /// Returns the largest bitmap font in which `text` fits into `area` dots, set up for that area.
    /// It prefers a smaller font to a split word, or to a cut or scrolling line, as long as that
    /// font is easy to read. If none fits, it returns the smallest in which the text's script is
    /// still readable.
    pub fn largest(text: &[Paragraph<Cell>], style: Style, area: Size) -> Self {
        let cells = || text.iter().flat_map(|paragraph| &paragraph.pieces);
        let fonts = candidate_fonts(text);
        // Latin-1 letters have their accents within their cells, so they never need headroom.
        let maybe_accented: Vec<&Cell> =
            cells().filter(|cell| cell.base > '\u{ff}' || cell.has_marks()).collect();
        let face_for = |font: Font| {
            let has_headroom = font.cell_size().height + HEADROOM <= area.height
                && maybe_accented.iter().any(|cell| font.needs_headroom(cell));
            let headroom = if has_headroom { HEADROOM } else { 0 };
            Self { headroom, ..Self::new(font, style, area) }
        };
        let fitting_fonts = || {
            fonts.iter().filter_map(|&font| {
                let fit = layout::fit(&face_for(font), text, style)?;
                Some((font, fit))
            })
        };

        // First look for a font that keeps every line whole, down to this cell width. Wrapping
        // would ruin columns and boxes, and any text of several lines may have those. Text that
        // stands still is easier to read than text that scrolls.
        let min_width_for_whole_lines = match style.overflow {
            Overflow::Wrap if cells().any(Cell::is_tabular) => 4,
            Overflow::Wrap if text.len() > 1 => 5,
            Overflow::Wrap => usize::MAX,
            Overflow::Cut => 5,
            Overflow::Scroll(_) => 6,
        };
        let with_whole_lines = fitting_fonts().find(|(font, fit)| {
            fit.keeps_lines && font.cell_size().width >= min_width_for_whole_lines
        });
        let best = with_whole_lines.or_else(|| {
            fitting_fonts().find(|(font, fit)| match style.overflow {
                Overflow::Wrap => fit.keeps_words || font.cell_size().width <= MIN_LEGIBLE_WIDTH,
                Overflow::Cut => font.cell_size().width <= MIN_LEGIBLE_WIDTH,
                Overflow::Scroll(_) => true,
            })
        });
        let smallest = fonts[fonts.len() - 1];
        face_for(best.map_or(smallest, |(font, _)| font))
    }

    /// Returns the 1-bit image of `line`, which is in reading order. With
    /// [`LetterSpacing::Separated`], the result can be wider than the line's cells.
    fn draw_with_spacing(&self, line: &[Cell], spacing: LetterSpacing) -> Columns {
        let separates_letters = spacing == LetterSpacing::Separated
            && self.font.cell_size().width == CRAMPED_FONT_WIDTH;
        let mut columns = Vec::with_capacity(self.line_width(line));
        // The number of inserted blank columns that later glyphs have not yet made up for.
        let mut excess = 0;
        let mut previous_fills_cell = false;
        for (_, cell) in cells::in_visual_order(line) {
            let transposed = self.font.glyph(&cell).transposed();
            let glyph_columns = transposed.rows();
            if previous_fills_cell && glyph_columns[0] != 0 {
                columns.push(0);
                excess += 1;
            }
            // Drop up to two of the glyph's trailing blank columns, but never the last of them.
            let trailing_blanks =
                glyph_columns.iter().rev().take_while(|column| **column == 0).count();
            let dropped = excess.min(trailing_blanks.saturating_sub(1)).min(2);
            excess -= dropped;
            let kept = &glyph_columns[..glyph_columns.len() - dropped];
            columns.extend(kept.iter().map(|column| u128::from(*column)));
            previous_fills_cell =
                separates_letters && cell.base.is_alphabetic() && columns.last() != Some(&0);
        }
        columns
    }
}

/// Returns the fonts to try for `text`, from largest to smallest. The fonts under 13 dots high are
/// left out if more than a tenth of the characters are double-width, not counting icons.
fn candidate_fonts(text: &[Paragraph<Cell>]) -> Vec<Font> {
    let cells = || text.iter().flat_map(|paragraph| &paragraph.pieces);
    let double_width_count =
        cells().filter(|cell| cell.span > 1 && Icon::for_char(cell.base).is_none()).count();
    if double_width_count == 0 {
        AUTO_FONTS.to_vec()
    } else if 10 * double_width_count <= cells().count() {
        // A few double-width characters may be shrunk for the sake of the rest of the text.
        [&AUTO_CJK_FONTS, &AUTO_FONTS[2..]].concat()
    } else {
        AUTO_CJK_FONTS.to_vec()
    }
}

impl Typeface for BitmapFace {
    type Piece = Cell;

    fn spacing(&self) -> Spacing {
        let cell = self.font.cell_size();
        let line_height = cell.height + self.headroom;
        let cells_per_line = self.font.grid_size(self.area).width;
        Spacing {
            line_height,
            pitch: line_height,
            overhang: HEADROOM - self.headroom,
            letter_width: cell.width,
            available_size: Size::new(cells_per_line * cell.width, self.area.height),
        }
    }

    fn width(&self, cell: &Cell) -> usize {
        usize::from(cell.span) * self.font.cell_size().width
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cell> {
        cells::ellipsis_cells(self.ellipsis, is_right_to_left)
    }

    fn draw(&self, line: &[Cell]) -> Columns {
        if line.iter().any(Cell::is_tabular) {
            return self.draw_with_spacing(line, LetterSpacing::Monospaced);
        }
        let max_width = self.spacing().available_size.width;
        let mut columns = self.draw_with_spacing(line, LetterSpacing::Separated);
        let overflows_from_spacing =
            self.line_width(line) <= max_width && columns.len() > max_width;
        if overflows_from_spacing {
            // A glyph's last column is usually blank, so often no ink sticks out.
            if columns[max_width..].iter().all(|column| *column == 0) {
                columns.truncate(max_width);
            } else {
                columns = self.draw_with_spacing(line, LetterSpacing::Monospaced);
            }
        }
        columns
    }
}
