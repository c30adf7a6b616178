//! A row that is too long for the panel, and moves through it.

use std::time::Duration;

use paneld_core::picture::{Picture, Rect};
use paneld_core::text::{Pace, Strip, Typeset};

pub const PACE: Pace = Pace { speed: 30, pause: Some(Duration::from_millis(1500)) };
/// For reading its last words, once they have come in.
const END_PAUSE: Duration = Duration::from_secs(1);

/// What tells one scrolling text from another.
/// It does not begin again for a figure that changes, or it might never be read.
pub fn without_digits(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit(), "")
}

pub struct Scrolling {
    /// Its text without digits.
    pub words: String,
    pub area: Rect,
    pub typeset: Typeset,
    pub since: Duration,
}

impl Scrolling {
    fn strip(&self) -> Option<&Strip> {
        self.typeset.strips.first()
    }

    pub fn draw(&self, canvas: &mut Picture, time: Duration) {
        canvas.blit(&self.typeset.picture, self.area.x, self.area.y);
        let time = time.saturating_sub(self.since);
        self.typeset.strips.iter().for_each(|strip| strip.draw(canvas, self.area, time));
    }

    pub fn next_step(&self, time: Duration) -> Option<Duration> {
        Some(self.since + self.strip()?.moved(time.saturating_sub(self.since)).1)
    }

    /// When all of it has been seen once.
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
