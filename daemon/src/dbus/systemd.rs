//! Queries systemd over D-Bus about the service that this process belongs to.

use std::time::Duration;

use zbus::{Connection, OwnedObjectPath, OwnedVariant};

/// The maximum time to wait for systemd to say whether the service is stopping.
const TIMEOUT: Duration = Duration::from_secs(1);
/// systemd's name on the bus, which is also the prefix of its interface names.
const SYSTEMD: &str = "org.freedesktop.systemd1";

/// Returns true if systemd has a stop job for this service, in which case no restart follows a
/// crash. Returns false if there is no such job, or if the query fails or times out.
pub async fn is_stopping() -> bool {
    matches!(tokio::time::timeout(TIMEOUT, has_stop_job()).await, Ok(Ok(true)))
}

/// Asks systemd whether this process's unit has a job of the type `stop`. Has no timeout.
async fn has_stop_job() -> zbus::Result<bool> {
    let bus = Connection::system().await?;
    let job = get_property(&bus, "/org/freedesktop/systemd1/unit/self", "Unit", "Job").await?;
    let (job_id, job_path): (u32, OwnedObjectPath) = job.try_into()?;
    // The id 0 means that the unit has no job.
    if job_id == 0 {
        return Ok(false);
    }
    let job_type = String::try_from(get_property(&bus, &job_path, "Job", "JobType").await?)?;
    Ok(job_type == "stop")
}

/// Reads the property `name` of systemd's object at `path`. `interface` is the last part of the
/// interface's name, such as `Unit` for `org.freedesktop.systemd1.Unit`.
async fn get_property(
    bus: &Connection,
    path: &str,
    interface: &str,
    name: &str,
) -> zbus::Result<OwnedVariant> {
    let arguments = (format!("{SYSTEMD}.{interface}"), name);
    let properties = Some(super::PROPERTIES_INTERFACE);
    let reply = bus.call_method(Some(SYSTEMD), path, properties, "Get", &arguments).await?;
    reply.body().deserialize()
}
