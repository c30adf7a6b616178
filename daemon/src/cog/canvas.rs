//! Composes, shifts and rotates a panel's scene into the picture that the driver sends.

use paneld_config::{CogConfig, PanelConfig};
use paneld_core::idle::Activity;
use paneld_core::picture::{BLACK, Picture, Rect, Rotation};
use paneld_core::scene::Scene;

/// The buffers in which a COG panel's frames are drawn. They are allocated once and reused.
pub struct Canvas {
    /// The scene (the source, layers and notices) as one picture, after the pixel shift against
    /// burn-in but before rotation.
    composed: Picture,
    /// The previous frame before the pixel shift against burn-in, kept only to detect a new picture
    /// for the idle timer. It is `None` if a new picture does not wake this panel.
    previous: Option<Picture>,
    /// A copy of `composed` that is rotated for the glass, or `None` if the panel is not rotated.
    rotated: Option<Picture>,
}

impl Canvas {
    /// Allocates the buffers that this configuration needs, filled with black.
    pub fn new(cog: &CogConfig, panel: &PanelConfig) -> Self {
        let composed = Picture::filled(cog.size(), BLACK);
        let is_rotated = cog.rotation != Rotation::None;
        let rotated = is_rotated.then(|| Picture::filled(cog.module.size, BLACK));
        let previous = panel.wakes_on(Activity::Picture).then(|| composed.clone());
        Self { composed, previous, rotated }
    }

    /// Draws `scene` (the source, layers and notices) into the canvas, and clears the scene's
    /// changed flag.
    ///
    /// Returns true if the picture has changed in a way that counts as activity for the idle timer.
    /// The pixel shift against burn-in and notices marked as quiet do not count, and nothing counts
    /// unless the panel's `wake_on` includes pictures.
    pub fn draw(&mut self, cog: &CogConfig, scene: &mut Scene, is_inverted: bool) -> bool {
        scene.take_changed();
        scene.compose(&mut self.composed, cog.empty_shade(is_inverted));
        let is_new = match &mut self.previous {
            Some(previous) => copy_changes(previous, &self.composed, scene),
            None => false,
        };
        scene.apply_shift(&mut self.composed);
        if let Some(rotated) = &mut self.rotated {
            self.composed.rotate_into(cog.rotation, rotated);
        }
        is_new
    }

    /// Returns the frame that was last drawn, rotated to the orientation of the glass.
    pub fn picture(&self) -> &Picture {
        self.rotated.as_ref().unwrap_or(&self.composed)
    }
}

/// Copies `current` into `previous`, except for the dots where `scene` shows a quiet notice (one
/// that must not wake the panel). Returns true if that changed `previous`.
fn copy_changes(previous: &mut Picture, current: &Picture, scene: &Scene) -> bool {
    if previous == current {
        return false;
    }
    let has_quiet_notice = scene.notices().iter().any(|notice| notice.is_quiet);
    if !has_quiet_notice {
        previous.pixels_mut().copy_from_slice(current.pixels());
        return true;
    }
    let mut has_changed = false;
    for (x, y) in Rect::from_size(current.size()).dots() {
        if previous.row(y)[x] != current.row(y)[x] && !scene.is_quiet_at(x, y) {
            previous.row_mut(y)[x] = current.row(y)[x];
            has_changed = true;
        }
    }
    has_changed
}
