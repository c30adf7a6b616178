//! Both ends of the helper process that saves the settings from outside the service's sandbox.
//!
//! A directory that was read-only when the sandbox was created stays read-only inside it, even
//! after a remount. systemd starts the helper in a new sandbox for each connection to its socket.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use super::directories::Directories;
use super::settings;

/// The socket on which systemd listens on behalf of the save helper, a process that writes the
/// settings file from outside the service's sandbox.
const SOCKET_PATH: &str = "/run/paneld-save.socket";
/// The read and write timeout on the helper's socket. It is short enough to fit within the time
/// that systemd allows the service to stop.
const TIMEOUT: Duration = Duration::from_secs(5);
/// The helper's reply after it has saved the settings. Any other reply is an error message.
const SUCCESS_REPLY: &str = "saved";
/// The maximum number of bytes that are read of the helper's reply. A longer error message is cut
/// off.
const MAX_REPLY_BYTES: u64 = 1024;

/// Sends `json`, the new contents of the settings file, to the helper process, and blocks until
/// the helper has saved it, has failed or has timed out.
pub fn request_save(json: &str) -> io::Result<()> {
    let mut helper = UnixStream::connect(SOCKET_PATH)?;
    helper.set_read_timeout(Some(TIMEOUT))?;
    helper.set_write_timeout(Some(TIMEOUT))?;
    helper.write_all(json.as_bytes())?;
    helper.shutdown(Shutdown::Write)?;
    let mut reply = String::new();
    helper.take(MAX_REPLY_BYTES).read_to_string(&mut reply)?;
    if reply == SUCCESS_REPLY { Ok(()) } else { Err(io::Error::other(reply)) }
}

/// Implements `paneld --save-settings`: replaces the settings file with stdin, and writes
/// `SUCCESS_REPLY` or an error message to stdout. Reporting a failure is left to the requester.
pub fn serve(directories: &Directories) {
    let reply = match settings::validate_and_store(&directories.state, io::stdin()) {
        Ok(()) => SUCCESS_REPLY.into(),
        Err(error) => error.to_string(),
    };
    let _ = io::stdout().write_all(reply.as_bytes()).and_then(|()| io::stdout().flush());
}
