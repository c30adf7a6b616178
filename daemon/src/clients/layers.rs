//! Creates, changes and removes the clients' layers in a panel's scene.

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, LayerOwner, OwnerConnection};

use super::limits::{MAX_LAYERS, MAX_LAYERS_PER_CLIENT, check_limit};
use super::{Refusal, Result};
use crate::panel::Panel;
use crate::registry::Registry;

/// Adds a layer without a picture to the panel's scene (its stack of pictures), and returns its id.
/// Fails if `owner` or the panel already has the maximum number of layers.
pub fn create(panel: &Panel, owner: LayerOwner, area: Rect, priority: i32) -> Result<u64> {
    let id = super::new_id();
    let mut scene = panel.scene();
    let owned_count = scene.layers().iter().filter(|layer| layer.owner == owner).count();
    check_limit("layers of one client", owned_count + 1, MAX_LAYERS_PER_CLIENT)?;
    check_limit("layers on one panel", scene.layers().len() + 1, MAX_LAYERS)?;
    scene.add_layer(Layer::new(id, owner, area, priority));
    Ok(id)
}

/// Applies `change` to the layer `id`, wakes the panel's thread, and updates the file that restores
/// the layer after a crash. Fails with `Refusal::Gone` if the layer no longer exists.
pub fn change(
    registry: &Registry,
    panel: &Panel,
    id: u64,
    change: impl FnOnce(&mut Layer),
) -> Result<()> {
    let changed = panel.change_scene(|scene| scene.change_layer(id, change));
    registry.layer_files.update(panel, id);
    changed.ok_or_else(|| Refusal::Gone("the layer has gone; create another".into()))
}

/// Removes the layer `id` if it exists, wakes the panel's thread, and deletes the file that would
/// restore the layer after a crash.
pub fn remove(registry: &Registry, panel: &Panel, id: u64) {
    panel.change_scene(|scene| scene.remove_layer(id));
    registry.layer_files.update(panel, id);
}

/// Returns the ids of the panel's layers for whose owner `matches_owner` returns true.
pub fn ids_by_owner(panel: &Panel, matches_owner: impl Fn(&LayerOwner) -> bool) -> Vec<u64> {
    let scene = panel.scene();
    let layers = scene.layers().iter();
    layers.filter(|layer| matches_owner(&layer.owner)).map(|layer| layer.id).collect()
}

/// Removes, from all panels, the layers that were restored after a crash but have not been
/// returned to a connected client.
pub fn remove_unadopted(registry: &Registry) {
    for panel in registry.panels() {
        for id in ids_by_owner(&panel, |owner| owner.connection == OwnerConnection::Inherited) {
            panel.scene().remove_layer(id);
        }
    }
}
