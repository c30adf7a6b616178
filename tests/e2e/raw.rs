//! A plain D-Bus connection to the daemon, for calls that the client library would not make.

use std::collections::HashMap;

use futures_util::{FutureExt, StreamExt};
use paneld_tests::{Service, wait_until};
use serde::Serialize;

use zbus::{
    Connection, DBusError, DynamicType, Message, MessageStream, OwnedObjectPath, Variant, block_on,
};

/// The daemon's name on the bus.
pub const NAME: &str = "org.paneld.Paneld1";
/// The object path of the daemon's manager.
pub const ROOT: &str = "/org/paneld/Paneld1";
/// The object path of the panel named `front`.
pub const FRONT: &str = "/org/paneld/Paneld1/panel/front";
/// The object path of the panel named `main`.
pub const MAIN: &str = "/org/paneld/Paneld1/panel/main";

/// The reply to a method call, or the last part of the D-Bus error's name, such as `InvalidArgs`.
pub type CallResult = Result<Message, String>;

/// A D-Bus connection that sends the daemon whatever it is given, without checking it.
pub struct RawConnection(pub Connection);

impl RawConnection {
    /// Opens a new connection to the daemon of `service`, through its private bus or socket.
    pub fn connect(service: &Service) -> Self {
        Self(service.open_connection())
    }

    /// Disconnects, as a client that exits does.
    pub fn close(self) {
        block_on(self.0.close()).unwrap();
    }

    /// Starts to queue the daemon's `PropertiesChanged` signals.
    pub fn record_property_changes(self) -> PropertyChanges {
        let messages = MessageStream::from(&self.0);
        if self.0.is_bus() {
            let bus = Some("org.freedesktop.DBus");
            let rule = "type='signal',member='PropertiesChanged'";
            block_on(self.0.call_method(bus, "/", bus, "AddMatch", &rule)).unwrap();
        } else {
            // Once the simulator has answered a connection, it sends that every signal.
            self.call(ROOT, "org.freedesktop.DBus.Peer.Ping", &()).unwrap();
        }
        PropertyChanges(messages)
    }

    /// Calls a method of the object at `path`, and waits for the reply. `member` names the
    /// interface and the method: like `Cog1.Clear` for paneld's own interfaces, and in full for
    /// standard ones.
    pub fn call(
        &self,
        path: &str,
        member: &str,
        body: &(impl Serialize + DynamicType),
    ) -> CallResult {
        let prefix = if member.starts_with("org.") { "" } else { "org.paneld." };
        let member = format!("{prefix}{member}");
        let (interface, method) = member.rsplit_once('.').unwrap();
        let call = self.0.call_method(Some(NAME), path, Some(interface), method, body);
        block_on(call).map_err(|error| {
            let name = match error {
                zbus::Error::MethodError(name, ..) => name.to_string(),
                zbus::Error::FDO(error) => error.name().to_string(),
                other => panic!("{other}"),
            };
            name.rsplit('.').next().unwrap().into()
        })
    }

    /// Sets a property of the object at `path`. `property` is written like `Panel1.Brightness`.
    pub fn set(
        &self,
        path: &str,
        property: &str,
        value: impl Into<Variant<'static>>,
    ) -> CallResult {
        let (interface, property) = property.split_once('.').unwrap();
        let body = (format!("org.paneld.{interface}"), property, value.into());
        self.call(path, "org.freedesktop.DBus.Properties.Set", &body)
    }

    /// Creates an 8x8 layer in the top left corner of the panel `front`. Returns its object path,
    /// or the last part of the D-Bus error's name.
    pub fn create_layer(&self) -> Result<OwnedObjectPath, String> {
        let reply = self.call(FRONT, "Cog1.CreateLayer", &(0u32, 0u32, 8u32, 8u32, 0))?;
        Ok(reply.body().deserialize().unwrap())
    }

    /// Sends a method call without waiting for the reply. `member` is written like `Cog1.Clear`.
    pub fn send(&self, path: &str, member: &str, body: &(impl Serialize + DynamicType)) {
        let (interface, method) = member.split_once('.').unwrap();
        let call = Message::method_call(path, method).destination(NAME);
        let call = call.interface(format!("org.paneld.{interface}")).build(body).unwrap();
        block_on(self.0.send(&call)).unwrap();
    }
}

/// A queue of the daemon's `PropertiesChanged` signals, through which a test can see a state that
/// is too brief to poll for.
pub struct PropertyChanges(MessageStream);

impl PropertyChanges {
    /// Waits until a signal has announced `value` for the boolean `property`, and drops the signals
    /// before that one. Panics after a minute.
    #[track_caller]
    pub fn wait_for(&mut self, property: &str, value: bool) {
        type Body<'a> = (String, HashMap<String, Variant<'a>>, Vec<String>);
        wait_until(&format!("{property} is announced as {value}"), || {
            let Some(next) = self.0.next().now_or_never() else { return false };
            let message = next.expect("the connection has closed").unwrap();
            if message.header().member().is_none_or(|member| member != "PropertiesChanged") {
                return false;
            }
            let body = message.body();
            let (_interface, changed, _invalidated): Body<'_> = body.deserialize().unwrap();
            changed.get(property) == Some(&Variant::from(value))
        });
    }
}
