//! What a COG shows: the source, the clients' layers over it, the notices over those, and menus over all.

mod notices;
mod shift;

use std::time::Duration;

pub use notices::Notice;
use notices::Notices;
use shift::Shift;

use crate::clock::{Moment, earliest};
use crate::picture::{Picture, Rect};

/// A client of the daemon: the connection that it came over, and its name there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LayerOwner {
    pub connection: u64,
    pub name: String,
}

impl LayerOwner {
    /// The connections of the simulator's demo, and of a client that a crashed process was serving.
    pub const DEMO: u64 = u64::MAX;
    pub const INHERITED: u64 = u64::MAX - 1;
}

pub struct Layer {
    pub id: u64,
    pub owner: LayerOwner,
    /// What draws it, if that has said.
    pub program: String,
    pub area: Rect,
    pub priority: i32,
    pub visible: bool,
    /// It lies over the notices and all other layers, and the keys are for it alone.
    pub is_a_menu: bool,
    /// Nothing is shown until the first picture.
    pub picture: Option<Picture>,
}

impl Layer {
    pub fn new(id: u64, owner: LayerOwner, area: Rect, priority: i32) -> Self {
        let program = String::new();
        Self { id, owner, program, area, priority, visible: true, is_a_menu: false, picture: None }
    }

    /// Its picture, unless it is hidden or has none yet.
    pub fn shown(&self) -> Option<&Picture> {
        self.picture.as_ref().filter(|_| self.visible)
    }

    fn draw(&self, canvas: &mut Picture) {
        self.shown().inspect(|picture| canvas.blit(picture, self.area.x, self.area.y));
    }
}

pub struct Scene {
    source: Picture,
    /// Nothing has drawn on the source yet.
    is_source_empty: bool,
    /// As of the last `advance`.
    now: Moment,
    /// From bottom to top.
    layers: Vec<Layer>,
    notices: Notices,
    shift: Option<Shift>,
    changed: bool,
}

impl Scene {
    pub fn new(source: Picture) -> Self {
        Self {
            source,
            is_source_empty: true,
            now: Moment::ZERO,
            layers: Vec::new(),
            notices: Notices::default(),
            shift: None,
            changed: false,
        }
    }

    /// Whether anything was changed since the last call.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub fn set_source(&mut self, picture: &Picture, is_empty: bool) {
        self.source.pixels_mut().copy_from_slice(picture.pixels());
        self.is_source_empty = is_empty;
        self.changed = true;
    }

    /// From bottom to top.
    pub fn notices(&self) -> &[Notice] {
        self.notices.all()
    }

    /// Whether this dot shows a notice that is no news.
    pub fn is_quiet_at(&self, x: usize, y: usize) -> bool {
        let top = self.notices().iter().rfind(|notice| notice.area().contains(x, y));
        top.is_some_and(|notice| notice.is_quiet)
            && !self.menus().any(|menu| menu.area.contains(x, y))
    }

    /// Those that show, from bottom to top.
    fn menus(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().filter(|layer| layer.is_a_menu && layer.shown().is_some())
    }

    pub fn has_a_menu(&self) -> bool {
        self.menus().next().is_some()
    }

    /// It takes the place of one of the same name.
    pub fn post(&mut self, notice: Notice) {
        self.notices.post(notice);
        self.changed = true;
    }

    pub fn clear(&mut self, name: &str) {
        self.changed |= self.notices.remove(name).is_some();
    }

    /// Brings the notices up to date, and returns when the picture next changes by itself.
    pub fn advance(&mut self, now: Moment) -> Option<Moment> {
        let before = self.now;
        self.now = before.max(now);
        self.changed |= self.shift.is_some_and(|shift| shift.next_step(before) <= now);
        let (changed, next) = self.notices.advance(self.source.size(), self.now);
        self.changed |= changed;
        earliest([next, self.shift.map(|shift| shift.next_step(self.now))])
    }

    /// Has the picture move by a dot in each `period`.
    pub fn set_shift(&mut self, period: Option<Duration>, now: Moment) {
        if period != self.shift.map(|shift| shift.period) {
            self.shift = period.map(|period| Shift { period, since: now });
            self.changed = true;
        }
    }

    /// Moves a composed picture to where it is now.
    pub fn shift(&self, canvas: &mut Picture) {
        self.shift.inspect(|shift| shift.apply(canvas, self.now));
    }

    /// The ids of the layers that keys are for: the top menu, or else those that nothing covers wholly.
    pub fn layers_for_keys(&self) -> Vec<u64> {
        if let Some(menu) = self.menus().last() {
            return vec![menu.id];
        }
        let shown: Vec<&Layer> =
            self.layers.iter().filter(|layer| layer.shown().is_some()).collect();
        let is_seen = |at: &usize| {
            let above = shown[at + 1..].iter().map(|layer| layer.area);
            !above
                .chain(self.notices().iter().map(Notice::area))
                .any(|area| area.covers(shown[*at].area))
        };
        (0..shown.len()).filter(is_seen).map(|at| shown[at].id).collect()
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    pub fn layer(&self, id: u64) -> Option<&Layer> {
        self.layers.iter().find(|layer| layer.id == id)
    }

    /// Of two layers with the same priority, the one with the higher id is on top.
    pub fn add_layer(&mut self, layer: Layer) {
        let rank = |layer: &Layer| (layer.is_a_menu, layer.priority, layer.id);
        let at = self.layers.partition_point(|other| rank(other) < rank(&layer));
        self.layers.insert(at, layer);
        self.changed = true;
    }

    pub fn remove_layer(&mut self, id: u64) -> Option<Layer> {
        let at = self.layers.iter().position(|layer| layer.id == id)?;
        self.changed = true;
        Some(self.layers.remove(at))
    }

    pub fn change_layer<T>(&mut self, id: u64, change: impl FnOnce(&mut Layer) -> T) -> Option<T> {
        let mut layer = self.remove_layer(id)?;
        let result = change(&mut layer);
        self.add_layer(layer);
        Some(result)
    }

    /// `empty` is the shade of a source that nothing has drawn on.
    pub fn compose(&self, canvas: &mut Picture, empty: u8) {
        let notices = self.notices.seen(canvas.size());
        if notices.first().is_none_or(|lowest| lowest.picture.size() != canvas.size()) {
            if self.is_source_empty {
                canvas.pixels_mut().fill(empty)
            } else {
                canvas.pixels_mut().copy_from_slice(self.source.pixels())
            }
            self.layers
                .iter()
                .filter(|layer| !layer.is_a_menu)
                .for_each(|layer| layer.draw(canvas));
        }
        notices.iter().for_each(|notice| notice.draw(canvas, self.now));
        self.menus().for_each(|menu| menu.draw(canvas));
    }
}
