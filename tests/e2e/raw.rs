//! Plain D-Bus, for what the client library does not let a program do.

use paneld_tests::Service;
use serde::Serialize;
use zbus::connection::Builder;
use zbus::{Connection, DBusError, DynamicType, Message, OwnedObjectPath, Variant, block_on};

pub const NAME: &str = "org.paneld.Paneld1";
pub const ROOT: &str = "/org/paneld/Paneld1";
pub const FRONT: &str = "/org/paneld/Paneld1/panel/front";
pub const MAIN: &str = "/org/paneld/Paneld1/panel/main";

/// The reply, or the last part of the error's name.
pub type CallResult = Result<Message, String>;

pub struct RawConnection(pub Connection);

impl RawConnection {
    pub fn connect(service: &Service) -> Self {
        Self(block_on(Builder::address(service.home.bus_address().as_str()).build()).unwrap())
    }

    /// `member` is like `Cog1.Clear`, or has a standard interface's whole name.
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

    /// An 8x8 layer in the corner of `front`.
    pub fn create_layer(&self) -> Result<OwnedObjectPath, String> {
        let reply = self.call(FRONT, "Cog1.CreateLayer", &(0u32, 0u32, 8u32, 8u32, 0))?;
        Ok(reply.body().deserialize().unwrap())
    }

    /// Calls without waiting for the answer.
    pub fn send(&self, path: &str, member: &str, body: &(impl Serialize + DynamicType)) {
        let (interface, method) = member.split_once('.').unwrap();
        let call = Message::method_call(path, method).destination(NAME);
        let call = call.interface(format!("org.paneld.{interface}")).build(body).unwrap();
        block_on(self.0.send(&call)).unwrap();
    }
}
