//! Draws a page, and of the next picture only the rows that have changed.

use std::path::Path;
use std::time::Duration;

use crate::file::TextSize;
use paneld_core::chart;
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::text::{self, Align, Font, Overflow, Style, Typeset};
use paneld_core::theme::Theme;

use crate::content::{Bar, Content};
use crate::layout::{Slot, lay_out};
use crate::scroll::{Scrolling, without_digits};
use paneld_render::{font_file, qr};

pub struct Painter {
    theme: Theme,
    is_inverted: bool,
    canvas: Picture,
    drawn: Vec<Slot>,
    /// The style that this page has come down to.
    style: usize,
    scrolling: Vec<Scrolling>,
    /// As of the last `scroll_to`.
    time: Duration,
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
            scrolling: Vec::new(),
            time: Duration::ZERO,
            troubles: Troubles::default(),
        }
    }

    /// For a panel whose size or theme may have changed. What scrolls goes on from where it is.
    pub fn fit_to(&mut self, size: Size, theme: Theme, is_inverted: bool) {
        let keeps = self.canvas.size() == size;
        let scrolling = if keeps { std::mem::take(&mut self.scrolling) } else { Vec::new() };
        *self = Self { scrolling, time: self.time, ..Self::new(size, theme, is_inverted) };
    }

    pub fn picture(&self) -> &Picture {
        &self.canvas
    }

    pub fn theme(&self) -> Theme {
        self.theme
    }

    /// Every row is drawn anew next time.
    pub fn invalidate(&mut self) {
        self.drawn.clear();
    }

    /// What comes next is another page.
    pub fn reset_style(&mut self) {
        self.style = 0;
    }

    /// A row that scrolls begins again when it is next drawn.
    pub(crate) fn stop_scrolling(&mut self) {
        self.scrolling.clear();
        self.drawn.clear();
    }

    /// Moves the rows that scroll to where they are at this time. Tells whether any has moved.
    pub(crate) fn scroll_to(&mut self, time: Duration) -> bool {
        let has_moved = self.next_step().is_some_and(|at| at <= time);
        self.time = time;
        if has_moved {
            self.scrolling.iter().for_each(|row| row.draw(&mut self.canvas, time));
        }
        has_moved
    }

    pub(crate) fn next_step(&self) -> Option<Duration> {
        self.scrolling.iter().filter_map(|row| row.next_step(self.time)).min()
    }

    /// When each row that began to scroll `before` that time has been seen to its end.
    pub(crate) fn fully_shown_at(&self, before: Duration) -> Duration {
        let rows = self.scrolling.iter().filter(|row| row.since < before);
        rows.map(Scrolling::fully_shown_at).max().unwrap_or_default()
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
        if self.drawn.is_empty()
            || !slots.iter().map(|slot| slot.area).eq(self.drawn.iter().map(|slot| slot.area))
        {
            self.canvas.pixels_mut().fill(self.theme.ground());
            self.drawn.clear();
        }
        let has_changed = |at: &usize| self.drawn.get(*at) != Some(&slots[*at]);
        let changed: Vec<&Slot> =
            (0..slots.len()).filter(has_changed).map(|at| &slots[at]).collect();
        let stays = |row: &Scrolling| {
            slots.iter().any(|slot| slot.area == row.area)
                && changed.iter().all(|slot| slot.area != row.area)
        };
        let gone: Vec<Scrolling> = self.scrolling.extract_if(.., |row| !stays(row)).collect();
        for slot in changed {
            let typeset = self.row(slot, &mut picture).unwrap_or_else(|(words, why)| {
                self.troubles.rows.push(why);
                text::set(words, Style::default(), slot.area.size).themed(self.theme)
            });
            self.canvas.blit(&typeset.picture, slot.area.x, slot.area.y);
            if !typeset.strips.is_empty() {
                let words = without_digits(&slot.content.to_string());
                let since =
                    gone.iter().find(|row| row.words == words).map_or(self.time, |row| row.since);
                let row = Scrolling { words, area: slot.area, typeset, since };
                row.draw(&mut self.canvas, self.time);
                self.scrolling.push(row);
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
    ) -> Result<Typeset, (&'static str, String)> {
        let size = slot.area.size;
        let small = |align, overflow| Style {
            font: Some(slot.font),
            align: Some(align),
            overflow,
            ..Style::default()
        };
        let (missing, mut strips) = (&mut self.troubles.missing, Vec::new());
        let mut words = |text: &str, style, size| {
            let typeset = set(text, style, size);
            missing.extend(typeset.missing);
            strips.extend(typeset.strips);
            typeset.picture
        };
        let mut pair = |left: &str, right: &str| {
            // The blank cell between them is the right part's, for letters that need more room.
            let (cell, mut ink) = (slot.font.cell().width, Picture::filled(size, WHITE));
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
            ink
        };
        let mut ink = Picture::filled(size, WHITE);
        match &slot.content {
            Content::Text { text, size: TextSize::Normal, align, overflow } => {
                ink = words(text, small(*align, *overflow), size);
            }
            Content::Text { text, size: TextSize::Dots(dots), align, overflow } => {
                let overflow = if *overflow == Overflow::Wrap { Overflow::Cut } else { *overflow };
                let style = Style { font: None, size: Some(*dots), ..small(*align, overflow) };
                ink = words(text, style, size);
            }
            Content::Text { text, size: TextSize::Large, align, overflow } => {
                let (font, overflow) = large_text_style(text, slot, *overflow);
                ink = words(text, Style { font, ..small(*align, overflow) }, size);
            }
            Content::Pair(left, right) => ink = pair(left, right),
            Content::Bar(bar) => {
                if bar.has_words() {
                    ink = pair(&bar.sides[0], &bar.sides[1]);
                }
                let area = bar_area(bar, slot);
                match bar.fraction {
                    Some(fraction) => chart::bar(&mut ink, area, fraction),
                    None => chart::unknown_bar(&mut ink, area),
                }
            }
            Content::Graph(graph) => graph.draw(&mut ink),
            Content::Divider => {
                (0..size.height).step_by(2).for_each(|y| ink.row_mut(y).fill(BLACK));
            }
            Content::Qr(text) => {
                let own = Theme::Light.before_inversion(self.is_inverted);
                return qr::draw(text, size, own, self.theme)
                    .map(static_typeset)
                    .map_err(|why| ("No room for QR", why));
            }
            Content::Picture(path) => {
                return picture(path, size)
                    .map(static_typeset)
                    .map_err(|why| ("No picture", format!("{}: {why}", path.display())));
            }
        }
        Ok(Typeset { strips, ..static_typeset(ink) }.themed(self.theme))
    }
}

fn static_typeset(picture: Picture) -> Typeset {
    Typeset { picture, strips: Vec::new(), missing: Vec::new(), is_cut_off: false }
}

/// Between words, a bar is about as high as their capitals.
fn bar_area(bar: &Bar, slot: &Slot) -> Rect {
    let size = slot.area.size;
    let place = bar.place(slot.font, size.width).filter(|_| bar.has_words());
    place.map_or(Rect::of(size), |(x, width)| {
        let height = (slot.font.cell().height * 3 / 4).max(5).min(size.height);
        Rect { x, y: (size.height - height) / 2, size: Size::new(width, height) }
    })
}

/// Without a font, the text takes the largest type that fits.
fn large_text_style(text: &str, slot: &Slot, overflow: Overflow) -> (Option<Font>, Overflow) {
    let holds = |font: &Font| {
        let (cell, size) = (font.cell(), slot.area.size);
        text::length(text) * cell.width <= size.width
            && text.lines().count() * cell.height <= size.height
    };
    if matches!(overflow, Overflow::Scroll(_)) {
        (None, overflow)
    } else if holds(&slot.font) && holds(&Font::F5X8) {
        (None, Overflow::Cut)
    } else if holds(&slot.font) || overflow == Overflow::Cut {
        (Some(slot.font), Overflow::Cut)
    } else {
        let cells = slot.font.room(slot.area.size);
        (
            Some(slot.font).filter(|_| text::count_lines(text, cells.width) <= cells.height),
            Overflow::Wrap,
        )
    }
}

pub(crate) fn set(text: &str, style: Style, size: Size) -> Typeset {
    let shaped =
        font_file::is_for_the_system(text).then(|| font_file::set(text, None, style, size).ok());
    shaped.flatten().unwrap_or_else(|| text::set(text, style, size))
}
