//! The typeface for large text, which is drawn from outlines. It covers line heights from 21 dots
//! up to the whole panel.

use super::cells::{self, Cell};
use super::font::{Font, HEADROOM};
use super::icon::Icon;
use super::layout::{self, Columns, MAX_LINE_HEIGHT, Paragraph, Spacing, Typeface};
use super::outline::{self, ASCENDER, CAP_HEIGHT, DESCENDER, Outline};
use super::{Style, VerticalAlign};
use crate::picture::{Rect, Size};

/// The smallest height of capitals, in dots, for which the outline font is chosen automatically.
/// Below it, the bitmap fonts are just as large and are clearer.
const MIN_CAP_HEIGHT: usize = 16;
/// The horizontal scales to try for letters, in percent of their designed width, widest first.
/// Panels are short and wide, so letters are narrowed to let them grow taller.
const WIDTH_PERCENTS: [u8; 7] = [92, 88, 84, 80, 76, 72, 68];
/// The index of the first entry of [`WIDTH_PERCENTS`] to try when the user gives a line height.
const DEFAULT_WIDTH_INDEX: usize = 3;
/// The width of a digit, in font units (2048 to the em).
const DIGIT_WIDTH: i16 = 1164;
/// The bitmap font whose glyphs are enlarged for characters that have no outline.
const FALLBACK_FONT: Font = Font::F8X16;

/// The built-in outline font at one size and width, set up for one text area.
#[derive(Clone, Copy)]
pub struct OutlineFace {
    /// The height of capitals, in dots.
    cap_height: usize,
    /// The horizontal scale of letters, in percent of their designed width.
    width_percent: u8,
    /// The top of a line, in font units above the baseline.
    top: i16,
    /// The bottom of a line relative to the baseline, in font units. It is zero or negative.
    bottom: i16,
    /// The size of the text area without its margins, in dots.
    room: Size,
}

/// The source of a character's image in large text.
enum Shape {
    /// An outline from the font, which is narrowed to the face's `width_percent`.
    Letter(Outline),
    /// An icon's outline, which is never narrowed.
    Icon(Outline),
    /// An enlarged glyph of [`FALLBACK_FONT`], for a character without an outline.
    Bitmap,
}

impl Shape {
    /// Chooses how to draw the character `cell`: as a letter's outline, or else as an icon, or else
    /// as an enlarged bitmap. A letter's outline cannot take separate combining marks.
    fn for_cell(cell: &Cell) -> Self {
        if !cell.has_marks()
            && let Some(outline) = outline::letter(cell.base)
        {
            return Self::Letter(outline);
        }
        match Icon::for_outline_font(cell.base) {
            Some(icon) => Self::Icon(icon.outline),
            None => Self::Bitmap,
        }
    }
}

impl OutlineFace {
    /// Returns the font at its minimum size (`MIN_CAP_HEIGHT`), with lines that are just tall
    /// enough for the letters of `text`, in a text area of `area` dots. All digits are equally
    /// tall, so they give the same result.
    fn enclosing(text: &[Paragraph<Cell>], area: Size) -> Self {
        let mut top = CAP_HEIGHT as i16;
        let mut bottom = 0;
        for cell in text.iter().flat_map(|paragraph| &paragraph.pieces) {
            if let Shape::Letter(outline) = Shape::for_cell(cell) {
                top = top.max(outline.top);
                bottom = bottom.min(outline.bottom);
            }
        }
        let margin = layout::margin(area);
        let room = Size::new(area.width - 2 * margin, area.height - 2 * margin);
        Self { cap_height: MIN_CAP_HEIGHT, width_percent: WIDTH_PERCENTS[0], top, bottom, room }
    }

    /// Returns the font at the tallest size at which all of `text` fits into `area` dots without a
    /// broken word, and without a cut or scrolling line. Only a text of one line may be wrapped.
    ///
    /// Returns `None` if a bitmap font should be used instead: the text does not fit even at the
    /// minimum size, has tabs or box drawing, or has a character without an outline.
    pub fn largest(text: &[Paragraph<Cell>], style: Style, area: Size) -> Option<Self> {
        let mut cells = text.iter().flat_map(|paragraph| &paragraph.pieces);
        // Even the narrowest letters are at least two dots wide.
        let max_cells = (area.width / 2) * (area.height / MIN_CAP_HEIGHT);
        if cells.clone().count() > max_cells {
            return None;
        }
        if cells.any(|cell| cell.is_tabular() || matches!(Shape::for_cell(cell), Shape::Bitmap)) {
            return None;
        }
        let smallest = Self::enclosing(text, area);
        // A text of several lines is never wrapped here, since a bitmap font may hold it unwrapped.
        let fits = |face: &Self| {
            layout::fit(face, text, style)
                .is_some_and(|fit| fit.is_intact(style) && (fit.keeps_lines || text.len() == 1))
        };

        // Binary-search for the greatest height at which the narrowest letters fit, and then use
        // the widest letters that fit at that height.
        let min_width_percent = WIDTH_PERCENTS[WIDTH_PERCENTS.len() - 1];
        let narrowest =
            |cap_height| Self { cap_height, width_percent: min_width_percent, ..smallest };
        let heights: Vec<usize> = (MIN_CAP_HEIGHT..=area.height.min(MAX_LINE_HEIGHT)).collect();
        let fitting_count = heights.partition_point(|height| fits(&narrowest(*height)));
        let cap_height = *heights[..fitting_count].last()?;
        WIDTH_PERCENTS
            .into_iter()
            .map(|width_percent| Self { cap_height, width_percent, ..smallest })
            .find(fits)
    }

