//! An open menu on its layer, over everything else.

use embedded_graphics_core::geometry::OriginDimensions;
use paneld_client::{DetailedKey, Layer, Result};
use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::Meaning;
use paneld_core::picture::Picture;
use paneld_pages::menu::{Choice, Context, Controls, Menu, MenuPainter};

use crate::shared::cog_handle::CogHandle;
use crate::shared::keys::action_of;
use crate::shared::live::LiveLayer;

pub struct MenuLayer {
    pub menu: Menu,
    program: &'static str,
    painter: MenuPainter,
    layer: Option<Layer>,
    /// What the daemon has been given.
    shown: Option<Picture>,
    has_woken_the_panel: bool,
}

pub async fn controls(cog: &CogHandle) -> Result<Controls> {
    Ok(Controls::from_key_names(&cog.panel.key_names().await?))
}

impl MenuLayer {
    pub fn new(menu: Menu, program: &'static str) -> Self {
        Self {
            menu,
            program,
            painter: MenuPainter::default(),
            layer: None,
            shown: None,
            has_woken_the_panel: false,
        }
    }

    /// Whether this menu was on top when the key was pressed.
    pub fn gets(&self, key: &DetailedKey) -> bool {
        self.layer.as_ref().is_some_and(|layer| key.key.is_for(layer))
    }

    pub fn press(&mut self, key: &DetailedKey, context: Context<'_>) -> Option<Choice> {
        self.menu.handle_key(Meaning::from_key_name(&key.key.name)?, action_of(&key.key), context)
    }

    /// For a panel that has changed, and may have lost the layer.
    pub fn show_again(&mut self) {
        self.shown = None;
    }

    /// Shows the menu as it is now, and returns when that next changes by itself.
    pub async fn draw(&mut self, live: &LiveLayer, context: Context<'_>) -> Result<Option<Moment>> {
        let (cog, next) = (&live.cog, self.menu.advance(context.now));
        let Some(view) = self.menu.view(context) else { return Ok(None) };
        let (picture, next_step) = self.painter.draw(&view, cog.size(), cog.theme(), context.now);
        if self.shown.as_ref() != Some(&picture) {
            if self.present(cog, &picture).await.is_err() {
                // Its connection may have gone, or the panel have another size.
                self.layer = None;
                self.present(cog, &picture).await?;
            }
            self.shown = Some(picture);
        }
        if !std::mem::replace(&mut self.has_woken_the_panel, true) {
            let _ = cog.panel.wake().await;
        }
        Ok(earliest([next, next_step.map(|at| at.max(context.now + live.min_scroll_interval()))]))
    }

    async fn present(&mut self, cog: &CogHandle, picture: &Picture) -> Result<()> {
        self.layer.take_if(|layer| layer.size() != cog.panel.size());
        let layer = match &mut self.layer {
            Some(layer) => layer,
            none => {
                let mut layer = cog.panel.layer().await?;
                layer.set_menu(true).await?;
                layer.set_program(self.program).await?;
                none.insert(layer)
            }
        };
        layer.pixels_mut().copy_from_slice(picture.pixels());
        layer.present().await
    }

    /// Returns once what was below gets the keys again.
    pub async fn close(self) {
        if let Some(layer) = self.layer {
            let _ = layer.destroy().await;
        }
    }
}
