//! The D-Bus interface `org.paneld.Layer1`, and the creation and destruction of layer objects.

use std::sync::Arc;

use paneld_core::picture::Rect;
use paneld_core::scene::{Layer, LayerOwner, OwnerConnection};
use paneld_core::theme::Theme;
use zbus::message::Header;
use zbus::{ObjectServer, OwnedObjectPath, fdo, interface};

use super::ROOT_PATH;
use super::endpoint::Endpoint;
use super::error::Result;
use super::panel::PanelHandle;
use crate::clients::limits::{MAX_NAME_BYTES, check_limit};
use crate::clients::{convert_client_picture, layers};
use crate::panel::Panel;
use crate::registry::Registry;

/// Returns the D-Bus object path of the layer `id`.
fn layer_path(id: u64) -> String {
    format!("{ROOT_PATH}/layer/{id}")
}

/// Converts a rectangle into its D-Bus form: x, y, width and height.
pub fn area_for_dbus(Rect { x, y, size }: Rect) -> (u32, u32, u32, u32) {
    (x as u32, y as u32, size.width as u32, size.height as u32)
}

/// Creates a layer that the sender of `header` owns, exports its D-Bus object, and returns the
/// object's path. Fails if a limit on layers is reached, or if the client or the panel has gone.
pub async fn create(
    handle: &PanelHandle,
    server: &ObjectServer,
    header: &Header<'_>,
    area: Rect,
    priority: i32,
) -> Result<OwnedObjectPath> {
    let id = layers::create(&handle.panel, handle.endpoint.client_of(header), area, priority)?;
    export(handle, server, id).await?;
    Ok(OwnedObjectPath::try_from(layer_path(id))?)
}

/// Exports a D-Bus object for the layer `id`, which the panel already has, and writes the file that
/// restores it after a crash. Destroys the layer and fails if the export fails, its owner has
/// disconnected, or the panel has stopped.
async fn export(handle: &PanelHandle, server: &ObjectServer, id: u64) -> Result<()> {
    let PanelHandle { endpoint, panel } = handle;
    let gone = || fdo::Error::UnknownObject("the panel has gone; look it up again".into());
    let found = panel.scene().layer(id).map(|layer| (layer.owner.clone(), layer.area));
    let (owner, area) = found.ok_or_else(gone)?;
    let interface = LayerInterface { handle: handle.clone(), id, owner: owner.clone(), area };
    let added = server.at(layer_path(id), interface).await;
    // The client may have disconnected, or the panel stopped, while this call was queued.
    if added.is_err() || endpoint.is_disconnected(&owner) || panel.status().has_ended {
        destroy(&endpoint.registry, panel, server, id).await;
        added?;
        return Err(gone().into());
    }
    endpoint.registry.layer_files.update(panel, id);
    Ok(())
}

/// Moves each layer that was restored after a crash to this connection and exports its object, if
/// the layer's owner is among `connected_names`, the names that are now on the bus. The other
/// restored layers are left as they are, and one whose export fails is destroyed.
pub async fn adopt_inherited(
    endpoint: &Arc<Endpoint>,
    server: &ObjectServer,
    connected_names: &[String],
) {
    for panel in endpoint.registry.panels() {
        let is_adoptable = |owner: &LayerOwner| {
            owner.connection == OwnerConnection::Inherited && connected_names.contains(&owner.name)
        };
        for id in layers::ids_by_owner(&panel, is_adoptable) {
            panel.scene().change_layer(id, |layer| {
                layer.owner.connection = OwnerConnection::Dbus(endpoint.id);
            });
            let handle = PanelHandle { endpoint: endpoint.clone(), panel: panel.clone() };
            let _ = export(&handle, server, id).await;
        }
    }
}

/// Removes the layer `id` from the panel, together with its D-Bus object and the file that would
/// restore it after a crash.
async fn destroy(registry: &Registry, panel: &Panel, server: &ObjectServer, id: u64) {
    layers::remove(registry, panel, id);
    let _ = server.remove::<LayerInterface, _>(layer_path(id)).await;
}

/// Destroys each layer of `panel`, and its D-Bus object, for whose owner `matches_owner` returns
/// true.
pub async fn destroy_by_owner(
    registry: &Registry,
    panel: &Panel,
    server: &ObjectServer,
    matches_owner: impl Fn(&LayerOwner) -> bool,
) {
    for id in layers::ids_by_owner(panel, matches_owner) {
        destroy(registry, panel, server, id).await;
    }
}

