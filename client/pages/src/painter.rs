//! Draws a page, and of the next picture only the rows that have changed.

use std::path::Path;

use crate::file::TextSize;
use paneld_core::chart;
use paneld_core::picture::{Picture, Rect, Size, WHITE};
use paneld_core::text::{self, Align, Font, Overflow, Style, Typeset};
use paneld_core::theme::Theme;

use crate::content::Content;
use crate::layout::{Slot, lay_out};
use paneld_render::{font_file, qr};

pub struct Painter {
    theme: Theme,
    is_inverted: bool,
    canvas: Picture,
    drawn: Vec<Slot>,
    /// The style that this page has come down to.
    style: usize,
    /// They gather until they are taken.
    pub troubles: Troubles,
}

#[derive(Default)]
pub struct Troubles {
    /// Why rows have got a placeholder.
    pub rows: Vec<String>,
    /// The characters that have no glyph.
    pub missing: Vec<char>,
}

impl Painter {
    pub fn new(size: Size, theme: Theme, is_inverted: bool) -> Self {
        Self {
            theme,
            is_inverted,
            canvas: Picture::filled(size, theme.ground()),
            drawn: Vec::new(),
            style: 0,
            troubles: Troubles::default(),
        }
    }

    pub fn picture(&self) -> &Picture {
        &self.canvas
    }

    pub fn theme(&self) -> Theme {
        self.theme
    }

    /// Every row is drawn anew next time.
    pub fn forget_what_is_drawn(&mut self) {
        self.drawn.clear();
    }

    /// What comes next is another page.
    pub fn turn_the_page(&mut self) {
        self.style = 0;
    }

    /// Draws one of the page's screens, or its last, and tells how many it has. `picture` gives that of a
    /// file, in a size.
    pub fn draw(
        &mut self,
        rows: &[Content],
        screen: usize,
        mut picture: impl FnMut(&Path, Size) -> Result<Picture, String>,
    ) -> usize {
        let mut layout = lay_out(rows, self.canvas.size(), self.style);
        let count = layout.screens.len();
        let slots = layout.screens.swap_remove(screen.min(count - 1));
        if !slots.iter().map(|slot| slot.area).eq(self.drawn.iter().map(|slot| slot.area)) {
            self.canvas.pixels_mut().fill(self.theme.ground());
            self.drawn.clear();
        }
        for (at, slot) in slots.iter().enumerate() {
            if self.drawn.get(at) != Some(slot) {
                let picture = self.row(slot, &mut picture).unwrap_or_else(|(words, why)| {
                    self.troubles.rows.push(why);
                    self.theme.apply(text::render(words, slot.area.size))
                });
                self.canvas.blit(&picture, slot.area.x, slot.area.y);
            }
        }
        (self.drawn, self.style) = (slots, layout.style);
        count
    }

    /// The error has the words to show instead, and the reason.
    fn row(
        &mut self,
        slot: &Slot,
        picture: impl FnOnce(&Path, Size) -> Result<Picture, String>,
    ) -> Result<Picture, (&'static str, String)> {
        let size = slot.area.size;
        let small = |align, overflow| Style {
            font: Some(slot.font),
            align: Some(align),
            overflow,
            ..Style::default()
        };
        let missing = &mut self.troubles.missing;
        let mut words = |text: &str, style, size| {
            let typeset = set(text, style, size);
            missing.extend(typeset.missing);
            typeset.picture
        };
        let mut ink = Picture::filled(size, WHITE);
        match &slot.content {
            Content::Text { text, size: TextSize::Normal, align, is_cut } => {
                ink = words(
                    text,
                    small(*align, if *is_cut { Overflow::Cut } else { Overflow::Wrap }),
                    size,
                );
            }
            Content::Text { text, size: TextSize::Dots(dots), align, .. } => {
                let style = Style { font: None, size: Some(*dots), ..small(*align, Overflow::Cut) };
                ink = words(text, style, size);
            }
            Content::Text { text, size: TextSize::Large, align, is_cut } => {
                let (font, overflow) = large_type(text, slot, *is_cut);
                ink = words(text, Style { font, ..small(*align, overflow) }, size);
            }
            Content::Pair(left, right) => {
                // The blank cell between them is the right part's, for letters that need more room.
                let cell = slot.font.cell().width;
                let width = ((text::length(right) + 1) * cell).min(size.width);
                let rest = size.width - width;
                for (text, align, x, width) in
                    [(left, Align::Left, 0, rest / cell * cell), (right, Align::Right, rest, width)]
                {
                    ink.blit(
                        &words(text, small(align, Overflow::Cut), Size::new(width, size.height)),
                        x,
                        0,
                    );
                }
            }
            Content::Bar(fraction) => chart::bar(&mut ink, Rect::of(size), fraction.unwrap_or(0.0)),
            Content::Graph(points) => {
                let from_the_left =
                    (0..size.width).rev().map(|age| points.get(age).copied().flatten());
                chart::graph(&mut ink, Rect::of(size), from_the_left);
            }
            Content::Qr(text) => {
                let own = Theme::Light.before_inversion(self.is_inverted);
                return qr::draw(text, size, own, self.theme)
                    .map_err(|why| ("No room for QR", why));
            }
            Content::Picture(path) => {
                return picture(path, size)
                    .map_err(|why| ("No picture", format!("{}: {why}", path.display())));
            }
        }
        Ok(self.theme.apply(ink))
    }
}

/// Without a font, the text takes the largest type that fits.
fn large_type(text: &str, slot: &Slot, is_cut: bool) -> (Option<Font>, Overflow) {
    let holds = |font: &Font| {
        let (cell, size) = (font.cell(), slot.area.size);
        text::length(text) * cell.width <= size.width
            && text.lines().count() * cell.height <= size.height
    };
    if holds(&slot.font) && holds(&Font::F5X8) {
        (None, Overflow::Cut)
    } else if holds(&slot.font) || is_cut {
        (Some(slot.font), Overflow::Cut)
    } else {
        let cells = slot.font.room(slot.area.size);
        (
            Some(slot.font).filter(|_| text::count_lines(text, cells.width) <= cells.height),
            Overflow::Wrap,
        )
    }
}

fn set(text: &str, style: Style, size: Size) -> Typeset {
    let shaped =
        font_file::is_for_the_system(text).then(|| font_file::set(text, None, style, size).ok());
    shaped.flatten().unwrap_or_else(|| text::set(text, style, size))
}
