//! Draws a menu. The cursor is an arrow and a thin frame, so that it lights few dots of an OLED.

use paneld_core::chart;
use paneld_core::clock::{Moment, earliest};
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::text::{self, Align, Font, Overflow, Style, Typeset, VerticalAlign};
use paneld_core::theme::Theme;

use super::geometry::{LineStyle, MenuLayout, SIGNS_WIDTH, places, split_left, split_top};
use super::line::{
    ABOVE, BELOW, CURSOR, LineParts, MIN_WIDTH_FOR_SIGNS, Sign, heights, on_one_line,
};
use super::view::{Body, Line, View};
use crate::painter::set;
use crate::scroll::{PACE, without_digits};

/// The minimum area in dots (width times height) of a number editor whose number may be up to 64
/// dots high. In a smaller one the limit is 30.
const LARGE_AREA: usize = 10_000;

/// A typeset text, which is cached for as long as it stays on the panel.
struct CachedText {
    text: String,
    style: Style,
    /// The rendered text: its picture, and the images of any lines that scroll.
    typeset: Typeset,
    /// When the text started to scroll, if it scrolls.
    since: Moment,
}

/// Draws menu views, and keeps the list's scroll position and the typeset texts between frames.
#[derive(Default)]
pub struct MenuPainter {
    /// The index of the list line that is at the top of the panel.
    top: usize,
    /// The texts of the previous frame, cached for reuse.
    cache: Vec<CachedText>,
}

/// One frame while it is being drawn, in black on white.
struct Drawing {
    canvas: Picture,
    now: Moment,
    /// The cached texts of the previous frame that this one has not reused yet.
    earlier: Vec<CachedText>,
    /// The texts drawn in this frame, which become the next frame's cache.
    shown: Vec<CachedText>,
    /// When a text in this frame next scrolls, or `None` if none does.
    next_step: Option<Moment>,
}

impl MenuPainter {
    /// Draws `view` at `size`. Returns the picture, and the time at which a scrolling text in it
    /// next moves, if there is one.
    pub fn draw(
        &mut self,
        view: &View,
        size: Size,
        theme: Theme,
        now: Moment,
    ) -> (Picture, Option<Moment>) {
        let canvas = Picture::filled(size, WHITE);
        let earlier = std::mem::take(&mut self.cache);
        let mut drawing = Drawing { canvas, now, earlier, shown: Vec::new(), next_step: None };
        let longest = if let Body::List { longest, .. } = view.body { Some(longest) } else { None };
        let layout = places(size, on_one_line(&view.title).trim(), longest);
        let mut position = String::new();
        match &view.body {
            Body::List { lines, first, cursor, count, tall_letters, .. } => {
                let texts: String =
                    lines.iter().map(|line| &*line.text).chain([&**tall_letters]).collect();
                let line_style = layout.lines.for_text(&texts, layout.body.size.height);
                let rows = (layout.body.size.height / line_style.height).clamp(1, lines.len());
                // Keep one line beyond the cursor in sight, if more than three lines are visible.
                let ahead = usize::from(rows > 3);
                let tops = (cursor + ahead + 1).saturating_sub(rows)..=cursor.saturating_sub(ahead);
                self.top = self
                    .top
                    .clamp(*tops.start(), *tops.end())
                    .min(count - rows)
                    .clamp(*first, first + lines.len() - rows);
                let seen = &lines[self.top - first..][..rows];
                let more = [self.top > 0, self.top + rows < *count];
                drawing.list(seen, cursor - self.top, more, line_style, layout.body);
                if *count > rows.max(2) {
                    position = format!("{}/{count}", cursor + 1);
                }
            }
            Body::Number { figure, longest, fraction } => {
                drawing.number(figure, *longest, *fraction, layout.body);
            }
            Body::Message(text) => drawing.message(text, &layout),
        }
        drawing.title(&view.title, &position, &layout);
        self.cache = drawing.shown;
        (theme.apply(drawing.canvas), drawing.next_step)
    }
}

fn text_style(font: Font, align: Option<Align>, overflow: Overflow) -> Style {
    Style { font: Some(font), align, overflow, ..Style::default() }
}

