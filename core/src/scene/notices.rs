//! Keeps a panel's stack of notices, which are pictures that stay after their senders have exited.
//! The notice with the highest priority is on top.

use crate::clock::{Moment, earliest};
use crate::picture::{Picture, Rect, Size};
use crate::text::Strip;

/// A picture or rendered text that is shown over the layers, and stays after its sender has exited.
#[derive(Clone)]
pub struct Notice {
    /// The name by which the notice is replaced or cleared. It is empty for the unnamed notice.
    pub name: String,
    /// A number that differs each time a notice is posted, so that a client playing an animation
    /// can detect that its notice has been replaced.
    pub id: u64,
    /// The name of the program that posted the notice, or an empty string if it gave none.
    pub program: String,
    /// The stacking order: a notice with a higher priority covers one with a lower priority.
    pub priority: i32,
    /// The position of the picture's top left corner on the panel, as `[x, y]` in dots.
    pub top_left: [usize; 2],
    /// The part of the notice that does not scroll. Its size is the size of the notice.
    pub picture: Picture,
    /// The images of the scrolling lines of text, which are drawn over `picture`.
    pub strips: Vec<Strip>,
    /// The time at which a notice of this name was first posted. A replacement inherits it, and so
    /// keeps its place among notices of equal priority, of which the newest is on top.
    pub first_posted_at: Moment,
    /// The time at which the notice's scrolling lines of text began to scroll.
    pub scroll_started_at: Moment,
    /// The time at which the notice expires, or `None` if it stays until it is cleared.
    pub expires_at: Option<Moment>,
    /// True if what the notice shows does not count as activity, and so does not keep the panel
    /// awake.
    pub is_quiet: bool,
    /// True if the notice is a splash screen, which is removed as soon as the panel has anything
    /// else to show.
    pub is_splash: bool,
}

impl Notice {
    /// Creates an unnamed notice that shows `picture` in the top left corner, with priority 0, no
    /// scrolling text and no timeout.
    pub fn new(picture: Picture, now: Moment) -> Self {
        Self {
            name: String::new(),
            id: 0,
            program: String::new(),
            priority: 0,
            top_left: [0; 2],
            picture,
            strips: Vec::new(),
            first_posted_at: now,
            scroll_started_at: now,
            expires_at: None,
            is_quiet: false,
            is_splash: false,
        }
    }

    /// Returns the rectangle of the panel that the notice covers.
    pub fn area(&self) -> Rect {
        let [x, y] = self.top_left;
        Rect { x, y, size: self.picture.size() }
    }

    /// Returns the first time after `now` at which a scrolling line moves, or `None` if the notice
    /// has no scrolling lines.
    fn next_scroll_step(&self, now: Moment) -> Option<Moment> {
        let elapsed = now.saturating_duration_since(self.scroll_started_at);
        let next_step =
            |strip: &Strip| self.scroll_started_at + strip.scroll_position(elapsed).next_step;
        self.strips.iter().map(next_step).min()
    }

    /// Draws the notice on `canvas`, with its scrolling lines where they are at `now`.
    pub(super) fn draw(&self, canvas: &mut Picture, now: Moment) {
        let area = self.area();
        canvas.blit(&self.picture, area.x, area.y);
        let elapsed = now.saturating_duration_since(self.scroll_started_at);
        for strip in &self.strips {
            strip.draw(canvas, area, elapsed);
        }
    }
}

/// Whether a panel's notices have changed with the passing of time, and when they next will.
pub struct AdvanceOutcome {
    /// True if a notice expired or a visible line scrolled.
    pub has_changed: bool,
    /// The time at which a visible notice next expires or scrolls, or `None` if none ever will.
    pub next_change: Option<Moment>,
}

/// The notices of one panel, in stacking order.
#[derive(Default)]
pub struct Notices {
    /// The notices from bottom to top, sorted by priority and then by when they were first posted.
    stack: Vec<Notice>,
    /// The time at which a visible line next scrolls, as of the last call of [`Self::advance`]. It
    /// is `None` if no visible notice scrolls.
    next_scroll_step: Option<Moment>,
}

impl Notices {
    /// Returns all notices, including covered ones, from bottom to top.
    pub fn all(&self) -> &[Notice] {
        &self.stack
    }

    /// Returns the notices from bottom to top, leaving out those that are hidden below a notice
    /// that fills the whole panel.
    pub fn visible(&self, panel_size: Size) -> &[Notice] {
        let top_full_size =
            self.stack.iter().rposition(|notice| notice.picture.size() == panel_size);
        &self.stack[top_full_size.unwrap_or(0)..]
    }

    /// Inserts `notice` at its place in the stack. If it replaces a notice of the same name, it
    /// inherits that notice's `first_posted_at`, and also its scroll position if they share a
    /// scrolling line.
    pub fn post(&mut self, mut notice: Notice) {
        if let Some(old) = self.remove(&notice.name) {
            notice.first_posted_at = old.first_posted_at;
            // A status that is posted again every second must not restart its scrolling each time.
            if notice.strips.iter().any(|strip| old.strips.contains(strip)) {
                notice.scroll_started_at = old.scroll_started_at;
            }
        }
        let rank = |notice: &Notice| (notice.priority, notice.first_posted_at);
        let index = self.stack.partition_point(|other| rank(other) <= rank(&notice));
        self.stack.insert(index, notice);
    }

    /// Removes and returns the notice called `name`. Returns `None` if there is no such notice.
    pub fn remove(&mut self, name: &str) -> Option<Notice> {
        let index = self.stack.iter().position(|notice| notice.name == name)?;
        Some(self.stack.remove(index))
    }

    /// Removes the notices that are splash screens.
    pub fn remove_splashes(&mut self) {
        self.stack.retain(|notice| !notice.is_splash);
    }

    /// Removes the notices that have expired by `now`, and schedules the next scrolling step.
    /// Reports whether the picture has changed, and when it next will.
    pub fn advance(&mut self, panel_size: Size, now: Moment) -> AdvanceOutcome {
        let old_count = self.stack.len();
        self.stack.retain(|notice| notice.expires_at.is_none_or(|until| until > now));
        let has_expired = self.stack.len() != old_count;
        let has_scrolled = self.next_scroll_step.is_some_and(|step| step <= now);

        let visible = self.visible(panel_size);
        let next_expiry = visible.iter().filter_map(|notice| notice.expires_at).min();
        self.next_scroll_step =
            visible.iter().filter_map(|notice| notice.next_scroll_step(now)).min();
        AdvanceOutcome {
            has_changed: has_expired || has_scrolled,
            next_change: earliest([next_expiry, self.next_scroll_step]),
        }
    }
}
