//! Draws a terminal's screen as a fixed grid of character cells.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::glyph::Glyph;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// The background of a character cell on a terminal's screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Background {
    /// The normal background: the character is black on white.
    Plain,
    /// Reverse video: the character is white on black.
    Reversed,
    /// A chequered pattern behind a black character, for a background that has to look different
    /// from both `Plain` and `Reversed`.
    Shaded,
}

/// One character on a terminal's screen, with its display attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TerminalChar {
    pub c: char,
    /// True if the character takes two columns. The second column has no `TerminalChar` of its own.
    pub is_double_width: bool,
    /// The background of the character's cell.
    pub background: Background,
    pub is_underlined: bool,
}

/// Draws a terminal's `rows`, black on white, into a new picture of `size`. The character grid has
/// as many columns and rows as [`Font::grid_size`] returns, and is centred in the picture.
pub fn draw_grid(rows: &[Vec<TerminalChar>], font: Font, size: Size) -> Picture {
    let mut picture = Picture::filled(size, WHITE);
    let cell_size = font.cell_size();
    let grid_size = font.grid_size(size);
    let left_margin = size.width.saturating_sub(grid_size.width * cell_size.width) / 2;
    let top_margin = size.height.saturating_sub(grid_size.height * cell_size.height) / 2;
    let to_cell =
        |letter: &TerminalChar| Cell::new(letter.c, if letter.is_double_width { 2 } else { 1 });

    for (row, y) in rows.iter().zip((top_margin..).step_by(cell_size.height)) {
        let mut line: Vec<Cell> = row.iter().map(to_cell).collect();
        cells::assign_directions(&mut line);
        let mut x = left_margin;
        for (index, cell) in cells::in_visual_order(&line) {
            let width = usize::from(cell.span) * cell_size.width;
            let area = Rect { x, y, size: Size::new(width, cell_size.height) };
            draw_letter(&mut picture, area, row[index], &font.glyph(&cell));
            x += width;
        }
    }
    picture
}

/// Draws `glyph` into `area` with the background and underline of `letter`, clipped to the picture.
/// Accents may reach up to [`HEADROOM`] rows above `area`, where the background is left unchanged.
fn draw_letter(picture: &mut Picture, area: Rect, letter: TerminalChar, glyph: &Glyph) {
    let bounds = Rect::from_size(picture.size());
    let ink = if letter.background == Background::Reversed { WHITE } else { BLACK };
    let top = area.y.saturating_sub(HEADROOM);
    let bottom = area.y + area.size.height;
    let with_headroom = Rect { x: area.x, y: top, size: Size::new(area.size.width, bottom - top) };
    for (x, y) in with_headroom.dots().filter(|(x, y)| bounds.contains(*x, *y)) {
        let column = x - area.x;
        let row = y + HEADROOM - area.y;
        let is_underline = letter.is_underlined && y + 1 == bottom;
        if glyph.is_ink(column, row) || is_underline {
            picture.row_mut(y)[x] = ink;
        } else if y >= area.y {
            // The pattern stays one dot away from the glyph, which would otherwise be unreadable.
            let is_pattern = letter.background == Background::Shaded
                && (x + y) % 2 == 0
                && !is_near_ink(glyph, column, row);
            picture.row_mut(y)[x] = if is_pattern { ink } else { !ink };
        }
    }
}

/// Returns true if `glyph` has ink at `column` and `row`, or in any of the eight neighbouring dots.
fn is_near_ink(glyph: &Glyph, column: usize, row: usize) -> bool {
    let around = |position: usize| position.saturating_sub(1)..=position + 1;
    around(row).any(|y| around(column).any(|x| glyph.is_ink(x, y)))
}
