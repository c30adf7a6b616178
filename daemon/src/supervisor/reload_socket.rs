//! Both ends of the Unix socket behind `paneld --reload`.
//!
//! Unlike SIGHUP, `--reload` waits for the result, and unlike panelctl it needs no D-Bus. Each
//! connection is one request. The daemon replies with `SUCCESS_REPLY` or an error message.

use std::io::Read;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use paneld_core::Fault;

use crate::linux::listen_privately;
use crate::registry::Registry;
use crate::storage::Directories;

/// The daemon's reply after a successful reload.
const SUCCESS_REPLY: &str = "reloaded";

/// Binds the reload socket at once, and returns a future that reloads the configuration for each
/// connection and replies with the result. The future ends silently if binding or accepting fails.
/// If the queue of reloads is full, the connection is closed without a reply.
pub fn serve(registry: Arc<Registry>) -> impl Future<Output = ()> {
    let listener = listen_privately(&registry.directories.reload_socket());
    async move {
        let Ok(listener) = listener else { return };
        while let Ok((client, _)) = listener.accept().await {
            let Some(receiver) = registry.request_reload() else { continue };
            let received = receiver.await;
            let writable = client.writable().await;
            let (Ok(outcome), Ok(())) = (received, writable) else { continue };
            let reply = match &outcome {
                Ok(()) => SUCCESS_REPLY,
                Err(Fault(message)) => message,
            };
            let _ = client.try_write(reply.as_bytes());
        }
    }
}

/// Asks the running daemon to reload its configuration, and blocks until it has replied. Fails if
/// the daemon cannot be reached, is too busy, or rejects the configuration.
pub fn request_reload(directories: &Directories) -> Result<(), Fault> {
    let path = directories.reload_socket();
    let mut reply = String::new();
    let read = UnixStream::connect(&path).and_then(|mut daemon| daemon.read_to_string(&mut reply));
    if let Err(error) = read {
        return Err(Fault(format!(
            "{}: {error}; see that paneld runs, and ask as root or as its user",
            path.display()
        )));
    }
    match &*reply {
        SUCCESS_REPLY => Ok(()),
        "" => Err(Fault("paneld is stopping, or has too many reloads waiting; try again".into())),
        _ => Err(Fault(reply)),
    }
}
