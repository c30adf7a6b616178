//! Serves one D-Bus connection, to a bus or directly to a client: keeps its objects in step with
//! the panels, emits their signals, and cleans up after clients that disconnect.

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::StreamExt;
use paneld_core::lock;
use paneld_core::scene::{LayerOwner, OwnerConnection};
use zbus::connection::Builder;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, Message, MessageStream, ObjectServer, Variant, fdo};

use super::cog::{Cog, framebuffer_for_dbus};
use super::manager::Manager;
use super::panel::{PanelHandle, PanelInterface};
use super::simulated::Simulated;
use super::tft::Tft;
use super::{MESSAGE_BUS_NAME, PROPERTIES_INTERFACE, ROOT_PATH, layer};
use crate::clients::limits::MAX_WAITING_CALLS;
use crate::panel::{KeyEvent, Origin, Panel};
use crate::registry::Registry;

/// The maximum number of messages that zbus may read ahead of those that are being handled.
const MAX_QUEUED_MESSAGES: NonZeroUsize = NonZeroUsize::new(4).unwrap();
/// The most tokio tasks that may be alive before calls count as piling up. While there are more,
/// the daemon stops reading messages. It allows a few tasks for each client of the simulator's
/// socket.
const MAX_TASKS: usize = MAX_WAITING_CALLS + 4 * super::MAX_DIRECT_CLIENTS + 64;
/// The number of earlier disconnected clients whose names are kept when another disconnects; older
/// names are forgotten. This is far more than can disconnect while one call waits to be handled.
const MAX_DISCONNECTED_NAMES: usize = MAX_TASKS;
/// The user id in a `KeyDetails` signal when no client pressed the key, or its user is not known.
const UNKNOWN_USER: u32 = u32::MAX;

