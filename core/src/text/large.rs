//! Text that is drawn from outlines, from 21 dots high up to the whole panel.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::icon::Icon;
use super::layout::{self, Columns, Paragraph, Spacing, Typeface};
use super::outline::{self, ASCENDER, CAP_HEIGHT, DESCENDER, Outline};
use super::{Style, VerticalAlign};
use crate::picture::Size;

/// With lower capitals the bitmap fonts are as large, and clearer.
const MIN_CAP_HEIGHT: usize = 16;
/// Panels are low and wide, so letters are narrowed to let them grow: in percent, from the widest.
const WIDTH_PERCENTS: [u8; 7] = [92, 88, 84, 80, 76, 72, 68];
/// Where among them type of a fixed size starts.
const DEFAULT_WIDTH_INDEX: usize = 3;
/// The width of a digit, in an outline's units.
const DIGIT_WIDTH: i16 = 1164;
/// What has no outline is this font's glyph, enlarged.
const FALLBACK_FONT: Font = Font::F8X16;

#[derive(Clone, Copy)]
pub struct OutlineFace {
    /// The height of capitals, in dots.
    capital: usize,
    width_percent: u8,
    /// How far a line reaches above and below its baseline, in an outline's units.
    top: i16,
    bottom: i16,
    room: Size,
}

enum Shape {
    Letter(Outline),
    Icon(Outline),
    Bitmap,
}

fn shape(cell: &Cell) -> Shape {
    let letter = outline::letter(cell.base).filter(|_| cell.marks().next().is_none());
    let icon = || Icon::in_large_type(cell.base).map(|icon| Shape::Icon(icon.outline));
    letter.map(Shape::Letter).or_else(icon).unwrap_or(Shape::Bitmap)
}

impl OutlineFace {
    /// Its lines reach as far as this text does. All digits reach equally far.
    fn around(text: &[Paragraph<Cell>], place: Size) -> Self {
        let (mut top, mut bottom) = (CAP_HEIGHT as i16, 0);
        for cell in text.iter().flat_map(|paragraph| &paragraph.pieces) {
            if let Shape::Letter(outline) = shape(cell) {
                (top, bottom) = (top.max(outline.top), bottom.min(outline.bottom));
            }
        }
        let margin = layout::margin(place);
        let room = Size::new(place.width - 2 * margin, place.height - 2 * margin);
        Self { capital: MIN_CAP_HEIGHT, width_percent: WIDTH_PERCENTS[0], top, bottom, room }
    }

    /// The largest in which the text is whole, if there is one and it has an outline for all of it.
    pub fn largest(text: &[Paragraph<Cell>], style: Style, place: Size) -> Option<Self> {
        let mut cells = text.iter().flat_map(|paragraph| &paragraph.pieces);
        // Not even the narrowest letters are under two dots wide.
        let is_too_long = cells.clone().count() > place.width / 2 * (place.height / MIN_CAP_HEIGHT);
        if is_too_long
            || cells.any(|cell| cell.is_tabular() || matches!(shape(cell), Shape::Bitmap))
        {
            return None;
        }
        let least = Self::around(text, place);
        // Several lines stay as they are, for as long as small type can hold them so.
        let is_whole = |face: &Self| {
            layout::fit(face, text, style)
                .is_some_and(|fit| fit.is_whole(style) && (fit.keeps_lines || text.len() == 1))
        };
        let narrowest = |capital| Self {
            capital,
            width_percent: WIDTH_PERCENTS[WIDTH_PERCENTS.len() - 1],
            ..least
        };
        let capitals: Vec<usize> =
            (MIN_CAP_HEIGHT..=place.height.min(u128::BITS as usize)).collect();
        let count = capitals.partition_point(|capital| is_whole(&narrowest(*capital)));
        let capital = *capitals[..count].last()?;
        WIDTH_PERCENTS
            .map(|width_percent| Self { capital, width_percent, ..least })
            .into_iter()
            .find(is_whole)
    }

