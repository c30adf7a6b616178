//! From a terminal's colours to black and white.

use avt::Color;
use paneld_core::picture::{Rect, Size, luma};
use paneld_core::text::Ground;

pub type Rgb = [u8; 3];

/// A terminal is light on dark unless it is told otherwise.
pub const DEFAULT_INK: Rgb = [192; 3];
pub const DEFAULT_PAPER: Rgb = [0; 3];

pub fn rgb(colour: Color) -> Rgb {
    match colour {
        Color::RGB(rgb) => [rgb.r, rgb.g, rgb.b],
        Color::Indexed(n @ ..16) => {
            [1, 2, 4].map(|bit| if n & bit == 0 { 0 } else { 170 } + if n < 8 { 0 } else { 85 })
        }
        Color::Indexed(n @ 16..232) => [36, 6, 1].map(|unit| (n - 16) / unit % 6 * 51),
        Color::Indexed(n) => [8 + 10 * (n - 232); 3],
    }
}

/// The colour behind a character.
#[derive(Clone, Copy, PartialEq)]
pub struct Paper {
    colour: Rgb,
    /// Its colours are the other way round from the usual, as a heading's or a selection's are.
    is_highlighted: bool,
}

impl Paper {
    pub fn new(ink: Rgb, paper: Rgb, is_inverse: bool) -> Self {
        let is_highlighted = luma(paper) > luma(ink) || luma(paper) >= 128;
        Self { colour: if is_inverse { ink } else { paper }, is_highlighted: is_highlighted != is_inverse }
    }

    /// The grounds that it may get, the best first.
    fn choices(self) -> [Ground; 3] {
        if self.is_highlighted {
            [Ground::Reversed, Ground::Plain, Ground::Shaded]
        } else {
            [Ground::Plain, Ground::Reversed, Ground::Shaded]
        }
    }

    /// Black and white have the first choice, and the colours between them give way.
    fn rank(self) -> (u8, Rgb) {
        (if self.is_highlighted { !luma(self.colour) } else { luma(self.colour) }, self.colour)
    }
}

/// The ground of each of a screen's cells, row by row. Text is always at full contrast, and where two
/// colours meet they get different grounds.
pub fn grounds(papers: &[Paper], columns: usize) -> Vec<Ground> {
    let screen = Rect::of(Size::new(columns, papers.len() / columns.max(1)));
    let neighbours = |at: usize| {
        let (x, y) = (at % columns, at / columns);
        let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
        around.into_iter().filter(|(x, y)| screen.contains(*x, *y)).map(|(x, y)| y * columns + x)
    };
    let mut chosen: Vec<Option<Ground>> = vec![None; papers.len()];
    let mut order: Vec<usize> = (0..papers.len()).collect();
    order.sort_by_key(|at| papers[*at].rank());
    for first in order {
        let paper = papers[first];
        if chosen[first].is_some() {
            continue;
        }
        // Finds the patch of this paper, and the grounds that those around it have or will have.
        let (mut patch, mut done, mut taken) = (vec![first], 0, Vec::new());
        chosen[first] = Some(paper.choices()[0]);
        while let Some(&at) = patch.get(done) {
            done += 1;
            for next in neighbours(at) {
                let other = papers[next];
                if other == paper && chosen[next].replace(paper.choices()[0]).is_none() {
                    patch.push(next);
                } else if other.colour != paper.colour {
                    let is_opposite = other.is_highlighted != paper.is_highlighted;
                    taken.extend(chosen[next].or(is_opposite.then(|| other.choices()[0])));
                }
            }
        }
        let free = paper.choices().into_iter().find(|ground| !taken.contains(ground));
        patch.into_iter().for_each(|at| chosen[at] = free.or(chosen[at]));
    }
    // A dialog's bright window that fills the screen must not light most of an OLED.
    let window = papers.iter().filter(|paper| paper.is_highlighted).count();
    let swapped = |ground| match ground {
        Ground::Plain if 2 * window > papers.len() => Ground::Reversed,
        Ground::Reversed if 2 * window > papers.len() => Ground::Plain,
        other => other,
    };
    chosen.into_iter().flatten().map(swapped).collect()
}