/// The implementation of `org.paneld.Layer1` for one layer. The layer itself is in its panel's
/// `Scene`.
struct LayerInterface {
    /// The layer's panel, and the connection on which the layer is exported.
    handle: PanelHandle,
    /// The layer's id, which is also the last part of its object path.
    id: u64,
    /// The client that created the layer, which is the only one that may change it.
    owner: LayerOwner,
    /// The part of the panel that the layer covers, which never changes.
    area: Rect,
}

impl LayerInterface {
    /// Fails with `AccessDenied` unless `header` is that of a message from the layer's owner.
    fn check_owner(&self, header: Option<&Header<'_>>) -> fdo::Result<()> {
        if header.is_some_and(|header| self.handle.endpoint.client_of(header) == self.owner) {
            Ok(())
        } else {
            Err(fdo::Error::AccessDenied(
                "only a layer's creator may touch it; create your own".into(),
            ))
        }
    }

    /// Applies `change` to the layer, wakes the panel's thread, and updates the file that restores
    /// the layer after a crash. Fails if the layer no longer exists.
    fn change(&self, change: impl FnOnce(&mut Layer)) -> fdo::Result<()> {
        Ok(layers::change(&self.handle.endpoint.registry, &self.handle.panel, self.id, change)?)
    }

    /// Returns the result of calling `read` on the layer, or the default value if the layer no
    /// longer exists.
    fn read<T: Default>(&self, read: impl FnOnce(&Layer) -> T) -> T {
        self.handle.panel.scene().layer(self.id).map(read).unwrap_or_default()
    }
}

#[interface(name = "org.paneld.Layer1", introspection_docs = false)]
impl LayerInterface {
    /// Returns the name of the layer's panel.
    #[zbus(property(emits_changed_signal = "const"))]
    fn panel(&self) -> &str {
        self.handle.panel.name()
    }

    /// Returns the layer's x, y, width and height, in dots.
    #[zbus(property(emits_changed_signal = "const"))]
    fn area(&self) -> (u32, u32, u32, u32) {
        area_for_dbus(self.area)
    }

    /// Returns the name of the program that draws the layer, or an empty string if none was set.
    #[zbus(property)]
    fn program(&self) -> String {
        self.read(|layer| layer.program.clone())
    }

    /// Sets the program name that `ListStack` reports for the layer. Fails if the caller is not the
    /// layer's owner, or the name is longer than `MAX_NAME_BYTES`.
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

    /// Returns the layer's `Visible` property, which is true unless its owner has hidden it.
    #[zbus(property)]
    fn visible(&self) -> bool {
        self.read(|layer| layer.visible)
    }

    /// Shows or hides the layer. Fails if the caller is not the layer's owner.
    #[zbus(property)]
    fn set_visible(
        &self,
        visible: bool,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.visible = visible)
    }

    /// Returns the layer's priority. A layer with a higher priority lies on top.
    #[zbus(property)]
    fn priority(&self) -> i32 {
        self.read(|layer| layer.priority)
    }

    /// Sets the layer's priority, where a higher one lies on top. Fails if the caller is not the
    /// layer's owner.
    #[zbus(property)]
    fn set_priority(
        &self,
        priority: i32,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.priority = priority)
    }

    /// Returns true if the layer is a menu, which lies over all notices and other layers while it
    /// is shown. The top menu that is shown takes all keys.
    #[zbus(property)]
    fn menu(&self) -> bool {
        self.read(|layer| layer.is_menu)
    }

    /// Sets whether the layer is a menu, which lies over all notices and other layers while it is
    /// shown. The top menu that is shown takes all keys. Fails if the caller is not the layer's
    /// owner.
    #[zbus(property)]
    fn set_menu(
        &self,
        is_menu: bool,
        #[zbus(header)] header: Option<Header<'_>>,
    ) -> fdo::Result<()> {
        self.check_owner(header.as_ref())?;
        self.change(|layer| layer.is_menu = is_menu)
    }

    /// Replaces the layer's picture with `pixels`, which has one byte for each dot of the layer's
    /// area and is dithered to the shades that the panel can show. Fails if the caller is not the
    /// layer's owner, or the length is wrong.
    fn present(&self, pixels: &[u8], #[zbus(header)] header: Header<'_>) -> fdo::Result<()> {
        self.check_owner(Some(&header))?;
        let size = self.area.size;
        let levels = self.handle.panel.levels();
        let picture = convert_client_picture(size, pixels, size, Theme::Light, levels)?;
        self.change(|layer| layer.picture = Some(picture))
    }

    /// Removes the layer and its D-Bus object. Fails if the caller is not the layer's owner.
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