    /// Returns the font sized for a requested line height of `height` dots, from ascender to
    /// descender.
    ///
    /// The result does not depend on the text, unless `area` is so short or narrow that the lines
    /// have to be tightened or the letters narrowed to fit.
    pub fn with_line_height(
        height: usize,
        text: &[Paragraph<Cell>],
        style: Style,
        area: Size,
    ) -> Self {
        let cap_height =
            (height as f32 * CAP_HEIGHT / f32::from(ASCENDER - DESCENDER)).round() as usize;
        let width_percent = WIDTH_PERCENTS[DEFAULT_WIDTH_INDEX];
        // The lines of `tight` are only as tall as this text needs.
        let tight = Self { cap_height, width_percent, ..Self::enclosing(text, area) };
        // The lines of `standard` always have room for ascenders and descenders.
        let standard = Self { top: tight.top.max(ASCENDER), bottom: DESCENDER, ..tight };
        // The lines of `balanced` have as much room above the capitals as below them, so that
        // digits are vertically centred.
        let balanced = Self { top: standard.top.max(CAP_HEIGHT as i16 - DESCENDER), ..standard };

        let is_one_centred_line = style.valign == VerticalAlign::Middle && text.len() <= 1;
        let preferred: &[Self] =
            if is_one_centred_line { &[balanced, standard] } else { &[standard] };
        let candidates = preferred
            .iter()
            .copied()
            .filter(|face| face.spacing().line_height <= MAX_LINE_HEIGHT)
            .chain([tight]);
        let narrowed = |face: Self| {
            WIDTH_PERCENTS[DEFAULT_WIDTH_INDEX..]
                .iter()
                .map(move |&width_percent| Self { width_percent, ..face })
        };
        let fit = |face: &Self| layout::fit(face, text, style);
        let intact = candidates
            .clone()
            .flat_map(narrowed)
            .find(|face| fit(face).is_some_and(|fit| fit.is_intact(style)));
        intact.or_else(|| candidates.clone().find(|face| fit(face).is_some())).unwrap_or(tight)
    }

    /// Returns the horizontal and vertical scale at which to draw `shape`, in dots per font unit.
    fn scale(&self, shape: &Shape) -> [f32; 2] {
        let vertical = self.cap_height as f32 / CAP_HEIGHT;
        let percent = if matches!(shape, Shape::Letter(_)) { self.width_percent } else { 100 };
        [vertical * f32::from(percent) / 100.0, vertical]
    }

    /// Converts a distance in font units to whole dots at the vertical scale, ignoring its sign.
    fn units_to_dots(&self, units: i16) -> usize {
        (f32::from(units.abs()) * self.cap_height as f32 / CAP_HEIGHT).round() as usize
    }

    /// Stretches the bitmap glyph for `cell` to `width` dots by the height of a capital, and calls
    /// `plot(x, y)` for each inked dot. `x` counts to the right, and `y` up from the baseline.
    fn draw_enlarged_bitmap(&self, cell: &Cell, width: usize, mut plot: impl FnMut(isize, isize)) {
        let glyph = FALLBACK_FONT.glyph(cell);
        let font_height = FALLBACK_FONT.cell_size().height;
        for (x, y) in Rect::from_size(Size::new(width, self.cap_height)).dots() {
            let glyph_x = x * glyph.width / width;
            let glyph_y = HEADROOM + y * font_height / self.cap_height;
            if glyph.is_ink(glyph_x, glyph_y) {
                plot(x as isize, (self.cap_height - 1 - y) as isize);
            }
        }
    }
}

impl Typeface for OutlineFace {
    type Piece = Cell;

    fn spacing(&self) -> Spacing {
        let line_height = self.units_to_dots(self.top) + self.units_to_dots(self.bottom);
        let includes_descenders = self.bottom <= DESCENDER * 9 / 10;
        let line_gap = if includes_descenders { 1 } else { self.cap_height / 5 };
        Spacing {
            line_height,
            pitch: line_height + line_gap,
            overhang: 0,
            letter_width: self.units_to_dots(DIGIT_WIDTH),
            available_size: self.room,
        }
    }

    fn width(&self, cell: &Cell) -> usize {
        let shape = Shape::for_cell(cell);
        match shape {
            Shape::Letter(outline) | Shape::Icon(outline) => {
                let [horizontal_scale, _] = self.scale(&shape);
                (f32::from(outline.advance) * horizontal_scale).round() as usize
            }
            Shape::Bitmap => usize::from(cell.span) * self.cap_height / 2,
        }
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cell> {
        cells::ellipsis_cells("…", is_right_to_left)
    }

    fn draw(&self, line: &[Cell]) -> Columns {
        let mut columns = vec![0; self.line_width(line)];
        let baseline = self.units_to_dots(self.top) as isize;
        let mut pen_x = 0;
        for (_, cell) in cells::in_visual_order(line) {
            let width = self.width(&cell);
            let plot = |x: isize, y: isize| {
                let row = baseline - 1 - y;
                if let Some(column) = columns.get_mut((pen_x + x) as usize)
                    && (0..MAX_LINE_HEIGHT as isize).contains(&row)
                {
                    *column |= 1 << row;
                }
            };
            let shape = Shape::for_cell(&cell);
            match shape {
                Shape::Letter(outline) | Shape::Icon(outline) => {
                    outline.draw(self.scale(&shape), plot);
                }
                Shape::Bitmap => self.draw_enlarged_bitmap(&cell, width, plot),
            }
            pen_x += width as isize;
        }
        columns
    }
}
