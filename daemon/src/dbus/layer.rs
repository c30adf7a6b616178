//! `org.paneld.Layer1`, and the coming and going of layers.

use std::sync::Arc;

use paneld_core::picture::Rect;
use paneld_core::scene::LayerOwner;
use paneld_core::theme::Theme;
use zbus::message::Header;
use zbus::{ObjectServer, OwnedObjectPath, fdo, interface};

use super::ROOT;
use super::endpoint::Endpoint;
use super::error::Result;
use super::panel::PanelHandle;
use crate::clients::limits::{MAX_NAME_BYTES, check_limit};
use crate::clients::{layers, receive_picture};
use crate::panel::Panel;
use crate::registry::Registry;

fn path(id: u64) -> String {
    format!("{ROOT}/layer/{id}")
}

pub fn area_for_dbus(Rect { x, y, size }: Rect) -> (u32, u32, u32, u32) {
    (x as u32, y as u32, size.width as u32, size.height as u32)
}

pub async fn create(
    handle: &PanelHandle,
    server: &ObjectServer,
    header: &Header<'_>,
    area: Rect,
    priority: i32,
) -> Result<OwnedObjectPath> {
    let id = layers::create(&handle.panel, handle.endpoint.sender(header), area, priority)?;
    offer(handle, server, id).await?;
    Ok(OwnedObjectPath::try_from(path(id))?)
}

/// Gives a layer of the scene its object.
async fn offer(handle: &PanelHandle, server: &ObjectServer, id: u64) -> Result<()> {
    let PanelHandle { endpoint, panel } = handle;
    let gone = || fdo::Error::UnknownObject("the panel has gone; look it up again".into());
    let found = panel.scene().layer(id).map(|layer| (layer.owner.clone(), layer.area));
    let (owner, area) = found.ok_or_else(gone)?;
    let added =
        server.at(path(id), Layer { handle: handle.clone(), id, owner: owner.clone(), area }).await;
    // The client, or the panel, may have gone while this call waited its turn.
    if added.is_err() || endpoint.is_disconnected(&owner) || panel.status().ended {
        destroy(&endpoint.registry, panel, server, id).await;
        added?;
        return Err(gone().into());
    }
    endpoint.registry.layer_files.note(panel, id);
    Ok(())
}

/// Offers the layers that a crashed process left to those of their owners that are `present`.
pub async fn adopt(endpoint: &Arc<Endpoint>, server: &ObjectServer, present: &[String]) {
    for panel in endpoint.registry.panels() {
        let waits = |owner: &LayerOwner| {
            owner.connection == LayerOwner::INHERITED && present.contains(&owner.name)
        };
        for id in layers::owned(&panel, waits) {
            panel.scene().change_layer(id, |layer| layer.owner.connection = endpoint.id);
            let _ = offer(
                &PanelHandle { endpoint: endpoint.clone(), panel: panel.clone() },
                server,
                id,
            )
            .await;
        }
    }
}

async fn destroy(registry: &Registry, panel: &Panel, server: &ObjectServer, id: u64) {
    layers::remove(registry, panel, id);
    let _ = server.remove::<Layer, _>(path(id)).await;
}

/// Destroys the layers of `panel` whose owners are `chosen`.
pub async fn destroy_all(
    registry: &Registry,
    panel: &Panel,
    server: &ObjectServer,
    chosen: impl Fn(&LayerOwner) -> bool,
) {
    for id in layers::owned(panel, chosen) {
        destroy(registry, panel, server, id).await;
    }
}

struct Layer {
    handle: PanelHandle,
    id: u64,
    owner: LayerOwner,
    area: Rect,
}

impl Layer {
    fn check_owner(&self, header: Option<&Header<'_>>) -> fdo::Result<()> {
        if header.is_some_and(|header| self.handle.endpoint.sender(header) == self.owner) {
            Ok(())
        } else {
            Err(fdo::Error::AccessDenied(
                "only a layer's creator may touch it; create your own".into(),
            ))
        }
    }

    fn change(&self, change: impl FnOnce(&mut paneld_core::scene::Layer)) -> fdo::Result<()> {
        Ok(layers::change(&self.handle.endpoint.registry, &self.handle.panel, self.id, change)?)
    }

    fn read<T: Default>(&self, read: impl FnOnce(&paneld_core::scene::Layer) -> T) -> T {
        self.handle.panel.scene().layer(self.id).map(read).unwrap_or_default()
    }
}

#[interface(name = "org.paneld.Layer1", introspection_docs = false)]
impl Layer {
    #[zbus(property(emits_changed_signal = "const"))]
    fn panel(&self) -> &str {
        self.handle.panel.name()
    }

    #[zbus(property(emits_changed_signal = "const"))]
    fn area(&self) -> (u32, u32, u32, u32) {
        area_for_dbus(self.area)
    }

    #[zbus(property)]
    fn program(&self) -> String {
        self.read(|layer| layer.program.clone())
    }

    #[zbus(property)]
    fn set_program(
        &self,
        program: String,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        check_limit("bytes of a program's name", program.len(), MAX_NAME_BYTES)?;
        self.change(|layer| layer.program = program)
    }

    #[zbus(property)]
    fn visible(&self) -> bool {
        self.read(|layer| layer.visible)
    }

    #[zbus(property)]
    fn set_visible(
        &self,
        visible: bool,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.visible = visible)
    }

    #[zbus(property)]
    fn priority(&self) -> i32 {
        self.read(|layer| layer.priority)
    }

    #[zbus(property)]
    fn set_priority(
        &self,
        priority: i32,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.priority = priority)
    }

    #[zbus(property)]
    fn menu(&self) -> bool {
        self.read(|layer| layer.is_a_menu)
    }

    #[zbus(property)]
    fn set_menu(
        &self,
        is_a_menu: bool,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.is_a_menu = is_a_menu)
    }

    fn present(&self, pixels: &[u8], #[zbus(header)] header: Header<'_>) -> fdo::Result<()> {
        self.check_owner(Some(&header))?;
        let (size, levels) = (self.area.size, self.handle.panel.levels());
        let picture = receive_picture(size, pixels, size, Theme::Light, levels)?;
        self.change(|layer| layer.picture = Some(picture))
    }

    async fn destroy(
        &self,
        #[zbus(header)] header: Header<'_>,
        #[zbus(object_server)] server: &ObjectServer,
    ) -> fdo::Result<()> {
        self.check_owner(Some(&header))?;
        destroy(&self.handle.endpoint.registry, &self.handle.panel, server, self.id).await;
        Ok(())
    }
}
