//! Keeps a file for each layer in the runtime directory, so that the next process can show the
//! layer again after a crash.
//!
//! A file is named after its layer's id, and holds a line of JSON followed by the pixels. A lost or
//! truncated file does little harm, because the client then creates its layer again.

use std::fs;
use std::path::PathBuf;

use paneld_core::picture::{Picture, Rect, Size};
use paneld_core::scene::{Layer, LayerOwner, OwnerConnection};
use serde::{Deserialize, Serialize};

use super::directories::Directories;
use crate::panel::Panel;

/// The first line of a layer file. This is a tuple struct because the line is a JSON array. The
/// pixels follow the line, if the layer has a picture yet.
#[derive(Serialize, Deserialize)]
struct LayerHeader(
    /// The name of the layer's panel.
    String,
    /// The D-Bus name of the layer's owner.
    String,
    /// The layer's x, y, width and height, in dots.
    [usize; 4],
    /// The layer's priority.
    i32,
    /// True if the layer is visible.
    bool,
    /// The name of the program that draws the layer. Release 0.2 did not write this field.
    #[serde(default)]
    String,
    /// True if the layer is a menu. Release 0.3 did not write this field.
    #[serde(default)]
    bool,
);

/// The files from which the next process restores the layers after a crash. The default value
/// writes no files.
#[derive(Default)]
pub struct LayerFiles {
    /// The directory of the files. This is `None` if nothing is restored after a crash, as in the
    /// simulator, or if the directory could not be created.
    directory: Option<PathBuf>,
}

impl LayerFiles {
    /// Gives the layers that a crashed process left back to the `resumed` panels, which are those
    /// that carry on from that process without a restart. Then empties the directory of layer
    /// files, so layers of other panels and invalid files are dropped silently.
    ///
    /// Returns the handle through which this process writes its own layer files.
    pub fn restore(directories: &Directories, resumed: &[&Panel]) -> Self {
        let directory = directories.layers_dir();
        for (file_name, path) in paneld_linux::list_directory(&directory) {
            let Ok(bytes) = fs::read(path) else { continue };
            let Ok(id) = file_name.parse() else { continue };
            if let Some((panel, layer)) = decode(id, &bytes, resumed) {
                panel.scene().add_layer(layer);
            }
        }
        let _ = fs::remove_dir_all(&directory);
        match fs::create_dir(&directory) {
            Ok(()) => Self { directory: Some(directory) },
            Err(_) => Self::default(),
        }
    }

    /// Writes the file from which the layer `id` is restored after a crash. Deletes the file
    /// instead if the layer no longer exists or the write fails. Does nothing if no files are kept,
    /// as in the simulator.
    pub fn update(&self, panel: &Panel, id: u64) {
        let Some(directory) = &self.directory else { return };
        let path = directory.join(id.to_string());
        let bytes = panel.scene().layer(id).and_then(|layer| encode(panel, layer));
        let is_written = match bytes {
            Some(bytes) => fs::write(&path, bytes).is_ok(),
            None => false,
        };
        if !is_written {
            let _ = fs::remove_file(&path);
        }
    }
}

/// Returns the contents of the file for `layer`, or `None` if its header cannot be serialised.
fn encode(panel: &Panel, layer: &Layer) -> Option<Vec<u8>> {
    let Rect { x, y, size } = layer.area;
    let header = LayerHeader(
        panel.name().into(),
        layer.owner.name.clone(),
        [x, y, size.width, size.height],
        layer.priority,
        layer.visible,
        layer.program.clone(),
        layer.is_menu,
    );
    let json = serde_json::to_vec(&header).ok()?;
    let pixels = layer.picture.as_ref().map_or(&[][..], Picture::pixels);
    Some([&json[..], b"\n", pixels].concat())
}

/// Converts an x, y, width and height from a file into a rectangle. Returns `None` if the
/// rectangle extends beyond a panel of `panel_size`.
pub fn checked_area(panel_size: Size, [x, y, width, height]: [usize; 4]) -> Option<Rect> {
    let fits = x.saturating_add(width) <= panel_size.width
        && y.saturating_add(height) <= panel_size.height;
    fits.then_some(Rect { x, y, size: Size::new(width, height) })
}

/// Splits the contents of a layer or notice file into its first line and the pixels after it.
/// Returns `None` if there is no newline.
pub fn split_header(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let newline = bytes.iter().position(|byte| *byte == b'\n')?;
    Some(bytes.split_at(newline + 1))
}

/// Parses the contents of the file of the layer `id`, and returns the layer together with the
/// panel that it belongs to. The layer's connection is `OwnerConnection::Inherited`.
///
/// Returns `None` if the header is invalid, its panel is not in `panels`, or the layer does not fit
/// that panel. Missing or truncated pixels give a layer without a picture.
fn decode<'a>(id: u64, bytes: &[u8], panels: &[&'a Panel]) -> Option<(&'a Panel, Layer)> {
    let (header, pixels) = split_header(bytes)?;
    let LayerHeader(panel_name, owner_name, area, priority, visible, program, is_menu) =
        serde_json::from_slice(header).ok()?;
    let panel = panels.iter().find(|panel| panel.name() == panel_name)?;
    let area = checked_area(panel.config().size(), area)?;
    let picture = Picture::from_pixels(area.size, pixels.into());
    let owner = LayerOwner { connection: OwnerConnection::Inherited, name: owner_name };
    Some((panel, Layer { id, owner, program, area, priority, visible, is_menu, picture }))
}
