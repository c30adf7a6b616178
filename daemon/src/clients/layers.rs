//! Making, changing and removing layers, and who owns them.

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, LayerOwner};

use super::limits::{MAX_LAYERS, MAX_LAYERS_PER_CLIENT, check_limit};
use super::{Refusal, Result};
use crate::panel::Panel;
use crate::registry::Registry;

/// Returns its id.
pub fn create(panel: &Panel, owner: LayerOwner, area: Rect, priority: i32) -> Result<u64> {
    let id = super::new_id();
    let mut scene = panel.scene();
    let owned = scene.layers().iter().filter(|layer| layer.owner == owner).count();
    check_limit("layers of one client", owned + 1, MAX_LAYERS_PER_CLIENT)?;
    check_limit("layers on one panel", scene.layers().len() + 1, MAX_LAYERS)?;
    scene.add_layer(Layer::new(id, owner, area, priority));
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
pub fn remove_unadopted(registry: &Registry) {
    for panel in registry.panels() {
        for id in owned(&panel, |owner| owner.connection == LayerOwner::INHERITED) {
            panel.scene().remove_layer(id);
        }
    }
}
