//! Making, changing and removing layers, and who owns them.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, LayerOwner};
use paneld_linux::clock;

use super::limits::{MAX_LAYERS, MAX_LAYERS_OF_A_CLIENT, at_most};
use super::{Refusal, Result};
use crate::panel::Panel;
use crate::registry::Registry;

/// Starts at the time, so that an id from before a restart never names another layer.
static NEXT_ID: LazyLock<AtomicU64> =
    LazyLock::new(|| AtomicU64::new(clock::now().as_micros() as u64));

/// Returns its id.
pub fn create(panel: &Panel, owner: LayerOwner, area: Rect, priority: i32) -> Result<u64> {
    let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
    let mut scene = panel.scene();
    let owned = scene.layers().iter().filter(|layer| layer.owner == owner).count();
    at_most("layers of one client", owned + 1, MAX_LAYERS_OF_A_CLIENT)?;
    at_most("layers on one panel", scene.layers().len() + 1, MAX_LAYERS)?;
    scene.add_layer(Layer { id, owner, area, priority, visible: true, picture: None });
    Ok(id)
}

pub fn change(
    registry: &Registry,
    panel: &Panel,
    id: u64,
    change: impl FnOnce(&mut Layer),
) -> Result<()> {
    let changed = panel.change_scene(|scene| scene.change_layer(id, change));
    registry.layer_files.note(panel, id);
    changed.ok_or_else(|| Refusal::Gone("the layer has gone; create another".into()))
}

pub fn remove(registry: &Registry, panel: &Panel, id: u64) {
    panel.change_scene(|scene| scene.remove_layer(id));
    registry.layer_files.note(panel, id);
}

/// The ids of the layers whose owners are `chosen`.
pub fn owned(panel: &Panel, chosen: impl Fn(&LayerOwner) -> bool) -> Vec<u64> {
    let scene = panel.scene();
    scene.layers().iter().filter(|layer| chosen(&layer.owner)).map(|layer| layer.id).collect()
}

/// Removes those that a crashed process left, and that no client has taken back.
pub fn drop_orphans(registry: &Registry) {
    for panel in registry.panels() {
        for id in owned(&panel, |owner| owner.connection == LayerOwner::INHERITED) {
            panel.scene().remove_layer(id);
        }
    }
}
