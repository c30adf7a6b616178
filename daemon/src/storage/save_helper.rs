//! Saves the settings from outside the service's sandbox.
//!
//! A folder that was read-only when the sandbox was made stays so inside it for good. systemd
//! starts this helper in a new sandbox for each connection to its socket.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use super::folders::Folders;
use super::settings;

const SOCKET: &str = "/run/paneld-save.socket";
/// Short enough for the service's stop.
const TIMEOUT: Duration = Duration::from_secs(5);
const DONE: &str = "saved";

pub fn ask(text: &str) -> io::Result<()> {
    let mut helper = UnixStream::connect(SOCKET)?;
    helper.set_read_timeout(Some(TIMEOUT))?;
    helper.set_write_timeout(Some(TIMEOUT))?;
    helper.write_all(text.as_bytes())?;
    helper.shutdown(Shutdown::Write)?;
    let mut answer = String::new();
    helper.take(1024).read_to_string(&mut answer)?;
    if answer == DONE { Ok(()) } else { Err(io::Error::other(answer)) }
}

/// `paneld --save-settings`. A failure is the asker's to report.
pub fn serve(folders: &Folders) {
    let answer = settings::store(&folders.state, io::stdin())
        .map_or_else(|e| e.to_string(), |()| DONE.into());
    let _ = io::stdout().write_all(answer.as_bytes()).and_then(|()| io::stdout().flush());
}
