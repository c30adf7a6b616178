//! All that lies over a panel's source.

use std::time::Duration;

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, LayerOwner};
use paneld_linux::clock;

use crate::panel::Panel;

pub struct Entry {
    /// `notice` or `layer`.
    pub kind: &'static str,
    pub id: u64,
    /// A notice's name, or that of a layer's owner on D-Bus.
    pub name: String,
    pub program: String,
    pub priority: i32,
    pub area: Rect,
    pub is_visible: bool,
    pub time_left: Option<Duration>,
}

/// From the top.
pub fn list(panel: &Panel) -> Vec<Entry> {
    let (now, scene) = (clock::now(), panel.scene_now());
    let notices = scene.notices().iter().rev().map(|notice| Entry {
        kind: "notice",
        id: notice.id,
        name: notice.name.clone(),
        program: notice.program.clone(),
        priority: notice.priority,
        area: notice.area(),
        is_visible: true,
        time_left: notice.until.map(|until| until.saturating_duration_since(now)),
    });
    let entry = |layer: &Layer| Entry {
        kind: "layer",
        id: layer.id,
        name: layer.owner.name.clone(),
        program: match layer.owner.connection {
            LayerOwner::DEMO => "the simulator's demo".into(),
            _ => layer.program.clone(),
        },
        priority: layer.priority,
        area: layer.area,
        is_visible: layer.shown().is_some(),
        time_left: None,
    };
    let layers = |are_menus| {
        scene.layers().iter().rev().filter(move |layer| layer.is_a_menu == are_menus).map(entry)
    };
    layers(true).chain(notices).chain(layers(false)).collect()
}