/// The daemon's state for one D-Bus connection, to a bus or directly to a client.
pub struct Endpoint {
    /// The daemon's shared state, which holds the panels.
    pub registry: Arc<Registry>,
    /// The number that identifies this connection within the process, as in
    /// `LayerOwner::connection`.
    pub id: u64,
    /// The panels that currently have an object on this connection.
    exported_panels: tokio::sync::Mutex<Vec<Arc<Panel>>>,
    /// The last value of each property that clients know of, by panel name and property name. Only
    /// a value that differs from it is signalled.
    signalled_values: Mutex<HashMap<(String, &'static str), Variant<'static>>>,
    /// The number of each panel's key events that have been signalled or skipped, by panel name.
    signalled_key_counts: Mutex<HashMap<String, u64>>,
    /// The bus names of the clients that disconnected most recently, newest first.
    disconnected_names: Mutex<VecDeque<String>>,
    /// True once this connection has ended.
    is_closed: AtomicBool,
}

/// Returns the D-Bus object path of `panel`.
fn panel_path(panel: &Panel) -> String {
    format!("{ROOT_PATH}/panel/{}", panel.name())
}

/// The current values of those properties of one D-Bus interface that can change.
struct InterfaceProperties {
    /// The name of the interface, such as `org.paneld.Panel1`.
    interface: &'static str,
    /// The name and current value of each property.
    values: Vec<(&'static str, Variant<'static>)>,
}

/// Returns the current values of all of a panel's properties that can change: first those of
/// `Cog1` or `Tft1`, and then those of `Panel1`.
///
/// `PropertiesChanged` is emitted from this list, so a new property must be added here unless it
/// is constant. A test checks the list against `dbus/org.paneld.Paneld1.xml`.
fn changeable_properties(registry: &Registry, panel: &Panel) -> [InterfaceProperties; 2] {
    let status = panel.status();
    let wishes = panel.wishes();
    let common = InterfaceProperties {
        interface: "org.paneld.Panel1",
        values: vec![
            ("State", status.state.name().into()),
            ("Fault", status.fault.map(|fault| fault.0).unwrap_or_default().into()),
            ("Brightness", u32::from(wishes.light.target()).into()),
        ],
    };
    let specific = match panel.config().cog() {
        Some(_) => InterfaceProperties {
            interface: "org.paneld.Cog1",
            values: vec![
                ("Contrast", u32::from(wishes.contrast).into()),
                ("Inverted", wishes.inverted.into()),
                ("RefreshRate", wishes.fps.into()),
                ("GreyLevels", panel.levels().count().into()),
                ("Theme", panel.theme().name().into()),
                ("Idle", status.is_idle.into()),
                ("Framebuffer", framebuffer_for_dbus(registry, panel).into()),
            ],
        },
        None => InterfaceProperties {
            interface: "org.paneld.Tft1",
            values: vec![
                (
                    "Intervals",
                    status.measurements.millis_by_name().collect::<HashMap<_, _>>().into(),
                ),
                ("Misses", status.measurements.misses.into()),
                ("LastMiss", status.measurements.describe_last_miss().into()),
                ("RealTime", panel.is_real_time.load(Relaxed).into()),
                ("Idle", status.is_idle.into()),
            ],
        },
    };
    [specific, common]
}

impl Endpoint {
    /// Builds the connection with the objects of the manager and all panels already in place, so
    /// that an early call cannot miss them. Returns the endpoint, and the stream of incoming
    /// messages to pass to `serve`.
    pub async fn open(
        mut builder: Builder<'_>,
        registry: Arc<Registry>,
    ) -> zbus::Result<(Arc<Self>, MessageStream)> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let panels = registry.panels();
        let endpoint = Arc::new(Self {
            registry,
            id: NEXT_ID.fetch_add(1, Relaxed),
            exported_panels: panels.clone().into(),
            signalled_values: Mutex::default(),
            signalled_key_counts: Mutex::default(),
            disconnected_names: Mutex::default(),
            is_closed: AtomicBool::new(false),
        });
        for panel in panels {
            endpoint.mark_all_signalled(&panel);
            let path = panel_path(&panel);
            let handle = PanelHandle { endpoint: endpoint.clone(), panel: panel.clone() };
            builder = match panel.config().cog() {
                Some(_) => builder.serve_at(path.clone(), Cog { handle: handle.clone() }),
                None => builder.serve_at(path.clone(), Tft { handle: handle.clone() }),
            };
            if let Some(simulated) = endpoint.simulated_interface(&panel) {
                builder = builder.serve_at(path.clone(), simulated);
            }
            builder = builder.serve_at(path, PanelInterface { handle });
        }
        let messages = builder
            .serve_at(ROOT_PATH, Manager { endpoint: endpoint.clone() })
            .serve_at(ROOT_PATH, fdo::ObjectManager)
            .max_queued(MAX_QUEUED_MESSAGES)
            .build_message_stream()
            .await?;
        Ok((endpoint, messages))
    }

    /// Serves the connection until it ends or fails. Then closes it, and destroys all layers that
    /// were created through it.
    pub async fn serve(self: Arc<Self>, messages: MessageStream) {
        let connection = Connection::from(&messages);
        tokio::select! {
            () = self.watch_messages(&connection, messages) => {}
            _ = self.watch_panels(&connection) => {}
        }
        // Calls that have not been handled yet check this flag, so that they leave no layer behind.
        self.is_closed.store(true, Relaxed);
        let _ = connection.clone().close().await;
        for panel in self.registry.panels() {
            self.destroy_connection_layers(connection.object_server(), &panel).await;
        }
    }

    /// Destroys all layers on `panel` that were created through this connection.
    async fn destroy_connection_layers(&self, server: &ObjectServer, panel: &Panel) {
        let is_from_here = |owner: &LayerOwner| owner.connection == OwnerConnection::Dbus(self.id);
        layer::destroy_by_owner(&self.registry, panel, server, is_from_here).await;
    }

