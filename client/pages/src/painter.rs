//! Draws a page, and on later frames redraws only the rows that have changed.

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

/// Draws pages onto a canvas of the panel's size, and animates their scrolling rows.
pub struct Painter {
    theme: Theme,
    /// True if the panel inverts its picture, which a QR code has to compensate for.
    is_inverted: bool,
    canvas: Picture,
    /// The rows that are on the canvas, kept to detect which ones change.
    drawn: Vec<Slot>,
    /// The index in the layout's `STYLES` of the font and wrapping that the current page has fallen
    /// back to. The earlier entries, with larger fonts, are not tried again until the page changes.
    style: usize,
    /// The rows on the canvas that scroll.
    scrolling: Vec<Scrolling>,
    /// The time on the pages' clock, which stops during alerts, that was last passed to
    /// `scroll_to`.
    time: Duration,
    /// The problems found while drawing. They accumulate until the caller takes them.
    pub troubles: Troubles,
}

/// The problems found while drawing pages, for the caller to log.
#[derive(Default)]
pub struct Troubles {
    /// The reason for each row that was drawn as a placeholder, such as an unreadable picture.
    pub rows: Vec<String>,
    /// The characters that have no glyph.
    pub missing: Vec<char>,
}

impl Painter {
    /// Returns a painter with a blank canvas. `is_inverted` is the panel's inversion setting.
    pub fn new(size: Size, theme: Theme, is_inverted: bool) -> Self {
        Self {
            theme,
            is_inverted,
            canvas: Picture::filled(size, theme.background()),
            drawn: Vec::new(),
            style: 0,
            scrolling: Vec::new(),
            time: Duration::ZERO,
            troubles: Troubles::default(),
        }
    }

    /// Resets the painter for a panel whose size or theme may have changed. If the size is the
    /// same, scrolling rows keep their positions. Any `troubles` that have not been taken are
    /// dropped.
    pub fn fit_to(&mut self, size: Size, theme: Theme, is_inverted: bool) {
        let is_same_size = self.canvas.size() == size;
        let scrolling = if is_same_size { std::mem::take(&mut self.scrolling) } else { Vec::new() };
        *self = Self { scrolling, time: self.time, ..Self::new(size, theme, is_inverted) };
    }

    /// Returns the canvas as it was last drawn.
    pub fn picture(&self) -> &Picture {
        &self.canvas
    }

    pub fn theme(&self) -> Theme {
        self.theme
    }

    /// Makes the next `draw` redraw every row.
    pub fn invalidate(&mut self) {
        self.drawn.clear();
    }

    /// Lets the next `draw` choose among all fonts again. Call this when the page changes.
    pub fn reset_style(&mut self) {
        self.style = 0;
    }

    /// Discards all scroll positions, so that scrolling rows restart at the next `draw`.
    pub(crate) fn stop_scrolling(&mut self) {
        self.scrolling.clear();
        self.drawn.clear();
    }

    /// Draws the scrolling rows as they are at `time` on the pages' clock, which stops during
    /// alerts. Returns true if any has moved.
    pub(crate) fn scroll_to(&mut self, time: Duration) -> bool {
        let has_moved = self.next_step().is_some_and(|at| at <= time);
        self.time = time;
        if has_moved {
            for row in &self.scrolling {
                row.draw(&mut self.canvas, time);
            }
        }
        has_moved
    }

    /// Returns the time on the pages' clock, which stops during alerts, at which a row next moves,
    /// or `None` if none scrolls.
    pub(crate) fn next_step(&self) -> Option<Duration> {
        self.scrolling.iter().filter_map(|row| row.next_step(self.time)).min()
    }

    /// Returns the time on the pages' clock, which stops during alerts, by which every row that
    /// started scrolling before `before` has been shown in full, or zero if there is no such row.
    pub(crate) fn fully_shown_at(&self, before: Duration) -> Duration {
        let rows = self.scrolling.iter().filter(|row| row.since < before);
        rows.map(Scrolling::fully_shown_at).max().unwrap_or_default()
    }

