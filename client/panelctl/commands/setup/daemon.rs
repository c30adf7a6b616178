//! The calls that setup makes to the daemon. Each call connects anew, because setup may start or
//! reload the daemon between them.

use embedded_graphics_core::primitives::Rectangle;
use paneld_client::blocking::{Client, Layer, Panel};
use paneld_client::{Bus, Result, StackKind, State, Status};
use paneld_core::picture::Levels;
use paneld_setup::LoadedPanel;

use crate::shared::cog_handle::warn_if_dark;
use crate::shared::geometry::to_core_size;
use crate::shared::test_pattern;

/// The name of the layer on which `panelctl pages` draws.
const PAGES_PROGRAM: &str = "panelctl pages";

/// The daemon on one bus. Setup never lets D-Bus start it, since that would be a change that the
/// user has not seen.
pub struct Daemon(pub Bus);

impl Daemon {
    fn client(&self) -> Result<Client> {
        Client::connect_if_running(self.0.clone())
    }

    fn panel(&self, name: &str) -> Result<Panel> {
        self.client()?.panel(name)
    }

    /// Returns the daemon's panels, or `None` if it cannot be asked.
    pub fn panels(&self) -> Option<Vec<LoadedPanel>> {
        let statuses = self.client().ok()?.status().ok()?;
        let describe = |status: Status| LoadedPanel {
            is_off: matches!(status.state, State::Off | State::Stopping),
            name: status.name,
        };
        Some(statuses.into_iter().map(describe).collect())
    }

    pub fn reload(&self) -> Result<()> {
        self.client()?.reload()
    }

    /// Switches the panel on, and waits until it is on or has failed.
    pub fn switch_on(&self, name: &str) -> Result<()> {
        self.panel(name)?.set_power(true)
    }

    pub fn reinitialize(&self, name: &str) -> Result<()> {
        self.panel(name)?.reinitialize()
    }

    /// Wakes the panel, and shows the test pattern until the returned layer is destroyed.
    pub fn show_test_pattern(&self, name: &str) -> Result<Layer> {
        let panel = self.panel(name)?;
        let status = panel.status()?;
        warn_if_dark(&status, Some(name));
        panel.wake()?;
        let levels = Levels::from_count(status.cog().map_or(2, |cog| cog.grey_levels));
        let picture = test_pattern::draw(to_core_size(panel.size()), levels);
        let area = Rectangle { size: panel.size(), ..Rectangle::zero() };
        let mut layer = panel.create_layer(area, i32::MAX)?;
        layer.set_program("panelctl setup")?;
        // Only a menu lies over the notices.
        layer.set_menu(true)?;
        layer.pixels_mut().copy_from_slice(picture.pixels());
        layer.present()?;
        Ok(layer)
    }

    /// Returns true if the status pages have drawn on the panel.
    pub fn shows_pages(&self, name: &str) -> bool {
        let stack = self.panel(name).and_then(|panel| panel.stack()).unwrap_or_default();
        let mut layers = stack.iter().filter(|entry| entry.kind == StackKind::Layer);
        layers.any(|layer| layer.visible && layer.program == PAGES_PROGRAM)
    }
}
