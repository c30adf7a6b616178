//! Animates a row that is too long for the panel and scrolls sideways.

use std::time::Duration;

use paneld_core::picture::{Picture, Rect};
use paneld_core::text::{Pace, Strip, Typeset};

/// The scrolling speed of pages and menus, in dots per second, and the pause before each time that
/// the text scrolls through.
pub const PACE: Pace = Pace { speed: 30, pause: Some(Duration::from_millis(1500)) };
/// The time allowed for reading the last words after they have scrolled into view.
const END_PAUSE: Duration = Duration::from_secs(1);

/// Returns `text` without its ASCII digits, which is the key that identifies a scrolling text.
/// Scrolling must not restart when only a number changes, or the end might never be seen.
pub fn without_digits(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit(), "")
}

/// A row of a page that is scrolling.
pub struct Scrolling {
    /// The row's text without digits, which identifies the row across redraws.
    pub words: String,
    /// The row's area on the canvas.
    pub area: Rect,
    /// The rendered row: its still picture, and the images of the lines that scroll.
    pub typeset: Typeset,
    /// The time on the pages' clock, which stops during alerts, at which the row started to scroll.
    pub since: Duration,
}

impl Scrolling {
    /// Returns the image of the row's first scrolling line (or of its top 32 rows), which sets the
    /// row's timing. Returns `None` if nothing scrolls.
    fn strip(&self) -> Option<&Strip> {
        self.typeset.strips.first()
    }

    /// Draws the row on `canvas` as it is at `time` on the pages' clock, which stops during alerts.
    pub fn draw(&self, canvas: &mut Picture, time: Duration) {
        canvas.blit(&self.typeset.picture, self.area.x, self.area.y);
        let time = time.saturating_sub(self.since);
        for strip in &self.typeset.strips {
            strip.draw(canvas, self.area, time);
        }
    }

    /// Returns the first time after `time` at which the row moves, or `None` if nothing scrolls.
    /// Both are times on the pages' clock, which stops during alerts.
    pub fn next_step(&self, time: Duration) -> Option<Duration> {
        Some(self.since + self.strip()?.scroll_position(time.saturating_sub(self.since)).next_step)
    }

    /// Returns the time by which the whole text has been shown once, including a pause to read its
    /// end. It is a time on the pages' clock, which stops during alerts.
    pub fn fully_shown_at(&self) -> Duration {
        let dots = self
            .strip()
            .map_or(0, |strip| strip.columns.len().saturating_sub(self.area.size.width));
        self.since
            + PACE.pause.unwrap_or_default()
            + Duration::from_secs(dots as u64) / PACE.speed
            + END_PAUSE
    }
}
