//! Composites what a COG panel shows. From bottom to top, that is the source, the clients' layers,
//! the notices and the menus.

mod notices;
mod shift;

use std::time::Duration;

pub use notices::Notice;
use notices::Notices;
use shift::Shift;

use crate::clock::{Moment, earliest};
use crate::picture::{BLACK, Picture, Rect};

/// The identity of the client that owns a layer (a running program's picture on a panel).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LayerOwner {
    /// The connection over which the client is reached.
    pub connection: OwnerConnection,
    /// The client's D-Bus name on that connection.
    pub name: String,
}

/// The connection to the owner of a layer, or the reason why there is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OwnerConnection {
    /// The daemon's D-Bus connection that has this ID.
    Dbus(u64),
    /// The owner is the simulator's built-in demo, which has no real connection.
    Demo,
    /// There is no connection, because the layer was taken over from a daemon process that crashed.
    Inherited,
}

/// A running program's picture, which is shown over the framebuffer that the panel mirrors.
pub struct Layer {
    /// The layer's unique ID. Of two layers with equal priority, the higher ID is on top.
    pub id: u64,
    pub owner: LayerOwner,
    /// The name of the program that draws the layer, or an empty string if it has not given one.
    pub program: String,
    /// The layer's position and size on the panel, in dots.
    pub area: Rect,
    /// The stacking order: a layer with a higher priority covers one with a lower priority.
    pub priority: i32,
    /// False while the owner has hidden the layer.
    pub visible: bool,
    /// True if the layer is a menu. Menus are drawn over the notices and all other layers, and the
    /// top menu receives all keys.
    pub is_menu: bool,
    /// The layer's latest picture. It is `None`, and nothing is shown, until the first one arrives.
    pub picture: Option<Picture>,
}

impl Layer {
    /// Creates a visible layer that is not a menu and has no picture yet.
    pub fn new(id: u64, owner: LayerOwner, area: Rect, priority: i32) -> Self {
        let program = String::new();
        Self { id, owner, program, area, priority, visible: true, is_menu: false, picture: None }
    }

    /// Returns the layer's picture, or `None` if the layer is hidden or has no picture yet.
    pub fn shown_picture(&self) -> Option<&Picture> {
        if self.visible { self.picture.as_ref() } else { None }
    }

    /// Copies the layer's picture to its position on `canvas`, unless it is hidden or has none.
    fn draw(&self, canvas: &mut Picture) {
        if let Some(picture) = self.shown_picture() {
            canvas.blit(picture, self.area.x, self.area.y);
        }
    }
}

/// Everything that one small (COG) panel shows. From bottom to top, that is the mirrored
/// framebuffer (the source), running programs' pictures (layers), posted messages (notices) and
/// menus.
pub struct Scene {
    /// The latest picture from the source framebuffer, which has the size of the panel.
    source: Picture,
    /// True if nothing has drawn on the source yet, so that a plain background is shown instead.
    is_source_empty: bool,
    /// The latest time that was passed to [`Self::advance`].
    now: Moment,
    /// All layers, including hidden ones and menus, from bottom to top.
    layers: Vec<Layer>,
    notices: Notices,
    /// The pixel shift that protects against burn-in, or `None` if it is off.
    shift: Option<Shift>,
    /// True if the picture may have changed since the last call of [`Self::take_changed`].
    changed: bool,
}

impl Scene {
    /// Creates a scene without layers or notices. `source` sets the panel's size, and is replaced
    /// by a plain background until [`Self::set_source`] is called.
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

    /// Returns true if the scene has changed since the last call, and resets that flag.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    /// Replaces the picture of the mirrored framebuffer (the source) with a copy of `picture`,
    /// which must have the panel's size. `is_empty` is true if nothing has drawn on the source yet,
    /// so that a plain background is shown instead.
    pub fn set_source(&mut self, picture: &Picture, is_empty: bool) {
        self.source.pixels_mut().copy_from_slice(picture.pixels());
        self.is_source_empty = is_empty;
        self.end_splash_if_drawn();
        self.changed = true;
    }

    /// Returns all notices, including covered ones, from bottom to top.
    pub fn notices(&self) -> &[Notice] {
        self.notices.all()
    }

    /// Returns true if the dot at (`x`, `y`) shows a notice that is marked as quiet, so that a
    /// change there does not keep the panel awake.
    pub fn is_quiet_at(&self, x: usize, y: usize) -> bool {
        let top = self.notices().iter().rfind(|notice| notice.area().contains(x, y));
        top.is_some_and(|notice| notice.is_quiet)
            && !self.shown_menus().any(|menu| menu.area.contains(x, y))
    }

    /// Returns the menus that are visible and have a picture, from bottom to top.
    fn shown_menus(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().filter(|layer| layer.is_menu && layer.shown_picture().is_some())
    }

    /// Returns true if at least one menu is visible and has a picture.
    pub fn has_menu(&self) -> bool {
        self.shown_menus().next().is_some()
    }

    /// Adds `notice`, replacing any notice of the same name. A splash screen is dropped at once if
    /// the panel already has something else to show.
    pub fn post_notice(&mut self, notice: Notice) {
        // Check first, so that a dropped splash screen does not take another notice with it.
        if notice.is_splash && self.has_drawing() {
            return;
        }
        self.notices.post(notice);
        self.end_splash_if_drawn();
        self.changed = true;
    }

