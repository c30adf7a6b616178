//! From the scene to the picture that the driver is given.

use paneld_config::{CogConfig, PanelConfig};
use paneld_core::idle::Activity;
use paneld_core::picture::{BLACK, Picture, Rect, Rotation};
use paneld_core::scene::Scene;

pub struct Canvas {
    composed: Picture,
    /// The last picture, kept only to tell when the panel is idle.
    before: Option<Picture>,
    turned: Option<Picture>,
}

impl Canvas {
    pub fn new(cog: &CogConfig, panel: &PanelConfig) -> Self {
        let composed = Picture::filled(cog.size(), BLACK);
        let turned =
            (cog.rotation != Rotation::None).then(|| Picture::filled(cog.module.size, BLACK));
        Self {
            before: panel.wakes_on(Activity::Picture).then(|| composed.clone()),
            composed,
            turned,
        }
    }

    /// Tells whether that is a new picture, if the panel needs to know.
    pub fn draw(&mut self, cog: &CogConfig, scene: &mut Scene, is_inverted: bool) -> bool {
        scene.take_changed();
        scene.compose(&mut self.composed, cog.empty_shade(is_inverted));
        let is_new =
            self.before.as_mut().is_some_and(|before| catch_up(before, &self.composed, scene));
        scene.shift(&mut self.composed);
        if let Some(turned) = &mut self.turned {
            self.composed.turn_into(cog.rotation, turned);
        }
        is_new
    }

    /// The right way up for the glass.
    pub fn picture(&self) -> &Picture {
        self.turned.as_ref().unwrap_or(&self.composed)
    }
}

/// Makes `before` like `now`, except under quiet notices. Tells whether that changed it.
fn catch_up(before: &mut Picture, now: &Picture, scene: &Scene) -> bool {
    if before == now {
        return false;
    } else if !scene.notices().iter().any(|notice| notice.is_quiet) {
        before.pixels_mut().copy_from_slice(now.pixels());
        return true;
    }
    let mut has_changed = false;
    for (x, y) in Rect::of(now.size()).dots() {
        if before.row(y)[x] != now.row(y)[x] && !scene.is_quiet_at(x, y) {
            (before.row_mut(y)[x], has_changed) = (now.row(y)[x], true);
        }
    }
    has_changed
}
