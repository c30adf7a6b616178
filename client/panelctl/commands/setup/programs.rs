//! Runs the system's programs for setup, such as `systemctl` and `raspi-config`.

use std::env;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use paneld_setup::Service;

/// The directories that are searched after `PATH`, which lacks them after a plain `su`.
const ADMIN_DIRECTORIES: [&str; 2] = ["/usr/sbin", "/sbin"];

/// Returns the directories in which programs are looked up.
fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
    let directories = env::split_paths(&path).filter(|directory| directory.is_absolute());
    directories.chain(ADMIN_DIRECTORIES.map(PathBuf::from)).collect()
}

/// Returns true if the system has a program called `name`.
pub fn exists(name: &str) -> bool {
    search_path().iter().any(|directory| directory.join(name).is_file())
}

/// Runs a program with its arguments, and returns its standard output. If it fails, the error
/// includes what it printed to standard error.
///
/// The program gets its own process group, so that Ctrl-C cannot stop it halfway through a change.
pub fn run(words: &[&str]) -> Result<String, String> {
    let [program, arguments @ ..] = words else { return Ok(String::new()) };
    let command_line = words.join(" ");
    let output = Command::new(program)
        .args(arguments)
        .env("PATH", env::join_paths(search_path()).unwrap_or_default())
        .stdin(Stdio::null())
        .process_group(0)
        .output()
        .map_err(|error| format!("cannot run `{command_line}`: {error}"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let stderr = String::from_utf8_lossy(&output.stderr);
    let reason = match stderr.split_whitespace().collect::<Vec<_>>().join(" ") {
        message if message.is_empty() => output.status.to_string(),
        message => message,
    };
    Err(format!("`{command_line}` failed: {reason}"))
}

/// Returns the state of a systemd service, or `None` if it does not exist or systemd is not running.
pub fn service(unit: &str) -> Option<Service> {
    if !Path::new("/run/systemd/system").exists() {
        return None;
    }
    let properties = "--property=LoadState,UnitFileState,ActiveState";
    let output = run(&["systemctl", "show", properties, unit]).ok()?;
    let has = |line: &str| output.lines().any(|candidate| candidate == line);
    if has("LoadState=not-found") {
        return None;
    }
    Some(Service { is_enabled: has("UnitFileState=enabled"), is_active: has("ActiveState=active") })
}
