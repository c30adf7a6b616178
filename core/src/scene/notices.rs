//! Pictures that outlive their senders. The highest lies on top.

use crate::clock::Moment;
use crate::picture::{Picture, Rect, Size};
use crate::text::Strip;

#[derive(Clone)]
pub struct Notice {
    /// Empty for the one that has none.
    pub name: String,
    /// Another for each posting, so that an animation can tell that it has been replaced.
    pub id: u64,
    /// What posted it, if that said.
    pub program: String,
    pub priority: i32,
    /// The x and y of the picture's top left corner.
    pub corner: [usize; 2],
    pub picture: Picture,
    pub strips: Vec<Strip>,
    /// When it first came. It keeps that when it is replaced, and with it its place among equals.
    pub since: Moment,
    pub scrolls_since: Moment,
    pub until: Option<Moment>,
    /// It is no news, so what it shows does not keep the panel awake.
    pub is_quiet: bool,
}

impl Notice {
    /// A still one without a name or an end.
    pub fn of(picture: Picture, now: Moment) -> Self {
        Self {
            name: String::new(),
            id: 0,
            program: String::new(),
            priority: 0,
            corner: [0; 2],
            picture,
            strips: Vec::new(),
            since: now,
            scrolls_since: now,
            until: None,
            is_quiet: false,
        }
    }

    pub fn area(&self) -> Rect {
        Rect { x: self.corner[0], y: self.corner[1], size: self.picture.size() }
    }

    fn next_step(&self, now: Moment) -> Option<Moment> {
        let time = now.saturating_duration_since(self.scrolls_since);
        self.strips.iter().map(|strip| self.scrolls_since + strip.moved(time).1).min()
    }

    pub(super) fn draw(&self, canvas: &mut Picture, now: Moment) {
        canvas.blit(&self.picture, self.corner[0], self.corner[1]);
        let time = now.saturating_duration_since(self.scrolls_since);
        self.strips.iter().for_each(|strip| strip.draw(canvas, self.area(), time));
    }
}

#[derive(Default)]
pub struct Notices {
    /// From bottom to top.
    stack: Vec<Notice>,
    /// When something that can be seen next moves.
    next_step: Option<Moment>,
}

impl Notices {
    pub fn all(&self) -> &[Notice] {
        &self.stack
    }

    /// From the highest that covers the whole `panel`, if one does, to the top.
    pub fn seen(&self, panel: Size) -> &[Notice] {
        let cover = self.stack.iter().rposition(|notice| notice.picture.size() == panel);
        &self.stack[cover.unwrap_or(0)..]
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
    pub fn advance(&mut self, panel: Size, now: Moment) -> (bool, Option<Moment>) {
        let count = self.stack.len();
        self.stack.retain(|notice| notice.until.is_none_or(|until| until > now));
        let changed = count != self.stack.len() || self.next_step.is_some_and(|at| at <= now);
        self.next_step = self.seen(panel).iter().filter_map(|notice| notice.next_step(now)).min();
        let ends = self.seen(panel).iter().filter_map(|notice| notice.until);
        (changed, ends.chain(self.next_step).min())
    }
}
