//! One connection, to a bus or straight to a client, and the objects on it.

use std::collections::{HashMap, VecDeque};
use std::num::NonZeroUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::StreamExt;
use paneld_core::lock;
use paneld_core::scene::LayerOwner;
use zbus::connection::Builder;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, Message, MessageStream, Variant, fdo};

use super::cog::Cog;
use super::manager::Manager;
use super::panel::{AnyPanel, PanelHandle};
use super::simulated::Simulated;
use super::tft::Tft;
use super::{ROOT, layer};
use crate::clients::limits::MAX_WAITING_CALLS;
use crate::panel::{KeyEvent, Origin, Panel};
use crate::registry::Registry;

/// Messages that may be read ahead of those being answered.
const READ_AHEAD: NonZeroUsize = NonZeroUsize::new(4).unwrap();
/// More tasks than this mean that calls are piling up. Direct clients take a few each.
const MAX_TASKS: usize = MAX_WAITING_CALLS + 4 * super::MAX_DIRECT_CLIENTS + 64;
/// Far more than can leave while one call waits its turn.
const MAX_DISCONNECTED_NAMES: usize = MAX_TASKS;

pub struct Endpoint {
    pub registry: Arc<Registry>,
    pub id: u64,
    /// The panels that have objects.
    offered: tokio::sync::Mutex<Vec<Arc<Panel>>>,
    /// The values that clients have heard, by panel and property.
    told: Mutex<HashMap<(String, &'static str), Variant<'static>>>,
    /// How many of each panel's key events have been signalled.
    signalled_key_counts: Mutex<HashMap<String, u64>>,
    departed: Mutex<VecDeque<String>>,
    closed: AtomicBool,
}

fn path(panel: &Panel) -> String {
    format!("{ROOT}/panel/{}", panel.name())
}

/// The properties that change, by interface.
fn changing(
    endpoint: &Endpoint,
    panel: &Panel,
) -> [(&'static str, Vec<(&'static str, Variant<'static>)>); 2] {
    let (status, wishes) = (panel.status(), panel.wishes());
    let any = vec![
        ("State", status.state.name().into()),
        ("Fault", status.fault.map(|fault| fault.0).unwrap_or_default().into()),
        ("Brightness", u32::from(wishes.light.target()).into()),
    ];
    let own = match panel.config().cog() {
        Some(_) => (
            "org.paneld.Cog1",
            vec![
                ("Contrast", u32::from(wishes.contrast).into()),
                ("Inverted", wishes.inverted.into()),
                ("RefreshRate", wishes.fps.into()),
                ("GreyLevels", panel.levels().count().into()),
                ("Theme", panel.theme().name().into()),
                ("Idle", status.is_idle.into()),
                ("Framebuffer", endpoint.framebuffer(panel).into()),
            ],
        ),
        None => (
            "org.paneld.Tft1",
            vec![
                ("Intervals", status.measurements.named().collect::<HashMap<_, _>>().into()),
                ("Misses", status.measurements.misses.into()),
                ("LastMiss", status.measurements.describe_last_miss().into()),
                ("RealTime", panel.real_time.load(Relaxed).into()),
                ("Idle", status.is_idle.into()),
            ],
        ),
    };
    [own, ("org.paneld.Panel1", any)]
}

impl Endpoint {
    /// Connects with every object in place, so that no early call goes astray.
    pub async fn open(
        mut builder: Builder<'_>,
        registry: Arc<Registry>,
    ) -> zbus::Result<(Arc<Self>, MessageStream)> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let panels = registry.panels();
        let endpoint = Arc::new(Self {
            registry,
            id: NEXT_ID.fetch_add(1, Relaxed),
            offered: panels.clone().into(),
            told: Mutex::default(),
            signalled_key_counts: Mutex::default(),
            departed: Mutex::default(),
            closed: AtomicBool::new(false),
        });
        for panel in panels {
            endpoint.mark_all_signalled(&panel);
            let (path, handle) =
                (path(&panel), PanelHandle { endpoint: endpoint.clone(), panel: panel.clone() });
            builder = match panel.config().cog() {
                Some(_) => builder.serve_at(path.clone(), Cog(handle.clone())),
                None => builder.serve_at(path.clone(), Tft(handle.clone())),
            };
            if let Some(simulated) = endpoint.simulated(&panel) {
                builder = builder.serve_at(path.clone(), simulated);
            }
            builder = builder.serve_at(path, AnyPanel(handle));
        }
        let builder =
            builder.serve_at(ROOT, Manager(endpoint.clone())).serve_at(ROOT, fdo::ObjectManager);
        Ok((endpoint, builder.max_queued(READ_AHEAD).build_message_stream().await?))
    }

    /// Serves until the connection ends.
    pub async fn serve(self: Arc<Self>, messages: MessageStream) {
        let connection = Connection::from(&messages);
        tokio::select! {
            () = self.watch_messages(&connection, messages) => {}
            _ = self.watch_panels(&connection) => {}
        }
        // Calls that are still waiting their turn must not leave a layer behind.
        self.closed.store(true, Relaxed);
        let _ = connection.clone().close().await;
        for panel in self.registry.panels() {
            layer::destroy_all(&self.registry, &panel, connection.object_server(), |owner| {
                owner.connection == self.id
            })
            .await;
        }
    }

    /// The object server answers the calls; this only sees every message go by.
    async fn watch_messages(&self, connection: &Connection, mut messages: MessageStream) {
        let runtime = tokio::runtime::Handle::current().metrics();
        while let Some(Ok(message)) = messages.next().await {
            if let Some(name) = departure(&message) {
                self.on_client_disconnected(connection, name).await;
            }
            // zbus starts a task for each call, however many there are. It reads no further while
            // this stream is full, so waiting here leaves a flood queued outside the daemon.
            while runtime.num_alive_tasks() > MAX_TASKS {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        }
    }

    async fn on_client_disconnected(&self, connection: &Connection, name: String) {
        let owner = LayerOwner { connection: self.id, name: name.clone() };
        {
            let mut departed = lock(&self.departed);
            departed.truncate(MAX_DISCONNECTED_NAMES);
            departed.push_front(name);
        }
        for panel in self.registry.panels() {
            layer::destroy_all(&self.registry, &panel, connection.object_server(), |other| {
                *other == owner
            })
            .await;
        }
    }

    async fn watch_panels(self: &Arc<Self>, connection: &Connection) -> zbus::Result<()> {
        let mut changes = self.registry.changes.subscribe();
        loop {
            self.update_objects(connection).await?;
            if changes.changed().await.is_err() {
                return Ok(());
            }
        }
    }

    /// Adds and removes objects as a reload has panels, and signals what changed.
    pub async fn update_objects(self: &Arc<Self>, connection: &Connection) -> zbus::Result<()> {
        let server = connection.object_server();
        let mut offered = self.offered.lock().await;
        let panels = self.registry.panels();
        let among = |panel: &Arc<Panel>, list: &[Arc<Panel>]| {
            list.iter().any(|other| Arc::ptr_eq(panel, other))
        };
        for gone in offered.iter().filter(|panel| !among(panel, &panels)) {
            layer::destroy_all(&self.registry, gone, server, |owner| owner.connection == self.id)
                .await;
            server.remove::<AnyPanel, _>(path(gone)).await?;
            match gone.config().cog() {
                Some(_) => server.remove::<Cog, _>(path(gone)).await?,
                None => server.remove::<Tft, _>(path(gone)).await?,
            };
            if self.simulated(gone).is_some() {
                server.remove::<Simulated, _>(path(gone)).await?;
            }
            lock(&self.told).retain(|(name, _), _| name != gone.name());
        }
        for panel in &panels {
            if !among(panel, &offered) {
                self.mark_all_signalled(panel);
                let handle = PanelHandle { endpoint: self.clone(), panel: panel.clone() };
                match panel.config().cog() {
                    Some(_) => _ = server.at(path(panel), Cog(handle.clone())).await?,
                    None => _ = server.at(path(panel), Tft(handle.clone())).await?,
                }
                if let Some(simulated) = self.simulated(panel) {
                    server.at(path(panel), simulated).await?;
                }
                server.at(path(panel), AnyPanel(handle)).await?;
            }
            let events = panel.key_events_since(
                lock(&self.signalled_key_counts).entry(panel.name().into()).or_default(),
            );
            for event in events {
                signal_key(&SignalEmitter::new(connection, path(panel))?, panel, event).await?;
            }
            self.signal_changes(connection, panel).await?;
        }
        *offered = panels;
        Ok(())
    }

    pub async fn signal_changes(&self, connection: &Connection, panel: &Panel) -> zbus::Result<()> {
        for (interface, properties) in changing(self, panel) {
            let news: HashMap<_, _> = properties
                .into_iter()
                .filter(|(name, value)| self.record_signalled(panel, name, value.clone()))
                .collect();
            if !news.is_empty() {
                let body = (interface, news, Vec::<&str>::new());
                let properties = "org.freedesktop.DBus.Properties";
                connection
                    .emit_signal(None::<&str>, path(panel), properties, "PropertiesChanged", &body)
                    .await?;
            }
        }
        Ok(())
    }

    fn mark_all_signalled(&self, panel: &Panel) {
        panel.key_events_since(
            lock(&self.signalled_key_counts).entry(panel.name().into()).or_default(),
        );
        for (name, value) in
            changing(self, panel).into_iter().flat_map(|(_, properties)| properties)
        {
            self.record_signalled(panel, name, value);
        }
    }

    /// Notes that clients are hearing of a value, and tells whether it is new to them. Setters
    /// call this, because zbus signals their values itself.
    pub fn record_signalled(
        &self,
        panel: &Panel,
        property: &'static str,
        value: Variant<'static>,
    ) -> bool {
        lock(&self.told).insert((panel.name().into(), property), value.clone()) != Some(value)
    }

    fn simulated(&self, panel: &Arc<Panel>) -> Option<Simulated> {
        let simulator =
            self.registry.simulator.clone().filter(|_| panel.config().cog().is_some())?;
        Some(Simulated(simulator, panel.clone()))
    }

    /// The path of the built-in framebuffer, or nothing.
    pub fn framebuffer(&self, panel: &Panel) -> String {
        self.registry.framebuffer(panel).map(|path| path.display().to_string()).unwrap_or_default()
    }

    pub fn sender(&self, header: &Header<'_>) -> LayerOwner {
        LayerOwner {
            connection: self.id,
            name: header.sender().map(ToString::to_string).unwrap_or_default(),
        }
    }

    pub fn is_disconnected(&self, owner: &LayerOwner) -> bool {
        self.closed.load(Relaxed) || lock(&self.departed).contains(&owner.name)
    }
}

async fn signal_key(
    emitter: &SignalEmitter<'_>,
    panel: &Panel,
    event: KeyEvent,
) -> zbus::Result<()> {
    let (key, action, layers) = (&event.key, event.action.name(), &event.layers);
    let (is_real, user) = match event.origin {
        Origin::Switch => (true, None),
        Origin::Client(user) => (false, user),
    };
    if panel.config().cog().is_none() {
        Tft::key(emitter, key, action, layers).await?;
        return if is_real { Tft::real_key(emitter, key, action, layers).await } else { Ok(()) };
    }
    // Menus and pages wait for this one, so it goes first.
    let user = user.unwrap_or(u32::MAX);
    Cog::key_details(emitter, key, action, layers, is_real, user, event.is_a_menu_open).await?;
    Cog::key(emitter, key, action, layers).await?;
    if is_real { Cog::real_key(emitter, key, action, layers).await } else { Ok(()) }
}

/// The name of a client that the bus says has left.
fn departure(message: &Message) -> Option<String> {
    let header = message.header();
    if header.sender()? != "org.freedesktop.DBus" || header.member()? != "NameOwnerChanged" {
        return None;
    }
    let (name, _, new_owner): (String, String, String) = message.body().deserialize().ok()?;
    new_owner.is_empty().then_some(name)
}
