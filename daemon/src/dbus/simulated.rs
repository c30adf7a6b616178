//! The D-Bus interface `org.paneld.Simulated1`, which only the simulator's COG panels have.

use std::sync::Arc;

use paneld_core::cog::decoder::Glass;
use zbus::{fdo, interface};

use super::cog::picture_for_dbus;
use crate::panel::Panel;
use crate::simulator::Simulator;

/// The implementation of `org.paneld.Simulated1` for one simulated COG panel.
pub struct Simulated {
    pub simulator: Arc<Simulator>,
    pub panel: Arc<Panel>,
}

#[interface(name = "org.paneld.Simulated1", introspection_docs = false)]
impl Simulated {
    /// Returns the width, height and pixels of the picture that is decoded from the bytes sent to
    /// the simulated controller, with the panel's rotation undone. Fails if the panel has not
    /// started yet.
    #[zbus(out_args("width", "height", "pixels"))]
    fn glass(&self) -> fdo::Result<(u32, u32, Vec<u8>)> {
        let config = self.panel.config();
        let name = self.panel.name();
        let picture = self
            .simulator
            .with_sim_panel(name, |sim_panel| sim_panel.glass.as_ref().map(Glass::picture));
        let (Some(picture), Some(cog)) = (picture, config.cog()) else {
            return Err(fdo::Error::Failed("the panel has not started yet".into()));
        };
        Ok(picture_for_dbus(&picture.rotated(cog.rotation.inverse())))
    }
}
