//! Reads and writes the system's files for setup, so that a power cut never leaves half a file.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// Returns the contents of a file, or `None` if it does not exist.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>, String> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(bytes)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(describe("read", path, &error)),
    }
}

/// Replaces or creates a file atomically, with any missing directories. An existing file keeps its
/// owner and mode, and a symbolic link keeps pointing to it.
pub fn write(path: &Path, contents: &[u8]) -> Result<(), String> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let original = target.metadata().ok();
    replace(&target, contents, original.as_ref()).map_err(|error| describe("write", path, &error))
}

/// Copies the file `from` to `to`, with its owner and mode.
pub fn copy(from: &Path, to: &Path) -> Result<(), String> {
    let contents = fs::read(from).map_err(|error| describe("read", from, &error))?;
    let original = from.metadata().ok();
    replace(to, &contents, original.as_ref()).map_err(|error| describe("write", to, &error))
}

pub fn remove(path: &Path) -> Result<(), String> {
    fs::remove_file(path).map_err(|error| describe("delete", path, &error))
}

/// Writes a temporary file beside `path`, and renames it to `path`. The file gets the owner and
/// mode of `original`, or else is readable by everyone.
fn replace(path: &Path, contents: &[u8], original: Option<&Metadata>) -> io::Result<()> {
    let directory = path.parent().unwrap_or(Path::new("/"));
    create_directories(directory)?;
    let temporary = directory.join(format!(".panelctl-setup-{}", std::process::id()));
    let file = File::options().write(true).create_new(true).mode(0o600).open(&temporary)?;
    let result = fill(file, contents, original).and_then(|()| fs::rename(&temporary, path));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result?;
    // The file is in place even if its directory cannot be synchronised.
    let _ = File::open(directory).and_then(|directory| directory.sync_all());
    Ok(())
}

/// Creates `directory` and its parents if they are missing. Everyone may enter them, whatever the
/// umask is, since the daemon runs as another user.
fn create_directories(directory: &Path) -> io::Result<()> {
    if directory.exists() {
        return Ok(());
    }
    if let Some(parent) = directory.parent() {
        create_directories(parent)?;
    }
    fs::DirBuilder::new().mode(0o755).create(directory)?;
    fs::set_permissions(directory, Permissions::from_mode(0o755))
}

/// Writes `contents` to the disk through the new `file`, and gives it its owner and mode.
fn fill(mut file: File, contents: &[u8], original: Option<&Metadata>) -> io::Result<()> {
    file.write_all(contents)?;
    // The boot partition has a FAT file system, which refuses changes of the owner and the mode.
    // There a new file has the right ones already.
    let current = file.metadata()?;
    if let Some(original) = original
        && (original.uid(), original.gid()) != (current.uid(), current.gid())
    {
        fchown(&file, Some(original.uid()), Some(original.gid()))?;
    }
    let permissions = original.map_or(Permissions::from_mode(0o644), Metadata::permissions);
    if permissions != current.permissions() {
        file.set_permissions(permissions)?;
    }
    file.sync_all()
}

/// Returns the message for a failure to do `action`, such as "write", to the file at `path`.
fn describe(action: &str, path: &Path, error: &io::Error) -> String {
    let remedy = match error.kind() {
        ErrorKind::ReadOnlyFilesystem => "; make the file system writable, and run setup again",
        ErrorKind::StorageFull => "; free some space, and run setup again",
        ErrorKind::PermissionDenied => "; use sudo",
        _ => "",
    };
    format!("cannot {action} {}: {error}{remedy}", path.display())
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_file_behind_a_link_keeps_the_link_and_its_mode_and_so_does_its_copy() {
        let directory = tempfile::tempdir().unwrap();
        let [real, link, backup] =
            ["real", "link", "backup"].map(|name| directory.path().join(name));
        fs::write(&real, "old").unwrap();
        fs::set_permissions(&real, Permissions::from_mode(0o640)).unwrap();
        symlink(&real, &link).unwrap();

        copy(&link, &backup).unwrap();
        write(&link, b"new").unwrap();

        assert!(link.is_symlink());
        for (path, text) in [(&real, "new"), (&backup, "old")] {
            assert_eq!(fs::read_to_string(path).unwrap(), text);
            assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o640);
        }
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 3);
    }

    #[test]
    fn a_new_file_and_its_directories_are_readable_by_everyone() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("etc/paneld/paneld.toml");
        assert_eq!(read(&path), Ok(None));
        write(&path, b"text").unwrap();
        assert_eq!(read(&path), Ok(Some(b"text".to_vec())));
        assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o644);
        assert_eq!(path.parent().unwrap().metadata().unwrap().mode() & 0o777, 0o755);
    }
}