impl Drawing {
    /// Draws the title, the dotted line that separates it from the body and, if there is room, the
    /// cursor's `position`, such as `3/12`.
    fn title(&mut self, title: &str, position: &str, layout: &MenuLayout) {
        let Some((mut area, font)) = layout.title else { return };
        if let Some(rule) = layout.rule {
            for (x, y) in rule.dots().step_by(2) {
                self.set_dot(x, y);
            }
        }
        if layout.is_title_beside {
            let (above, below) = split_top(area, area.size.height - layout.lines.height);
            let style = text_style(font, Some(Align::Left), Overflow::Wrap);
            self.words(&on_one_line(title), Style { valign: VerticalAlign::Top, ..style }, above);
            self.words(position, Style { overflow: Overflow::Cut, ..style }, below);
            return;
        }
        let width = |text: &str| text::width_in_cells(text) * font.cell_size().width;
        // The title has priority, so the position shows only if both fit for every cursor position.
        let widest =
            width(position.rsplit('/').next().unwrap_or_default()) * 2 + 2 * font.cell_size().width;
        if !position.is_empty() && width(title) + widest <= area.size.width {
            let right;
            (area, right) = split_left(area, area.size.width - widest);
            self.words(position, text_style(font, Some(Align::Right), Overflow::Cut), right);
        }
        self.words(
            &on_one_line(title),
            text_style(font, Some(Align::Left), Overflow::Scroll(PACE)),
            area,
        );
    }

    /// Draws the visible `lines` of a list, with the one at index `cursor` selected. `above` and
    /// `below` are true if the list continues in that direction, which an arrow shows.
    fn list(
        &mut self,
        lines: &[Line],
        cursor: usize,
        [above, below]: [bool; 2],
        line_style: LineStyle,
        body: Rect,
    ) {
        let heights = heights(lines, line_style, body, !above && !below);
        let (used, _) = split_top(body, heights.iter().sum());
        // On a narrow panel the arrows would leave no room for text, so they are drawn over it.
        let is_narrow = body.size.width < MIN_WIDTH_FOR_SIGNS;
        let signs_width = if (above || below) && !is_narrow { SIGNS_WIDTH } else { 0 };
        let (mut rest, signs) = split_left(used, body.size.width - signs_width);
        let (_, signs) = split_left(signs, 1);
        for (at, (line, height)) in lines.iter().zip(heights).enumerate() {
            let area;
            (area, rest) = split_top(rest, height);
            self.line(line, at == cursor, line_style, area);
        }
        let signs =
            if is_narrow { split_left(used, used.size.width.saturating_sub(5)).1 } else { signs };
        for (is_wanted, sign, y) in
            [(above, ABOVE, used.y), (below, BELOW, used.y + used.size.height.saturating_sub(3))]
        {
            if is_wanted {
                let area =
                    Rect { y, size: Size::new(signs.size.width, used.size.height.min(3)), ..signs };
                self.canvas.blit(&Picture::filled(area.size, WHITE), area.x, area.y);
                self.sign(sign, area);
            }
        }
    }

    /// Draws one list line in `area`. The selected line gets the cursor, and scrolls if it is too
    /// long.
    fn line(&mut self, line: &Line, is_chosen: bool, line_style: LineStyle, area: Rect) {
        let LineParts { cursor, words, mark, end } = LineParts::new(line, line_style, area);
        let overflow = if area.size.height > line_style.height {
            Overflow::Wrap
        } else if is_chosen {
            Overflow::Scroll(PACE)
        } else {
            Overflow::Cut
        };
        self.words(
            &on_one_line(&line.text),
            text_style(line_style.font, Some(Align::Left), overflow),
            words,
        );
        self.sign(mark, end);
        if is_chosen {
            self.sign(CURSOR, cursor);
            if line_style.has_frame() {
                self.frame(area);
            }
        }
    }

