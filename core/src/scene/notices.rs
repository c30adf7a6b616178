//! Whole-panel pictures that outlive their senders. The highest shows.

use std::time::Duration;

use crate::clock::Moment;
use crate::picture::Picture;
use crate::text::Strip;

/// A line that scrolls moves a dot in this time.
const SCROLL_STEP: Duration = Duration::from_nanos(1_000_000_000 / 30);

#[derive(Clone)]
pub struct Notice {
    /// Empty for the one that has none.
    pub name: String,
    pub priority: i32,
    pub picture: Picture,
    pub strips: Vec<Strip>,
    /// When it first came. It keeps that when it is replaced, and with it its place among equals.
    pub since: Moment,
    pub scrolls_since: Moment,
    pub until: Option<Moment>,
}

impl Notice {
    /// A still one without a name or an end.
    pub fn of(picture: Picture, now: Moment) -> Self {
        let (name, strips) = (String::new(), Vec::new());
        Self { name, priority: 0, picture, strips, since: now, scrolls_since: now, until: None }
    }

    fn steps(&self, now: Moment) -> u64 {
        match self.strips.is_empty() {
            true => 0,
            false => {
                (now.saturating_sub(self.scrolls_since).as_nanos() / SCROLL_STEP.as_nanos()) as u64
            }
        }
    }
}

#[derive(Default)]
pub struct Notices {
    /// From bottom to top.
    stack: Vec<Notice>,
    /// How far the top one has scrolled.
    steps: u64,
}

impl Notices {
    pub fn all(&self) -> &[Notice] {
        &self.stack
    }

    pub fn post(&mut self, mut notice: Notice) {
        if let Some(old) = self.remove(&notice.name) {
            notice.since = old.since;
            // A status that is sent again every second must not start over each time.
            if notice.strips.iter().any(|strip| old.strips.contains(strip)) {
                notice.scrolls_since = old.scrolls_since;
            }
        }
        let rank = |notice: &Notice| (notice.priority, notice.since);
        self.stack.insert(self.stack.partition_point(|other| rank(other) <= rank(&notice)), notice);
    }

    pub fn remove(&mut self, name: &str) -> Option<Notice> {
        Some(self.stack.remove(self.stack.iter().position(|notice| notice.name == name)?))
    }

    /// Takes down those whose time is up and moves what scrolls. Tells whether that changed
    /// anything, and when it next will.
    pub fn advance(&mut self, now: Moment) -> (bool, Option<Moment>) {
        let before = (self.stack.len(), self.steps);
        self.stack.retain(|notice| notice.until.is_none_or(|until| until > now));
        let top = self.stack.last();
        self.steps = top.map_or(0, |top| top.steps(now));
        let next_step = top.filter(|top| !top.strips.is_empty()).map(|top| {
            top.scrolls_since
                + Duration::from_nanos((self.steps + 1) * SCROLL_STEP.as_nanos() as u64)
        });
        let next = next_step.into_iter().chain(top.and_then(|top| top.until)).min();
        (before != (self.stack.len(), self.steps), next)
    }

    /// Tells whether there is one to draw.
    pub fn draw(&self, canvas: &mut Picture) -> bool {
        let Some(top) = self.stack.last() else { return false };
        canvas.pixels_mut().copy_from_slice(top.picture.pixels());
        top.strips.iter().for_each(|strip| strip.draw(canvas, self.steps));
        true
    }
}
