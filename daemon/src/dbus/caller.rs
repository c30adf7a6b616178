//! Finds the Unix user who made a D-Bus call.

use tokio::sync::Semaphore;
use tokio::time::timeout;
use zbus::Connection;
use zbus::message::Header;

use super::{MESSAGE_BUS_NAME, MESSAGE_BUS_PATH, TIMEOUT};

/// The limit on the user id lookups that may be waiting for the bus at the same time.
///
/// The bus's replies queue behind any flood of calls, and the daemon reads that flood only while
/// few calls are waiting. Too many waiting lookups would therefore block their own replies. A
/// lookup beyond the limit fails at once.
static LOOKUP_PERMITS: Semaphore = Semaphore::const_new(32);

/// Returns the Unix user id of the client that sent the message with this header. On a direct
/// connection (the simulator's socket, without a bus), returns the daemon's own user id.
///
/// Returns `None` if the client has disconnected, the bus fails or does not reply in time, or too
/// many lookups are waiting, as in a flood of calls.
pub async fn user_id(connection: &Connection, header: &Header<'_>) -> Option<u32> {
    if !connection.is_bus() {
        // Only the daemon's own user and root can reach the simulator's socket.
        return Some(rustix::process::geteuid().as_raw());
    }
    let _permit = LOOKUP_PERMITS.try_acquire().ok()?;
    let sender = header.sender()?.as_str();
    let bus = Some(MESSAGE_BUS_NAME);
    let call = connection.call_method(bus, MESSAGE_BUS_PATH, bus, "GetConnectionUnixUser", &sender);
    let Ok(Ok(reply)) = timeout(TIMEOUT, call).await else { return None };
    reply.body().deserialize().ok()
}
