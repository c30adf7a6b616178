//! A file in the runtime folder for each layer, from which the next process shows it after a crash.
//!
//! A file that is lost or cut short costs only that: its client makes the layer anew.

use std::fs;
use std::path::PathBuf;

use paneld_core::picture::{Picture, Rect, Size};
use paneld_core::scene::{Layer, LayerOwner};
use serde::{Deserialize, Serialize};

use super::folders::Folders;
use crate::panel::Panel;

/// The first line, as a JSON array: the panel, the owner, the area, the priority, whether it is
/// visible, the program, which release 0.2 left out, and whether it is a menu, which 0.3 did.
/// The pixels follow, if there are any yet.
#[derive(Serialize, Deserialize)]
struct Head(
    String,
    String,
    [usize; 4],
    i32,
    bool,
    #[serde(default)] String,
    #[serde(default)] bool,
);

/// It has no folder where no process can take over.
#[derive(Default)]
pub struct LayerFiles(Option<PathBuf>);

impl LayerFiles {
    /// Puts the layers of the `resumed` panels back into their scenes, and starts afresh.
    pub fn take_over(folders: &Folders, resumed: &[&Panel]) -> Self {
        let folder = folders.layers();
        for (name, path) in paneld_linux::list(&folder) {
            let read = |bytes: Vec<u8>| parse(name.parse().ok()?, &bytes, resumed);
            if let Some((panel, layer)) = fs::read(path).ok().and_then(read) {
                panel.scene().add_layer(layer);
            }
        }
        let _ = fs::remove_dir_all(&folder);
        Self(fs::create_dir(&folder).ok().map(|()| folder))
    }

    /// Brings the file of a layer up to date, or removes it if the layer has gone.
    pub fn note(&self, panel: &Panel, id: u64) {
        let Some(path) = self.0.as_ref().map(|folder| folder.join(id.to_string())) else { return };
        let bytes = panel.scene().layer(id).and_then(|layer| format(panel, layer));
        if bytes.is_none_or(|bytes| fs::write(&path, bytes).is_err()) {
            let _ = fs::remove_file(&path);
        }
    }
}

fn format(panel: &Panel, layer: &Layer) -> Option<Vec<u8>> {
    let Rect { x, y, size } = layer.area;
    let area = [x, y, size.width, size.height];
    let (owner, program) = (layer.owner.name.clone(), layer.program.clone());
    let head = Head(
        panel.name().into(),
        owner,
        area,
        layer.priority,
        layer.visible,
        program,
        layer.is_a_menu,
    );
    let pixels = layer.picture.as_ref().map_or(&[][..], Picture::pixels);
    Some([&serde_json::to_vec(&head).ok()?[..], b"\n", pixels].concat())
}

/// The x, y, width and height from a file, unless they lie beyond the panel.
pub fn checked_area(panel: Size, [x, y, width, height]: [usize; 4]) -> Option<Rect> {
    let fits = x.saturating_add(width) <= panel.width && y.saturating_add(height) <= panel.height;
    fits.then_some(Rect { x, y, size: Size::new(width, height) })
}

fn parse<'a>(id: u64, bytes: &[u8], panels: &[&'a Panel]) -> Option<(&'a Panel, Layer)> {
    let (head, pixels) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')? + 1);
    let Head(panel, name, area, priority, visible, program, is_a_menu) =
        serde_json::from_slice(head).ok()?;
    let panel = panels.iter().find(|own| own.name() == panel)?;
    let area = checked_area(panel.config().size(), area)?;
    let picture = Picture::from_pixels(area.size, pixels.into());
    let owner = LayerOwner { connection: LayerOwner::INHERITED, name };
    Some((panel, Layer { id, owner, program, area, priority, visible, is_a_menu, picture }))
}
