//! Telling that a file has changed, and whether its writer has finished.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use paneld_linux::file_watch::{Writers, check_writers};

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

/// Returns true if a process has `file` open for writing. Where the kernel does not report that, as
/// for another user's file, this assumes so if the file's `length` is 0.
fn is_being_written(file: &File, length: u64) -> bool {
    match check_writers(file) {
        Writers::Present => true,
        Writers::Absent => false,
        Writers::Unknown => length == 0,
    }
}

/// How long to wait for a file that makes no sense or `stops_short`, from when it was last written.
pub fn patience_with(file: &File, stops_short: bool) -> Duration {
    match file.metadata().ok().filter(|found| found.is_file()) {
        Some(found) if stops_short && is_being_written(file, found.len()) => A_SLOW_WRITER,
        Some(_) => A_MOMENT,
        None => Duration::ZERO,
    }
}
