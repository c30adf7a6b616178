//! Lists the menus, notices and layers that lie over a panel's source, for `ListStack`.

use std::time::Duration;

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, OwnerConnection};
use paneld_linux::clock;

use crate::panel::Panel;

/// The description of one notice or layer that lies over a panel's source (the framebuffer that it
/// mirrors).
pub struct Entry {
    /// The kind of entry: `"notice"` or `"layer"`. A menu is a layer.
    pub kind: &'static str,
    /// The id of the notice or layer.
    pub id: u64,
    /// The name of the notice, or the D-Bus name of the layer's owner.
    pub name: String,
    /// The name of the program that posted the notice or draws the layer, or empty if unknown.
    pub program: String,
    /// The priority among entries of the same kind. A higher one lies on top.
    pub priority: i32,
    /// The part of the panel that the entry covers.
    pub area: Rect,
    /// False for a layer that is hidden or has no picture yet. Being covered by another entry does
    /// not make this false.
    pub is_visible: bool,
    /// The time until a notice expires, or `None` for a layer or a notice without a timeout.
    pub time_left: Option<Duration>,
}

/// Returns everything that lies over the panel's source (the framebuffer that it mirrors), from top
/// to bottom: the menus, then the notices, then the other layers.
pub fn list(panel: &Panel) -> Vec<Entry> {
    let now = clock::now();
    let scene = panel.scene_now();
    let notices = scene.notices().iter().rev().map(|notice| Entry {
        kind: "notice",
        id: notice.id,
        name: notice.name.clone(),
        program: notice.program.clone(),
        priority: notice.priority,
        area: notice.area(),
        is_visible: true,
        time_left: notice.expires_at.map(|until| until.saturating_duration_since(now)),
    });
    let layer_entry = |layer: &Layer| Entry {
        kind: "layer",
        id: layer.id,
        name: layer.owner.name.clone(),
        program: match layer.owner.connection {
            OwnerConnection::Demo => "the simulator's demo".into(),
            _ => layer.program.clone(),
        },
        priority: layer.priority,
        area: layer.area,
        is_visible: layer.shown_picture().is_some(),
        time_left: None,
    };
    let menus = scene.layers().iter().rev().filter(|layer| layer.is_menu).map(layer_entry);
    let layers = scene.layers().iter().rev().filter(|layer| !layer.is_menu).map(layer_entry);
    menus.chain(notices).chain(layers).collect()
}
