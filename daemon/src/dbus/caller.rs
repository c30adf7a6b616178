//! Who has made a call.

use tokio::sync::Semaphore;
use tokio::time::timeout;
use zbus::Connection;
use zbus::message::Header;

/// The bus's answers queue behind any flood of calls, which is read only while few calls are waiting.
static QUESTIONS: Semaphore = Semaphore::const_new(32);

/// `None` if the caller has left, or in a flood of calls.
pub async fn user(connection: &Connection, header: &Header<'_>) -> Option<u32> {
    if !connection.is_bus() {
        // Only this user and root can reach the simulator's socket.
        return Some(rustix::process::geteuid().as_raw());
    }
    let (_turn, the_bus) = (QUESTIONS.try_acquire().ok()?, Some("org.freedesktop.DBus"));
    let sender = header.sender()?.as_str();
    let question = connection.call_method(
        the_bus,
        "/org/freedesktop/DBus",
        the_bus,
        "GetConnectionUnixUser",
        &sender,
    );
    timeout(super::TIMEOUT, question).await.ok()?.ok()?.body().deserialize().ok()
}
