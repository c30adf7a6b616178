//! Draws a terminal's screen.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// What lies behind a character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    Plain,
    Reversed,
    /// A pattern, for a ground that has to differ from both of the others.
    Shaded,
}

/// A character of a terminal's screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Letter {
    pub c: char,
    pub is_wide: bool,
    pub ground: Ground,
    pub is_underlined: bool,
}

/// Draws a terminal's rows in the middle of a panel, on the grid that `Font::room` gives.
pub fn grid(rows: &[Vec<Letter>], font: Font, size: Size) -> Picture {
    let (mut picture, cell, room) = (Picture::filled(size, WHITE), font.cell(), font.room(size));
    let margin = |side: usize, used: usize| side.saturating_sub(used) / 2;
    let tops = (margin(size.height, room.height * cell.height)..).step_by(cell.height);
    for (row, y) in rows.iter().zip(tops) {
        let mut line: Vec<Cell> =
            row.iter().map(|letter| Cell::new(letter.c, 1 + u8::from(letter.is_wide))).collect();
        cells::assign_directions(&mut line);
        let mut x = margin(size.width, room.width * cell.width);
        for (at, own) in cells::in_visual_order(&line) {
            let place =
                Rect { x, y, size: Size::new(usize::from(own.span) * cell.width, cell.height) };
            draw(&mut picture, place, row[at], font, &own);
            x += place.size.width;
        }
    }
    picture
}

fn draw(picture: &mut Picture, place: Rect, letter: Letter, font: Font, cell: &Cell) {
    let (glyph, whole) = (font.glyph(cell), Rect::of(picture.size()));
    let ink = if letter.ground == Ground::Reversed { WHITE } else { BLACK };
    let top = place.y.saturating_sub(HEADROOM);
    let with_headroom = Rect {
        y: top,
        size: Size::new(place.size.width, place.y + place.size.height - top),
        ..place
    };
    for (x, y) in with_headroom.dots().filter(|(x, y)| whole.contains(*x, *y)) {
        let (column, row) = (x - place.x, y + HEADROOM - place.y);
        // The pattern keeps a dot away from the glyph, which could not be read else.
        let is_near_ink = || {
            let around = |at: usize| at.saturating_sub(1)..=at + 1;
            around(row).any(|row| around(column).any(|column| glyph.is_ink(column, row)))
        };
        let is_ink = glyph.is_ink(column, row)
            || letter.is_underlined && y + 1 == place.y + place.size.height;
        if is_ink {
            picture.row_mut(y)[x] = ink;
        } else if y >= place.y {
            let is_pattern = letter.ground == Ground::Shaded && (x + y) % 2 == 0 && !is_near_ink();
            picture.row_mut(y)[x] = if is_pattern { ink } else { !ink };
        }
    }
}
