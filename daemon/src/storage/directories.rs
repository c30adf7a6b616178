//! The daemon's directories, the paths within them, and atomic replacement of a file.

use std::env;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use paneld_core::Fault;

use crate::failure::Failure;

/// The two directories in which the daemon keeps its files.
#[derive(Clone, Debug)]
pub struct Directories {
    /// The directory for framebuffers, sockets and the files that restore the panels after a crash,
    /// normally `/run/paneld`.
    pub runtime: PathBuf,
    /// The directory for the saved settings, normally `/var/lib/paneld`.
    pub state: PathBuf,
}

/// Returns the environment variable `name` as a path, or `None` if it is unset or empty.
fn env_path(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

impl Directories {
    /// Returns the system service's directories: `RUNTIME_DIRECTORY` and `STATE_DIRECTORY`, which
    /// default to `/run/paneld` and `/var/lib/paneld`.
    pub fn system() -> Self {
        Self {
            runtime: env_path("RUNTIME_DIRECTORY").unwrap_or("/run/paneld".into()),
            state: env_path("STATE_DIRECTORY").unwrap_or("/var/lib/paneld".into()),
        }
    }

    /// Returns the current user's directories, which the simulator uses. They follow the XDG
    /// variables, unless `RUNTIME_DIRECTORY` or `STATE_DIRECTORY` is set.
    ///
    /// The last resort is a private directory in the temporary directory, and an error means that
    /// it cannot be used. `paneld-client` looks for the simulator's socket in the same places.
    pub fn user() -> Result<Self, Fault> {
        let xdg_runtime = env_path("XDG_RUNTIME_DIR").filter(|path| path.is_dir());
        let runtime = env_path("RUNTIME_DIRECTORY").or(xdg_runtime.map(|path| path.join("paneld")));
        let runtime = match runtime {
            Some(runtime) => runtime,
            None => private_temp_dir()?,
        };
        let xdg_state =
            env_path("XDG_STATE_HOME").or(env_path("HOME").map(|home| home.join(".local/state")));
        let state = env_path("STATE_DIRECTORY").or(xdg_state.map(|path| path.join("paneld")));
        Ok(Self { state: state.unwrap_or(runtime.clone()), runtime })
    }

    /// Returns the path of a panel's built-in framebuffer (the file that programs draw in), whether
    /// or not the file exists.
    pub fn framebuffer_path(&self, panel_name: &str) -> PathBuf {
        self.runtime.join(format!("{panel_name}.fb"))
    }

    /// Deletes each framebuffer file for whose panel name `is_used` returns false.
    ///
    /// A program that kept writing to an unused file would never find out that nothing shows it.
    pub fn retain_framebuffers(&self, is_used: impl Fn(&str) -> bool) {
        for (file_name, path) in paneld_linux::list_directory(&self.runtime) {
            if file_name.strip_suffix(".fb").is_some_and(|panel_name| !is_used(panel_name)) {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// Returns the path of the Unix socket to which `paneld --reload` connects.
    pub fn reload_socket(&self) -> PathBuf {
        self.runtime.join("reload.socket")
    }

    /// Returns the directory from which layers are restored after a crash.
    pub fn layers_dir(&self) -> PathBuf {
        self.runtime.join("layers")
    }

    /// Returns the directory from which notices are restored after a crash.
    pub fn notices_dir(&self) -> PathBuf {
        self.runtime.join("notices")
    }

    /// Returns the directory from which the controllers' start lines (scroll positions) are
    /// restored after a crash.
    pub fn start_lines_dir(&self) -> PathBuf {
        self.runtime.join("start-lines")
    }

    /// Returns the path of the Unix socket through which clients reach the simulator without a bus.
    pub fn simulator_socket(&self) -> PathBuf {
        self.runtime.join("paneld-simulator.socket")
    }

    /// Creates and locks the runtime directory, which keeps a second daemon out for as long as the
    /// returned file is open. The lock is on the directory itself, so it works on a full disk and
    /// leaves no file behind.
    ///
    /// Fails if another daemon holds the lock, or if permission is denied. After any other error in
    /// opening the directory, this logs a warning and returns `None`, and the daemon runs unlocked.
    /// If locking fails for another reason, the file is returned unlocked, without a warning.
    pub fn lock(&self) -> Result<Option<File>, Failure> {
        let path = self.runtime.display();
        let opened = fs::create_dir_all(&self.runtime).and_then(|()| File::open(&self.runtime));
        match opened {
            Ok(directory) => match directory.try_lock() {
                Err(TryLockError::WouldBlock) => Err(Failure::AlreadyRunning(Fault(format!(
                    "another paneld is already running with {path}; use panelctl, or stop it \
                     first (systemctl stop paneld)"
                )))),
                _ => Ok(Some(directory)),
            },
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                Err(Failure::Other(Fault(format!(
                    "{path}: permission denied; run paneld as root or as its service, or set \
                     RUNTIME_DIRECTORY to a folder of your own"
                ))))
            }
            // The D-Bus name and the GPIO lines are exclusive too, and keep a second daemon out.
            Err(error) => {
                tracing::warn!("{path}: {error}; carrying on without it");
                Ok(None)
            }
        }
    }
}

/// Returns the directory `paneld-UID` in the temporary directory, and creates it with mode 0700 if
/// it is missing. Fails unless that path is a real directory that the current user owns.
fn private_temp_dir() -> Result<PathBuf, Fault> {
    let uid = rustix::process::geteuid().as_raw();
    let path = env::temp_dir().join(format!("paneld-{uid}"));
    let _ = DirBuilder::new().mode(0o700).create(&path);
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() && metadata.uid() == uid => Ok(path),
        _ => Err(Fault(format!(
            "{} is not a folder of yours; remove it, or set RUNTIME_DIRECTORY to one that is",
            path.display()
        ))),
    }
}

/// Replaces the file at `path` atomically and syncs it to disk, creating its directory if needed.
/// Even after a crash or a power cut, the file holds either its old contents or all of `contents`.
/// If only the final sync of the directory fails, an error is returned although the file has been
/// replaced.
pub fn replace_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let directory = path.parent().unwrap_or(Path::new("."));
    let temporary = path.with_extension("new");
    fs::create_dir_all(directory)?;
    let _ = fs::remove_file(&temporary);
    let outcome = File::create_new(&temporary).and_then(|mut file| {
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&temporary, path)
    });
    if let Err(error) = outcome {
        let _ = fs::remove_file(&temporary);
        return Err(error);
    }
    File::open(directory)?.sync_all()
}
