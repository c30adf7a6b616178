//! Maps a terminal's colours to the plain, reversed and shaded backgrounds that a black and white
//! panel can show.

use avt::Color;
use paneld_core::picture::{Rect, Size, luma};
use paneld_core::text::Background;

/// A colour as its red, green and blue values.
pub type Rgb = [u8; 3];

/// The colour of text for which the program has set no colour: light grey.
pub const DEFAULT_FOREGROUND: Rgb = [192; 3];
/// The colour behind text for which the program has set no background: black.
pub const DEFAULT_BACKGROUND: Rgb = [0; 3];

/// Converts a terminal's colour, which may be an index into the 256-colour palette, to RGB.
pub fn rgb(colour: Color) -> Rgb {
    match colour {
        Color::RGB(rgb) => [rgb.r, rgb.g, rgb.b],
        // The 16 ANSI colours have one bit each for red, green, blue and brightness.
        Color::Indexed(n @ ..16) => {
            let base = if n < 8 { 0 } else { 85 };
            [1, 2, 4].map(|bit| if (n & bit) == 0 { base } else { base + 170 })
        }
        // A 6x6x6 colour cube follows them, and then 24 greys.
        Color::Indexed(n @ 16..232) => [36, 6, 1].map(|unit| (n - 16) / unit % 6 * 51),
        Color::Indexed(n) => [8 + 10 * (n - 232); 3],
    }
}

/// The background of one character cell on a colour terminal.
#[derive(Clone, Copy, PartialEq)]
pub struct CellBackground {
    /// The background colour as it is displayed, after any reverse video.
    colour: Rgb,
    /// True if the cell has dark text on a light background instead of the usual light on dark, as
    /// a heading or a selection often is.
    is_highlighted: bool,
}

impl CellBackground {
    /// Returns the background of a cell that has these colours. `is_inverse` is true if the cell is
    /// in reverse video, which swaps them.
    pub fn new(foreground: Rgb, background: Rgb, is_inverse: bool) -> Self {
        let is_light = luma(background) > luma(foreground) || luma(background) >= 128;
        Self {
            colour: if is_inverse { foreground } else { background },
            is_highlighted: is_light != is_inverse,
        }
    }

    /// Returns the black and white backgrounds that this cell can be drawn with, in the order in
    /// which to try them: reversed first if the cell is highlighted and plain first otherwise, with
    /// shaded last.
    fn preferences(self) -> [Background; 3] {
        if self.is_highlighted {
            [Background::Reversed, Background::Plain, Background::Shaded]
        } else {
            [Background::Plain, Background::Reversed, Background::Shaded]
        }
    }

    /// Returns the key that orders areas for choosing their black and white `Background`, lowest
    /// first. It is the colour's distance in lightness from white for a highlighted cell, and from
    /// black for any other, so the colours in between give way. The RGB value only breaks ties.
    fn sort_key(self) -> (u8, Rgb) {
        let lightness = luma(self.colour);
        let distance_from_ideal = if self.is_highlighted { !lightness } else { lightness };
        (distance_from_ideal, self.colour)
    }
}

/// Chooses a black and white background for each cell of a screen. `cells` and the result list the
/// cells row by row, with `columns` cells in a row.
///
/// Text is always at full contrast. Adjacent areas of different colours get different backgrounds,
/// as far as the three kinds of `Background` allow. If most cells are dark on light, plain and
/// reversed are swapped.
pub fn choose_backgrounds(cells: &[CellBackground], columns: usize) -> Vec<Background> {
    let screen = Rect::from_size(Size::new(columns, cells.len() / columns.max(1)));
    let neighbours = |cell: usize| {
        let x = cell % columns;
        let y = cell / columns;
        let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
        around.into_iter().filter(|(x, y)| screen.contains(*x, *y)).map(|(x, y)| y * columns + x)
    };
    let mut chosen: Vec<Option<Background>> = vec![None; cells.len()];
    let mut order: Vec<usize> = (0..cells.len()).collect();
    order.sort_by_key(|cell| cells[*cell].sort_key());
    for first in order {
        if chosen[first].is_some() {
            continue;
        }
        let current = cells[first];
        let preferred = current.preferences()[0];

        // Flood-fill the area that has this background, and collect the backgrounds that the areas
        // around it have or will have.
        let mut area = vec![first];
        let mut visited = 0;
        let mut taken = Vec::new();
        chosen[first] = Some(preferred);
        while let Some(&cell) = area.get(visited) {
            visited += 1;
            for neighbour in neighbours(cell) {
                let other = cells[neighbour];
                if other == current {
                    if chosen[neighbour].is_none() {
                        area.push(neighbour);
                    }
                    chosen[neighbour] = Some(preferred);
                } else if other.colour != current.colour {
                    if let Some(background) = chosen[neighbour] {
                        taken.push(background);
                    } else if other.is_highlighted != current.is_highlighted {
                        taken.push(other.preferences()[0]);
                    }
                }
            }
        }
        if let Some(free) =
            current.preferences().into_iter().find(|background| !taken.contains(background))
        {
            for cell in area {
                chosen[cell] = Some(free);
            }
        }
    }

    // A dialog's bright window that fills the screen must not light most of an OLED, so swap plain
    // and reversed if most cells are highlighted.
    let highlighted = cells.iter().filter(|cell| cell.is_highlighted).count();
    let should_swap = 2 * highlighted > cells.len();
    let swap_if_needed = |background| match background {
        Background::Plain if should_swap => Background::Reversed,
        Background::Reversed if should_swap => Background::Plain,
        other => other,
    };
    chosen.into_iter().flatten().map(swap_if_needed).collect()
}
