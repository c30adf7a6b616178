//! Where the daemon keeps its files.

use std::env;
use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use paneld_core::Fault;

use crate::failure::Failure;

#[derive(Clone, Debug)]
pub struct Folders {
    pub runtime: PathBuf,
    pub state: PathBuf,
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

impl Folders {
    pub fn system() -> Self {
        Self {
            runtime: variable("RUNTIME_DIRECTORY").unwrap_or("/run/paneld".into()),
            state: variable("STATE_DIRECTORY").unwrap_or("/var/lib/paneld".into()),
        }
    }

    /// The simulator's. `paneld-client` looks for its socket in the same places.
    pub fn user() -> Result<Self, Fault> {
        let session = variable("XDG_RUNTIME_DIR").filter(|folder| folder.is_dir());
        let runtime = variable("RUNTIME_DIRECTORY").or(session.map(|folder| folder.join("paneld")));
        let runtime = runtime.map_or_else(private_temporary_folder, Ok)?;
        let home =
            variable("XDG_STATE_HOME").or(variable("HOME").map(|home| home.join(".local/state")));
        let state = variable("STATE_DIRECTORY").or(home.map(|home| home.join("paneld")));
        Ok(Self { state: state.unwrap_or(runtime.clone()), runtime })
    }

    pub fn framebuffer(&self, panel: &str) -> PathBuf {
        self.runtime.join(format!("{panel}.fb"))
    }

    /// Removes the framebuffer files of all but the panels for which `uses_one` holds. A program that went on
    /// writing to such a file would never learn that nothing shows it.
    pub fn remove_other_framebuffers(&self, uses_one: impl Fn(&str) -> bool) {
        for (name, path) in paneld_linux::list(&self.runtime) {
            if name.strip_suffix(".fb").is_some_and(|panel| !uses_one(panel)) {
                let _ = fs::remove_file(path);
            }
        }
    }

    pub fn reload_socket(&self) -> PathBuf {
        self.runtime.join("reload.socket")
    }

    pub fn layers(&self) -> PathBuf {
        self.runtime.join("layers")
    }

    pub fn notices(&self) -> PathBuf {
        self.runtime.join("notices")
    }

    pub fn start_lines(&self) -> PathBuf {
        self.runtime.join("start-lines")
    }

    pub fn socket(&self) -> PathBuf {
        self.runtime.join("paneld-simulator.socket")
    }

    /// Makes this the only daemon for as long as the result is kept. The lock is on the folder
    /// itself, so it works on a full disk and leaves no file behind.
    pub fn lock(&self) -> Result<Option<File>, Failure> {
        let folder = self.runtime.display();
        let opened = fs::create_dir_all(&self.runtime).and_then(|()| File::open(&self.runtime));
        match opened {
            Ok(lock) => match lock.try_lock() {
                Err(TryLockError::WouldBlock) => Err(Failure::AlreadyRunning(Fault(format!(
                    "another paneld is already running with {folder}; use panelctl, or stop it \
                     first (systemctl stop paneld)"
                )))),
                _ => Ok(Some(lock)),
            },
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                Err(Failure::Other(Fault(format!(
                    "{folder}: permission denied; run paneld as root or as its service, or set \
                     RUNTIME_DIRECTORY to a folder of your own"
                ))))
            }
            // The bus name and the lines themselves still keep a second daemon out.
            Err(error) => {
                tracing::warn!("{folder}: {error}; carrying on without it");
                Ok(None)
            }
        }
    }
}

fn private_temporary_folder() -> Result<PathBuf, Fault> {
    let user = rustix::process::geteuid().as_raw();
    let folder = env::temp_dir().join(format!("paneld-{user}"));
    let _ = DirBuilder::new().mode(0o700).create(&folder);
    match folder.symlink_metadata() {
        Ok(found) if found.is_dir() && found.uid() == user => Ok(folder),
        _ => Err(Fault(format!(
            "{} is not a folder of yours; remove it, or set RUNTIME_DIRECTORY to one that is",
            folder.display()
        ))),
    }
}

/// Whatever happens meanwhile, the file holds either its old contents or all of the new.
pub fn replace_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let draft = path.with_extension("new");
    fs::create_dir_all(folder)?;
    let _ = fs::remove_file(&draft);
    let written = File::create_new(&draft).and_then(|mut file| {
        file.write_all(contents)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    });
    written.inspect_err(|_| _ = fs::remove_file(&draft))?;
    File::open(folder)?.sync_all()
}
