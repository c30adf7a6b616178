//! From the scene to the picture that the driver is given.

use paneld_config::CogConfig;
use paneld_core::idle::Activity;
use paneld_core::picture::{BLACK, Picture, Rotation};
use paneld_core::scene::Scene;

pub struct Canvas {
    composed: Picture,
    /// The last picture, kept only to tell when the panel is idle.
    before: Option<Picture>,
    turned: Option<Picture>,
}

impl Canvas {
    pub fn new(cog: &CogConfig) -> Self {
        let composed = Picture::filled(cog.size(), BLACK);
        let turned =
            (cog.rotation != Rotation::None).then(|| Picture::filled(cog.module.size, BLACK));
        Self { before: cog.wakes_on(Activity::Picture).then(|| composed.clone()), composed, turned }
    }

    /// Tells whether that is a new picture, if the panel needs to know.
    pub fn draw(&mut self, cog: &CogConfig, scene: &mut Scene, is_inverted: bool) -> bool {
        scene.take_changed();
        scene.compose(&mut self.composed, cog.empty_shade(is_inverted));
        let before = self.before.as_mut().filter(|before| **before != self.composed);
        let is_new =
            before.map(|before| before.pixels_mut().copy_from_slice(self.composed.pixels()));
        scene.shift(&mut self.composed);
        if let Some(turned) = &mut self.turned {
            self.composed.turn_into(cog.rotation, turned);
        }
        is_new.is_some()
    }

    /// The right way up for the glass.
    pub fn picture(&self) -> &Picture {
        self.turned.as_ref().unwrap_or(&self.composed)
    }
}