    /// Splits `rows` into screens that each fit the panel, draws the one with index `screen` (or
    /// the last, if there are fewer) on the canvas, and returns the number of screens. The
    /// `picture` callback loads a picture file at a given size.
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
            self.canvas.pixels_mut().fill(self.theme.background());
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
                text::typeset(words, Style::default(), slot.area.size).themed(self.theme)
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
        self.drawn = slots;
        self.style = layout.style;
        count
    }

    /// Renders one row at the size of `slot.area`, and records missing glyphs in `troubles`. The
    /// error holds a placeholder text to show instead, and the reason to log.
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
        let missing = &mut self.troubles.missing;
        let mut strips = Vec::new();
        let mut words = |text: &str, style, size| {
            let typeset = set(text, style, size);
            missing.extend(typeset.missing);
            strips.extend(typeset.strips);
            typeset.picture
        };
        let mut pair = |left: &str, right: &str| {
            // The blank cell between the parts goes to the right one, for letters that need more
            // room.
            let cell = slot.font.cell_size().width;
            let mut ink = Picture::filled(size, WHITE);
            let width = ((text::width_in_cells(right) + 1) * cell).min(size.width);
            let rest = size.width - width;
            for (text, align, x, width) in
                [(left, Align::Left, 0, rest / cell * cell), (right, Align::Right, rest, width)]
            {
                let part = words(text, small(align, Overflow::Cut), Size::new(width, size.height));
                ink.blit(&part, x, 0);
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
                for y in (0..size.height).step_by(2) {
                    ink.row_mut(y).fill(BLACK);
                }
            }
            Content::Qr(text) => {
                let code_theme = Theme::Light.before_inversion(self.is_inverted);
                return qr::draw(text, size, code_theme, self.theme)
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

/// Wraps `picture` in a `Typeset`, the result of rendering a row, in which nothing scrolls.
fn static_typeset(picture: Picture) -> Typeset {
    Typeset { picture, strips: Vec::new(), missing: Vec::new(), is_cut_off: false }
}

/// Returns the area of the bar itself, in dots from the top left of its row's area, `slot.area`. A
/// bar between texts is about as high as their capitals; a bar without text fills the row.
fn bar_area(bar: &Bar, slot: &Slot) -> Rect {
    let size = slot.area.size;
    let place = bar.place(slot.font, size.width).filter(|_| bar.has_words());
    place.map_or(Rect::from_size(size), |(x, width)| {
        let height = (slot.font.cell_size().height * 3 / 4).max(5).min(size.height);
        Rect { x, y: (size.height - height) / 2, size: Size::new(width, height) }
    })
}

/// Chooses the font and overflow mode for a row of large text. A font of `None` lets the typesetter
/// use the largest size that fits.
fn large_text_style(text: &str, slot: &Slot, overflow: Overflow) -> (Option<Font>, Overflow) {
    let holds = |font: &Font| {
        let cell = font.cell_size();
        let size = slot.area.size;
        text::width_in_cells(text) * cell.width <= size.width
            && text.lines().count() * cell.height <= size.height
    };
    if matches!(overflow, Overflow::Scroll(_)) {
        (None, overflow)
    } else if holds(&slot.font) && holds(&Font::F5X8) {
        (None, Overflow::Cut)
    } else if holds(&slot.font) || overflow == Overflow::Cut {
        (Some(slot.font), Overflow::Cut)
    } else {
        let cells = slot.font.grid_size(slot.area.size);
        let fits_wrapped = text::count_lines(text, cells.width) <= cells.height;
        (fits_wrapped.then_some(slot.font), Overflow::Wrap)
    }
}

/// Renders `text` for an area of `size` dots, and returns its picture and any lines that scroll.
/// Uses the system's fonts if the text needs them, and the built-in fonts otherwise or if that
/// fails.
pub(crate) fn set(text: &str, style: Style, size: Size) -> Typeset {
    if font_file::should_use_system_fonts(text)
        && let Ok(typeset) = font_file::typeset(text, None, style, size)
    {
        return typeset;
    }
    text::typeset(text, style, size)
}