    /// Draws the number editor: the text `figure`, and a bar filled to `fraction` (0 to 1, or
    /// `None` if unknown). `longest` is the most characters that the number can have.
    fn number(&mut self, figure: &str, longest: usize, fraction: Option<f64>, body: Rect) {
        let Size { width, height } = body.size;
        let is_large = width * height >= LARGE_AREA;
        // On a short panel the bar goes beside the number, and otherwise under it.
        let (place, bar) = if height < 16 || (height < 28 && width > 4 * height) {
            let number_width = (longest.max(2) + 1) * (height * 2 / 3).max(6);
            let (place, rest) = split_left(body, number_width.min(width * 2 / 3));
            let (_, below_margin) = split_top(rest, height.saturating_sub(7) / 2);
            (place, split_top(below_margin, 7).0)
        } else {
            let max_height = if is_large { 96 } else { 64 };
            let (used, _) =
                split_top(split_top(body, height.saturating_sub(max_height) / 2).1, max_height);
            let bar_height = if height < 28 { 6 } else { used.size.height.max(72) / 8 };
            let (place, rest) = split_top(used, used.size.height - bar_height);
            (place, split_top(rest, if height < 28 { 1 } else { 2 }).1)
        };
        // Size the text for the longest possible number, so that the size does not change with it.
        let dots = place.size.height.min(place.size.width * 4 / (3 * longest.max(2)));
        let dots = dots.clamp(6, if is_large { 64 } else { 30 });
        let style = Style {
            size: Some(dots),
            align: Some(Align::Center),
            overflow: Overflow::Scroll(PACE),
            ..Style::default()
        };
        self.words(figure, style, place);
        match fraction {
            _ if bar.size.width < 4 || bar.size.height < 3 => {}
            Some(fraction) => chart::bar(&mut self.canvas, bar, fraction),
            None => chart::unknown_bar(&mut self.canvas, bar),
        }
    }

    /// Draws a message in the largest bitmap font in which it fits, or else as one scrolling line.
    fn message(&mut self, text: &str, layout: &MenuLayout) {
        let text = on_one_line(text);
        let body = layout.body;
        let holds = |font: &Font| {
            let cells = font.grid_size(body.size);
            font.cell_size().height <= body.size.height
                && text::longest_unbreakable_width(&text) <= cells.width
                && text::count_lines(&text, cells.width) <= cells.height
        };
        let style = match [Font::F7X14, Font::F6X10, Font::F5X8, Font::F5X7].into_iter().find(holds)
        {
            Some(font) => text_style(font, Some(Align::Center), Overflow::Wrap),
            None => text_style(layout.lines.font, None, Overflow::Scroll(PACE)),
        };
        self.words(&text, style, body);
    }

    /// Draws `text` in `area`, reusing the previous frame's typesetting if possible. A text in
    /// which only digits have changed keeps its scroll position.
    fn words(&mut self, text: &str, style: Style, area: Rect) {
        if area.size.width == 0 || area.size.height == 0 {
            return;
        }
        let is_alike = |cached: &CachedText| {
            (cached.style, cached.typeset.picture.size()) == (style, area.size)
        };
        let cached = match self
            .earlier
            .iter()
            .position(|cached| is_alike(cached) && cached.text == text)
        {
            Some(at) => self.earlier.swap_remove(at),
            None => {
                let letters = without_digits(text);
                let before = self
                    .earlier
                    .iter()
                    .find(|cached| is_alike(cached) && without_digits(&cached.text) == letters);
                let since = before.map_or(self.now, |cached| cached.since);
                CachedText { text: text.into(), style, typeset: set(text, style, area.size), since }
            }
        };
        self.canvas.blit(&cached.typeset.picture, area.x, area.y);
        for strip in &cached.typeset.strips {
            let time = self.now.saturating_duration_since(cached.since);
            strip.draw(&mut self.canvas, area, time);
            self.next_step = earliest([
                self.next_step,
                Some(cached.since + strip.scroll_position(time).next_step),
            ]);
        }
        self.shown.push(cached);
    }

    /// Draws a symbol in the centre of `area`.
    fn sign(&mut self, sign: Sign, area: Rect) {
        let top = area.y + area.size.height.saturating_sub(sign.len()) / 2;
        for (y, row) in (top..).zip(sign) {
            let left = area.x + area.size.width.saturating_sub(row.len()) / 2;
            for (x, dot) in (left..).zip(row.bytes()) {
                if dot == b'#' {
                    self.set_dot(x, y);
                }
            }
        }
    }

    /// Draws the outline of `area`, without its corner dots.
    fn frame(&mut self, area: Rect) {
        let right = area.x + area.size.width - 1;
        let bottom = area.y + area.size.height - 1;
        for x in area.x + 1..right {
            self.set_dot(x, area.y);
            self.set_dot(x, bottom);
        }
        for y in area.y + 1..bottom {
            self.set_dot(area.x, y);
            self.set_dot(right, y);
        }
    }

    /// Makes one dot black, unless it lies outside the canvas.
    fn set_dot(&mut self, x: usize, y: usize) {
        if Rect::from_size(self.canvas.size()).contains(x, y) {
            self.canvas.row_mut(y)[x] = BLACK;
        }
    }
}
