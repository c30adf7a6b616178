//! Telling that a file has changed, and whether its writer has finished.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use paneld_linux::watch::has_writers;

/// How long a file may be half written, and how long empty while `slow > file` works.
const A_MOMENT: Duration = Duration::from_secs(2);
const A_SLOW_WRITER: Duration = Duration::from_secs(30);

/// A file's inode, length and time of change.
pub type Stamp = Option<(u64, u64, i64, i64)>;

pub fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

/// Since it was written. A time in the future is as doubtful as one that long ago.
pub fn age(file: &File) -> Option<Duration> {
    Some(file.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_else(|ahead| ahead.duration()))
}

/// How long to wait for a file that is empty or makes no sense, from when it was last written.
pub fn patience_with(file: &File) -> Duration {
    // Of another user's file the kernel does not say who has it open.
    let is_empty = || file.metadata().is_ok_and(|file| file.len() == 0);
    match file.metadata().is_ok_and(|file| file.is_file()) {
        true if is_empty() && has_writers(file).unwrap_or(true) => A_SLOW_WRITER,
        true => A_MOMENT,
        false => Duration::ZERO,
    }
}

/// Whether such a file may yet become whole.
pub fn may_be_unfinished(file: &File) -> bool {
    age(file).is_some_and(|age| age < patience_with(file))
}
