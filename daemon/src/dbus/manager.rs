//! `org.paneld.Manager1`. The interfaces are documented in `dbus/org.paneld.Paneld1.xml`.

use std::sync::Arc;

use zbus::{Connection, fdo, interface};

use super::endpoint::Endpoint;
use super::error::{Error, Result};

pub struct Manager(pub Arc<Endpoint>);

#[interface(name = "org.paneld.Manager1", introspection_docs = false)]
impl Manager {
    #[zbus(property(emits_changed_signal = "const"))]
    fn version(&self) -> &str {
        env!("CARGO_PKG_VERSION")
    }

    async fn reload(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        let busy = || fdo::Error::LimitsExceeded("too many reloads are waiting; try again".into());
        let outcome = self.0.registry.reload().ok_or_else(busy)?.await;
        let outcome = outcome.map_err(|_| fdo::Error::Failed("paneld is stopping".into()))?;
        outcome.map_err(|fault| Error::InvalidConfiguration(fault.0))?;
        // The new panels must be there by the time that the caller looks.
        Ok(self.0.update_objects(connection).await?)
    }
}
