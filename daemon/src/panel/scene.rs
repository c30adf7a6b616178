//! What a COG shows: the source, the clients' layers over it, and a notice over them all.

use crate::clock::Moment;
use crate::picture::{Picture, Rect};

/// A client of the daemon: the connection that it came over, and its name there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Owner {
    pub link: u64,
    pub name: String,
}

impl Owner {
    /// The links of the simulator's demo, and of a client that a crashed process was serving.
    pub const DEMO: u64 = u64::MAX;
    pub const INHERITED: u64 = u64::MAX - 1;
}

pub struct Layer {
    pub id: u64,
    pub owner: Owner,
    pub area: Rect,
    pub priority: i32,
    pub visible: bool,
    /// Nothing is shown until the first picture.
    pub picture: Option<Picture>,
}

/// A whole-panel picture that outlives its sender.
#[derive(Clone)]
pub struct Notice {
    pub picture: Picture,
    pub until: Option<Moment>,
}

pub struct Scene {
    source: Picture,
    /// From bottom to top.
    layers: Vec<Layer>,
    notice: Option<Notice>,
    changed: bool,
}

impl Scene {
    pub fn new(source: Picture) -> Self {
        Self { source, layers: Vec::new(), notice: None, changed: false }
    }

    /// Whether anything was changed since the last call.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub fn set_source(&mut self, picture: &Picture) {
        self.source.pixels_mut().copy_from_slice(picture.pixels());
        self.changed = true;
    }

    pub fn notice(&self) -> Option<&Notice> {
        self.notice.as_ref()
    }

    pub fn set_notice(&mut self, notice: Option<Notice>) {
        self.notice = notice;
        self.changed = true;
    }

    /// Takes down a notice whose time is up, and returns the end of one that stays.
    pub fn expire(&mut self, now: Moment) -> Option<Moment> {
        let until = self.notice.as_ref()?.until?;
        if until <= now {
            self.set_notice(None);
        }
        (until > now).then_some(until)
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    pub fn layer(&self, id: u64) -> Option<&Layer> {
        self.layers.iter().find(|layer| layer.id == id)
    }

    /// Of two layers with the same priority, the one with the higher id is on top.
    pub fn add_layer(&mut self, layer: Layer) {
        let rank = |layer: &Layer| (layer.priority, layer.id);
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

    pub fn compose(&self, canvas: &mut Picture) {
        let bottom = self.notice.as_ref().map_or(&self.source, |notice| &notice.picture);
        canvas.pixels_mut().copy_from_slice(bottom.pixels());
        for layer in self.layers.iter().filter(|layer| layer.visible && self.notice.is_none()) {
            if let Some(picture) = &layer.picture {
                canvas.blit(picture, layer.area.x, layer.area.y);
            }
        }
    }
}
