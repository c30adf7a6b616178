//! Asks systemd about the service that this process belongs to.

use std::time::Duration;

use zbus::{Connection, OwnedObjectPath, OwnedVariant};

const TIMEOUT: Duration = Duration::from_secs(1);

/// Whether a stop is waiting, in which case no restart follows a crash. Without an answer, none is.
pub async fn is_stopping() -> bool {
    let asking = async {
        let bus = Connection::system().await?;
        let job = property(&bus, "/org/freedesktop/systemd1/unit/self", "Unit", "Job").await?;
        Ok::<_, zbus::Error>(match job.try_into()? {
            (0u32, _) => false,
            (_, path) => {
                let path: OwnedObjectPath = path;
                String::try_from(property(&bus, &path, "Job", "JobType").await?)? == "stop"
            }
        })
    };
    matches!(tokio::time::timeout(TIMEOUT, asking).await, Ok(Ok(true)))
}

async fn property(
    bus: &Connection,
    path: &str,
    of: &str,
    name: &str,
) -> zbus::Result<OwnedVariant> {
    let (systemd, properties) = ("org.freedesktop.systemd1", "org.freedesktop.DBus.Properties");
    let arguments = (format!("{systemd}.{of}"), name);
    bus.call_method(Some(systemd), path, Some(properties), "Get", &arguments)
        .await?
        .body()
        .deserialize()
}
