//! The D-Bus interface `org.paneld.Manager1`, which controls the daemon as a whole.

use std::sync::Arc;

use zbus::{Connection, fdo, interface};

use super::endpoint::Endpoint;
use super::error::{Error, Result};

/// The implementation of `org.paneld.Manager1` on the root object of one connection.
pub struct Manager {
    /// The connection on which the root object is exported.
    pub endpoint: Arc<Endpoint>,
}

#[interface(name = "org.paneld.Manager1", introspection_docs = false)]
impl Manager {
    /// Returns the daemon's version number.
    #[zbus(property(emits_changed_signal = "const"))]
    fn version(&self) -> &str {
        env!("CARGO_PKG_VERSION")
    }

    /// Reloads the configuration, and returns when the panels' objects are up to date. An invalid
    /// configuration fails with `InvalidConfiguration` and changes nothing.
    async fn reload(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        let busy = || fdo::Error::LimitsExceeded("too many reloads are waiting; try again".into());
        let receiver = self.endpoint.registry.request_reload().ok_or_else(busy)?;
        let outcome =
            receiver.await.map_err(|_| fdo::Error::Failed("paneld is stopping".into()))?;
        outcome.map_err(|fault| Error::InvalidConfiguration(fault.0))?;
        // The new panels' objects must exist by the time that the caller gets the reply.
        Ok(self.endpoint.sync_objects(connection).await?)
    }
}