    /// Watches the incoming messages until the connection ends, to detect clients that disconnect
    /// and to throttle a flood of calls. zbus's object server answers the calls, not this method.
    async fn watch_messages(&self, connection: &Connection, mut messages: MessageStream) {
        let metrics = tokio::runtime::Handle::current().metrics();
        while let Some(Ok(message)) = messages.next().await {
            if let Some(name) = disconnected_name(&message) {
                self.on_client_disconnected(connection, name).await;
            }
            // zbus spawns a task for each call, without any limit. It stops reading while this
            // stream is full, so waiting here leaves a flood queued outside the daemon.
            while metrics.num_alive_tasks() > MAX_TASKS {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        }
    }

    /// Records that the client with the bus name `name` has disconnected, and destroys its layers
    /// on all panels.
    async fn on_client_disconnected(&self, connection: &Connection, name: String) {
        let client = LayerOwner { connection: OwnerConnection::Dbus(self.id), name: name.clone() };
        {
            let mut names = lock(&self.disconnected_names);
            names.truncate(MAX_DISCONNECTED_NAMES);
            names.push_front(name);
        }
        let server = connection.object_server();
        for panel in self.registry.panels() {
            layer::destroy_by_owner(&self.registry, &panel, server, |owner| *owner == client).await;
        }
    }

    /// Updates the panels' D-Bus objects and emits their signals (`sync_objects`), at once and
    /// after every change to a panel. Runs until that fails.
    async fn watch_panels(self: &Arc<Self>, connection: &Connection) -> zbus::Result<()> {
        let mut changes = self.registry.changes.subscribe();
        loop {
            self.sync_objects(connection).await?;
            if changes.changed().await.is_err() {
                return Ok(());
            }
        }
    }

    /// Removes and adds panel objects so that they match the current panels, as is needed after a
    /// reload. Then emits the signals for each panel's new key events and changed properties.
    pub async fn sync_objects(self: &Arc<Self>, connection: &Connection) -> zbus::Result<()> {
        let server = connection.object_server();
        let mut exported = self.exported_panels.lock().await;
        let panels = self.registry.panels();
        let contains = |list: &[Arc<Panel>], panel: &Arc<Panel>| {
            list.iter().any(|other| Arc::ptr_eq(panel, other))
        };
        for panel in exported.iter() {
            if !contains(&panels, panel) {
                self.remove_panel_object(server, panel).await?;
            }
        }
        for panel in &panels {
            if !contains(&exported, panel) {
                self.add_panel_object(server, panel).await?;
            }
            for event in self.take_new_key_events(panel) {
                let emitter = SignalEmitter::new(connection, panel_path(panel))?;
                signal_key_event(&emitter, panel, event).await?;
            }
            self.signal_changes(connection, panel).await?;
        }
        *exported = panels;
        Ok(())
    }

    /// Exports the interfaces of a panel that a reload has added.
    async fn add_panel_object(
        self: &Arc<Self>,
        server: &ObjectServer,
        panel: &Arc<Panel>,
    ) -> zbus::Result<()> {
        self.mark_all_signalled(panel);
        let handle = PanelHandle { endpoint: self.clone(), panel: panel.clone() };
        if panel.config().cog().is_some() {
            server.at(panel_path(panel), Cog { handle: handle.clone() }).await?;
        } else {
            server.at(panel_path(panel), Tft { handle: handle.clone() }).await?;
        }
        if let Some(simulated) = self.simulated_interface(panel) {
            server.at(panel_path(panel), simulated).await?;
        }
        server.at(panel_path(panel), PanelInterface { handle }).await?;
        Ok(())
    }

    /// Removes the interfaces of a panel that a reload has removed or replaced, and destroys the
    /// layers that this connection had on it.
    async fn remove_panel_object(
        &self,
        server: &ObjectServer,
        panel: &Arc<Panel>,
    ) -> zbus::Result<()> {
        self.destroy_connection_layers(server, panel).await;
        server.remove::<PanelInterface, _>(panel_path(panel)).await?;
        if panel.config().cog().is_some() {
            server.remove::<Cog, _>(panel_path(panel)).await?;
        } else {
            server.remove::<Tft, _>(panel_path(panel)).await?;
        }
        if self.simulated_interface(panel).is_some() {
            server.remove::<Simulated, _>(panel_path(panel)).await?;
        }
        lock(&self.signalled_values).retain(|(panel_name, _), _| panel_name != panel.name());
        Ok(())
    }

    /// Emits `PropertiesChanged` for those of the panel's properties whose values differ from the
    /// ones last signalled on this connection. Emits nothing if none has changed.
    pub async fn signal_changes(&self, connection: &Connection, panel: &Panel) -> zbus::Result<()> {
        for properties in changeable_properties(&self.registry, panel) {
            let mut changed = HashMap::new();
            for (name, value) in properties.values {
                let is_new = self.record_signalled(panel, name, value.clone());
                if is_new {
                    changed.insert(name, value);
                }
            }
            if changed.is_empty() {
                continue;
            }
            let invalidated = Vec::<&str>::new();
            let body = (properties.interface, changed, invalidated);
            let path = panel_path(panel);
            connection
                .emit_signal(None::<&str>, path, PROPERTIES_INTERFACE, "PropertiesChanged", &body)
                .await?;
        }
        Ok(())
    }

    /// Returns the panel's key events that this connection has not signalled yet, and marks them as
    /// signalled. Events that the panel's bounded buffer has already dropped are skipped silently.
    fn take_new_key_events(&self, panel: &Panel) -> Vec<KeyEvent> {
        let mut counts = lock(&self.signalled_key_counts);
        let count = counts.entry(panel.name().into()).or_default();
        panel.key_events_since(count)
    }

    /// Marks the panel's past key events and current property values as signalled, without
    /// emitting anything, so that a new object signals only what happens from now on.
    fn mark_all_signalled(&self, panel: &Panel) {
        self.take_new_key_events(panel);
        for properties in changeable_properties(&self.registry, panel) {
            for (name, value) in properties.values {
                self.record_signalled(panel, name, value);
            }
        }
    }

    /// Records `value` as the last signalled value of the panel's `property`, and returns true if
    /// it differs from the previous one. Emits nothing.
    ///
    /// Property setters call this to prevent a duplicate signal, because zbus itself emits
    /// `PropertiesChanged` after a setter.
    pub fn record_signalled(
        &self,
        panel: &Panel,
        property: &'static str,
        value: Variant<'static>,
    ) -> bool {
        let key = (panel.name().into(), property);
        let previous = lock(&self.signalled_values).insert(key, value.clone());
        previous != Some(value)
    }

    /// Returns a `Simulated1` interface for `panel`, or `None` unless it is a simulated COG panel.
    fn simulated_interface(&self, panel: &Arc<Panel>) -> Option<Simulated> {
        let simulator = self.registry.simulator.clone()?;
        let is_cog = panel.config().cog().is_some();
        is_cog.then(|| Simulated { simulator, panel: panel.clone() })
    }

    /// Identifies the client that sent the message with this header, by this connection's id and
    /// the sender's bus name. The name is empty on a direct connection, which has no bus.
    pub fn client_of(&self, header: &Header<'_>) -> LayerOwner {
        LayerOwner {
            connection: OwnerConnection::Dbus(self.id),
            name: header.sender().map(ToString::to_string).unwrap_or_default(),
        }
    }

    /// Returns true if `client` is among the last `MAX_DISCONNECTED_NAMES` or so to have left the
    /// bus, or if this whole connection has ended.
    pub fn is_disconnected(&self, client: &LayerOwner) -> bool {
        self.is_closed.load(Relaxed) || lock(&self.disconnected_names).contains(&client.name)
    }
}

/// Emits the signals for one key event, in this order: `KeyDetails` for a COG panel, `Key`, and
/// `RealKey` unless the event came from a client's call of `Press`.
async fn signal_key_event(
    emitter: &SignalEmitter<'_>,
    panel: &Panel,
    event: KeyEvent,
) -> zbus::Result<()> {
    let KeyEvent { key, layers, .. } = &event;
    let action = event.action.name();
    let is_real = event.origin == Origin::Hardware;
    if panel.config().cog().is_none() {
        Tft::key(emitter, key, action, layers).await?;
        if is_real {
            Tft::real_key(emitter, key, action, layers).await?;
        }
        return Ok(());
    }
    let user = match event.origin {
        Origin::Client(Some(user)) => user,
        Origin::Client(None) | Origin::Hardware => UNKNOWN_USER,
    };
    // `KeyDetails` goes first, because it is the signal that menus and pages wait for.
    Cog::key_details(emitter, key, action, layers, is_real, user, event.is_menu_open).await?;
    Cog::key(emitter, key, action, layers).await?;
    if is_real {
        Cog::real_key(emitter, key, action, layers).await?;
    }
    Ok(())
}

/// Returns the bus name that has lost its owner, if `message` is the bus's `NameOwnerChanged`
/// signal for such a name. That is how the bus reports a client's disconnection.
fn disconnected_name(message: &Message) -> Option<String> {
    let header = message.header();
    if header.sender()? != MESSAGE_BUS_NAME || header.member()? != "NameOwnerChanged" {
        return None;
    }
    let (name, _, new_owner): (String, String, String) = message.body().deserialize().ok()?;
    new_owner.is_empty().then_some(name)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::panel::Wishes;
    use crate::storage::Directories;

    /// The published description of the interfaces. An end-to-end test compares it with the
    /// daemon's live introspection data.
    const XML: &str = include_str!("../../../dbus/org.paneld.Paneld1.xml");

    /// Returns the value of the first attribute called `name` in `xml`.
    fn attribute<'a>(xml: &'a str, name: &str) -> &'a str {
        let (_, rest) = xml.split_once(&format!("{name}=\"")).unwrap();
        rest.split_once('"').unwrap().0
    }

    /// Returns `INTERFACE.PROPERTY` for each property in the XML file whose changes the daemon
    /// must signal itself.
    fn declared_properties() -> BTreeSet<String> {
        let mut declared = BTreeSet::new();
        for interface in XML.split("<interface ").skip(1) {
            let interface_name = attribute(interface, "name");
            for property in interface.split("<property ").skip(1) {
                let (tag, rest) = property.split_once('>').unwrap();
                let children =
                    if tag.ends_with('/') { "" } else { rest.split_once("</property>").unwrap().0 };
                let emits = match children.split_once("EmitsChangedSignal") {
                    Some((_, annotation)) => attribute(annotation, "value"),
                    None => "true",
                };
                // A layer's writable properties change only through their setters, after which
                // zbus emits the signal.
                let is_signalled_by_zbus = interface_name == "org.paneld.Layer1"
                    && attribute(tag, "access") == "readwrite";
                if !matches!(emits, "const" | "false") && !is_signalled_by_zbus {
                    declared.insert(format!("{interface_name}.{}", attribute(tag, "name")));
                }
            }
        }
        declared
    }

    /// Returns `INTERFACE.PROPERTY` for each property that `changeable_properties` lists for a COG
    /// panel or a TFT.
    fn listed_properties() -> BTreeSet<String> {
        let directories = Directories { runtime: "unused".into(), state: "unused".into() };
        let (registry, _) = Registry::new(directories);
        let mut listed = BTreeSet::new();
        for model in ["MI12864J-G-7", "MI0650DT-1"] {
            let config = paneld_config::config_for(model).unwrap().panels.remove(0);
            let wishes = Wishes::from_config(&config);
            let panel = Panel::new(config, wishes, registry.changes.clone());
            for properties in changeable_properties(&registry, &panel) {
                for (name, _) in properties.values {
                    listed.insert(format!("{}.{name}", properties.interface));
                }
            }
        }
        listed
    }

    #[test]
    fn exactly_the_properties_that_can_change_are_signalled() {
        let declared = declared_properties();
        let listed = listed_properties();
        let missing: Vec<_> = declared.difference(&listed).collect();
        assert!(missing.is_empty(), "add {missing:?} to `changeable_properties`");
        let surplus: Vec<_> = listed.difference(&declared).collect();
        assert!(surplus.is_empty(), "{surplus:?} are constant or missing in the XML file");
    }
}