    /// With lines of `height` dots. Nothing about it depends on the text, unless the place is so
    /// low or narrow that the text has to be fitted into it.
    pub fn sized(height: usize, text: &[Paragraph<Cell>], style: Style, place: Size) -> Self {
        let capital =
            (height as f32 * CAP_HEIGHT / f32::from(ASCENDER - DESCENDER)).round() as usize;
        let tight = Self {
            capital,
            width_percent: WIDTH_PERCENTS[DEFAULT_WIDTH_INDEX],
            ..Self::around(text, place)
        };
        let steady = Self { top: tight.top.max(ASCENDER), bottom: DESCENDER, ..tight };
        // As much room above the capitals as below, so that digits are in the middle.
        let balanced = Self { top: steady.top.max(CAP_HEIGHT as i16 - DESCENDER), ..steady };
        let choices = [balanced, steady]
            .into_iter()
            .skip(usize::from(style.valign != VerticalAlign::Middle || text.len() > 1));
        let choices =
            choices.filter(|face| face.spacing().line_height <= u128::BITS as usize).chain([tight]);
        let narrowed = |face: Self| {
            WIDTH_PERCENTS[DEFAULT_WIDTH_INDEX..]
                .iter()
                .map(move |percent| Self { width_percent: *percent, ..face })
        };
        let fit = |face: &Self| layout::fit(face, text, style);
        let whole = choices
            .clone()
            .flat_map(narrowed)
            .find(|face| fit(face).is_some_and(|fit| fit.is_whole(style)));
        whole.or_else(|| choices.clone().find(|face| fit(face).is_some())).unwrap_or(tight)
    }

    /// The dots of a unit, across and up.
    fn scale(&self, shape: &Shape) -> [f32; 2] {
        let up = self.capital as f32 / CAP_HEIGHT;
        let percent = if matches!(shape, Shape::Letter(_)) { self.width_percent } else { 100 };
        [up * f32::from(percent) / 100.0, up]
    }

    fn dots(&self, units: i16) -> usize {
        (f32::from(units.abs()) * self.capital as f32 / CAP_HEIGHT).round() as usize
    }
}

impl Typeface for OutlineFace {
    type Piece = Cell;

    fn spacing(&self) -> Spacing {
        let line_height = self.dots(self.top) + self.dots(self.bottom);
        Spacing {
            line_height,
            pitch: line_height
                + if self.bottom <= DESCENDER * 9 / 10 { 1 } else { self.capital / 5 },
            overhang: 0,
            letter_width: self.dots(DIGIT_WIDTH),
            room: self.room,
        }
    }

    fn width(&self, cell: &Cell) -> usize {
        match shape(cell) {
            shape @ (Shape::Letter(outline) | Shape::Icon(outline)) => {
                (f32::from(outline.advance) * self.scale(&shape)[0]).round() as usize
            }
            Shape::Bitmap => usize::from(cell.span) * self.capital / 2,
        }
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cell> {
        cells::signs("…", is_right_to_left)
    }

    fn draw(&self, line: &[Cell]) -> Columns {
        let (mut columns, baseline) =
            (vec![0; self.line_width(line)], self.dots(self.top) as isize);
        let mut pen = 0;
        for (_, cell) in cells::in_visual_order(line) {
            let width = self.width(&cell);
            let mut ink = |x: isize, y: isize| {
                if let (Some(column), row @ 0..128) =
                    (columns.get_mut((pen + x) as usize), baseline - 1 - y)
                {
                    *column |= 1 << row;
                }
            };
            match shape(&cell) {
                shape @ (Shape::Letter(outline) | Shape::Icon(outline)) => {
                    outline.draw(self.scale(&shape), ink);
                }
                Shape::Bitmap => {
                    let (glyph, rows) = (FALLBACK_FONT.glyph(&cell), FALLBACK_FONT.cell().height);
                    for (x, y) in crate::picture::Rect::of(Size::new(width, self.capital)).dots() {
                        if glyph.is_ink(x * glyph.width / width, HEADROOM + y * rows / self.capital)
                        {
                            ink(x as isize, (self.capital - 1 - y) as isize);
                        }
                    }
                }
            }
            pen += width as isize;
        }
        columns
    }
}
