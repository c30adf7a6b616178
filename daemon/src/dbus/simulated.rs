//! `org.paneld.Simulated1`, which only the simulator's small panels have.

use std::sync::Arc;

use paneld_core::cog::decoder::Glass;
use zbus::{fdo, interface};

use super::cog::picture_for_dbus;
use crate::panel::Panel;
use crate::simulator::Simulator;

pub struct Simulated(pub Arc<Simulator>, pub Arc<Panel>);

#[interface(name = "org.paneld.Simulated1", introspection_docs = false)]
impl Simulated {
    #[zbus(out_args("width", "height", "pixels"))]
    fn glass(&self) -> fdo::Result<(u32, u32, Vec<u8>)> {
        let (Self(simulator, panel), config) = (self, self.1.config());
        let glass =
            simulator.with(panel.name(), |station| station.glass.as_ref().map(Glass::picture));
        let (glass, cog) = glass
            .zip(config.cog())
            .ok_or(fdo::Error::Failed("the panel has not started yet".into()))?;
        Ok(picture_for_dbus(&glass.turned(cog.rotation.reversed())))
    }
}
