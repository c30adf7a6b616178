//! `paneld --reload`, which unlike SIGHUP waits for the outcome, and unlike panelctl needs no D-Bus.

use std::io::Read;
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use paneld_core::Fault;

use crate::linux::listen_privately;
use crate::registry::Registry;
use crate::storage::Folders;

const DONE: &str = "reloaded";

/// The task that takes each connection for a request.
pub fn serve(registry: Arc<Registry>) -> impl Future<Output = ()> {
    let listener = listen_privately(&registry.folders.reload_socket());
    async move {
        let Ok(listener) = listener else { return };
        while let Ok((asker, _)) = listener.accept().await {
            let Some(outcome) = registry.reload() else { continue };
            if let (Ok(outcome), Ok(())) = (outcome.await, asker.writable().await) {
                let _ = asker
                    .try_write(outcome.map_or_else(|fault| fault.0, |()| DONE.into()).as_bytes());
            }
        }
    }
}

pub fn ask(folders: &Folders) -> Result<(), Fault> {
    let (path, mut answer) = (folders.reload_socket(), String::new());
    UnixStream::connect(&path).and_then(|mut daemon| daemon.read_to_string(&mut answer)).map_err(
        |error| {
            Fault(format!(
                "{}: {error}; see that paneld runs, and ask as root or as its user",
                path.display()
            ))
        },
    )?;
    match &*answer {
        DONE => Ok(()),
        "" => Err(Fault("paneld is stopping, or has too many reloads waiting; try again".into())),
        _ => Err(Fault(answer)),
    }
}