    /// Removes any splash screen if the panel has something else to show.
    fn end_splash_if_drawn(&mut self) {
        if self.notices().iter().any(|notice| notice.is_splash) && self.has_drawing() {
            self.notices.remove_splashes();
        }
    }

    /// Returns true if the panel has something to show other than a splash screen: another notice,
    /// a layer's picture or a picture in the source.
    fn has_drawing(&self) -> bool {
        let has_notice = self.notices().iter().any(|notice| !notice.is_splash);
        let has_layer = self.layers.iter().any(|layer| layer.shown_picture().is_some());
        // A kernel's or Xvfb's framebuffer never counts as empty, but starts out black.
        let has_source =
            !self.is_source_empty && self.source.pixels().iter().any(|shade| *shade != BLACK);
        has_notice || has_layer || has_source
    }

    /// Removes the notice called `name`, if there is one.
    pub fn remove_notice(&mut self, name: &str) {
        let removed = self.notices.remove(name);
        if removed.is_some() {
            self.changed = true;
        }
    }

    /// Advances the scene's time to `now`, which expires notices and moves scrolling text and the
    /// pixel shift against burn-in. Returns the time at which the picture next changes by itself,
    /// if it ever does.
    pub fn advance(&mut self, now: Moment) -> Option<Moment> {
        let previous = self.now;
        self.now = previous.max(now);
        let has_shifted = self.shift.is_some_and(|shift| shift.next_step(previous) <= now);
        let notices = self.notices.advance(self.source.size(), self.now);
        if has_shifted || notices.has_changed {
            self.changed = true;
        }
        earliest([notices.next_change, self.shift.map(|shift| shift.next_step(self.now))])
    }

    /// Configures the pixel shift, which moves the picture by one dot every `period` to spread
    /// burn-in. `None` turns it off. A different period restarts the movement at `now`.
    pub fn set_shift(&mut self, period: Option<Duration>, now: Moment) {
        if period != self.shift.map(|shift| shift.period) {
            self.shift = period.map(|period| Shift { period, start: now });
            self.changed = true;
        }
    }

    /// Moves `canvas`, a picture from [`Self::compose`], by up to two dots each way to spread
    /// burn-in (the pixel shift). Does nothing if the pixel shift is off.
    pub fn apply_shift(&self, canvas: &mut Picture) {
        if let Some(shift) = self.shift {
            shift.apply(canvas, self.now);
        }
    }

    /// Returns the IDs of the layers that should receive keys. If a menu is shown, that is only the
    /// top menu. Otherwise it is every shown layer that no single layer or notice covers entirely.
    pub fn layers_for_keys(&self) -> Vec<u64> {
        if let Some(menu) = self.shown_menus().last() {
            return vec![menu.id];
        }
        let shown: Vec<&Layer> =
            self.layers.iter().filter(|layer| layer.shown_picture().is_some()).collect();
        let mut ids = Vec::new();
        for (index, layer) in shown.iter().enumerate() {
            let is_covered = shown[index + 1..].iter().any(|above| above.area.covers(layer.area))
                || self.notices().iter().any(|notice| notice.area().covers(layer.area));
            if !is_covered {
                ids.push(layer.id);
            }
        }
        ids
    }

    /// Returns all layers, including hidden ones and menus, from bottom to top.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// Returns the layer with this ID, if there is one.
    pub fn layer(&self, id: u64) -> Option<&Layer> {
        self.layers.iter().find(|layer| layer.id == id)
    }

    /// Inserts `layer` at its place in the stack. Menus go above other layers; then the higher
    /// priority is on top, and then the higher ID.
    pub fn add_layer(&mut self, layer: Layer) {
        let rank = |layer: &Layer| (layer.is_menu, layer.priority, layer.id);
        let index = self.layers.partition_point(|other| rank(other) < rank(&layer));
        self.layers.insert(index, layer);
        self.end_splash_if_drawn();
        self.changed = true;
    }

    /// Removes and returns the layer with this ID. Returns `None` if there is no such layer.
    pub fn remove_layer(&mut self, id: u64) -> Option<Layer> {
        let index = self.layers.iter().position(|layer| layer.id == id)?;
        self.changed = true;
        Some(self.layers.remove(index))
    }

    /// Calls `change` on the layer with this ID, restacks the layer and marks the scene as changed.
    /// Returns the result of `change`, or `None` if there is no such layer.
    pub fn change_layer<T>(&mut self, id: u64, change: impl FnOnce(&mut Layer) -> T) -> Option<T> {
        let mut layer = self.remove_layer(id)?;
        let result = change(&mut layer);
        self.add_layer(layer);
        Some(result)
    }

    /// Draws the source, layers, notices and menus, without the pixel shift against burn-in, into
    /// `canvas`, which must have the panel's size. `empty_shade` is shown in place of a source that
    /// nothing has drawn on yet.
    pub fn compose(&self, canvas: &mut Picture, empty_shade: u8) {
        let notices = self.notices.visible(canvas.size());
        let notice_fills_panel =
            notices.first().is_some_and(|lowest| lowest.picture.size() == canvas.size());
        if !notice_fills_panel {
            if self.is_source_empty {
                canvas.pixels_mut().fill(empty_shade);
            } else {
                canvas.pixels_mut().copy_from_slice(self.source.pixels());
            }
            for layer in self.layers.iter().filter(|layer| !layer.is_menu) {
                layer.draw(canvas);
            }
        }
        for notice in notices {
            notice.draw(canvas, self.now);
        }
        for menu in self.shown_menus() {
            menu.draw(canvas);
        }
    }
}
