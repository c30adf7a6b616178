//! Reads which file a call is about.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use rustix::fs::OFlags;

use crate::linux::filter::Syscall::*;
use crate::linux::intercept::Call;
use crate::shared::output::warn;

/// A longer path leads to none of the devices that matter here.
const LONGEST: usize = 128;
const PAGE: u64 = 4096;

pub enum Subject {
    /// With the descriptor of the folder that it starts from.
    Path(i32, PathBuf),
    Descriptor(i32),
}

pub fn subject(call: &Call) -> Option<Subject> {
    let [first, second, ..] = call.arguments;
    match call.syscall {
        FStat | Truncate | Ioctl | Read | Write | ReadV | WriteV => {
            Some(Subject::Descriptor(first as i32))
        }
        Open | Creat | Stat | Access => Some(Subject::Path(libc::AT_FDCWD, path(call, first)?)),
        OpenAt | OpenAt2 | AccessAt => Some(Subject::Path(first as i32, path(call, second)?)),
        StatAt | StatX => match (second != 0).then(|| path(call, second)) {
            Some(Some(path)) if !path.as_os_str().is_empty() => {
                Some(Subject::Path(first as i32, path))
            }
            Some(None) => None,
            _ => Some(Subject::Descriptor(first as i32)),
        },
    }
}

/// The flags, if the call opens a file.
pub fn open_flags(call: &Call) -> Option<OFlags> {
    let [_, second, third, ..] = call.arguments;
    Some(OFlags::from_bits_retain(match call.syscall {
        Open => second as u32,
        Creat => OFlags::WRONLY.bits(),
        OpenAt => third as u32,
        OpenAt2 => {
            // They come first in `struct open_how`.
            let mut flags = [0; 4];
            call.read(third, &mut flags).ok().map(|()| u32::from_ne_bytes(flags))?
        }
        _ => return None,
    }))
}

fn path(call: &Call, address: u64) -> Option<PathBuf> {
    let mut bytes = [0xff; LONGEST];
    // The next page may not be there.
    let (first, rest) = bytes.split_at_mut(LONGEST.min((PAGE - address % PAGE) as usize));
    call.read(address, first).inspect_err(|error| mention_if_shut_out(call, error)).ok()?;
    if !first.contains(&0) && !rest.is_empty() {
        call.read(address.checked_add(first.len() as u64)?, rest).ok()?;
    }
    Some(OsStr::from_bytes(&bytes[..bytes.iter().position(|byte| *byte == 0)?]).into())
}

fn mention_if_shut_out(call: &Call, error: &io::Error) {
    static ONCE: Once = Once::new();
    if error.kind() == io::ErrorKind::PermissionDenied {
        ONCE.call_once(|| {
            let name = fs::read_to_string(format!("/proc/{}/comm", call.pid)).unwrap_or_default();
            warn(format!(
                "{} is not dumpable, so its calls cannot be read, and it reaches the real devices \
                 instead of the panel; use `sudo panelctl run`, or make its file readable",
                name.trim_end()
            ));
        });
    }
}

/// Whether `path` names a file that lies right in the folder `home`.
pub fn is_in_directory(call: &Call, folder: i32, path: &Path, home: &str) -> bool {
    let start = match folder {
        libc::AT_FDCWD => format!("/proc/{}/cwd", call.pid),
        _ => format!("/proc/{}/fd/{folder}", call.pid),
    };
    let parent = path.parent().map(|parent| fs::canonicalize(Path::new(&start).join(parent)));
    parent.is_some_and(|parent| parent.is_ok_and(|parent| parent == Path::new(home)))
}

/// What one of the caller's descriptors is.
pub fn fd_metadata(call: &Call, descriptor: i32) -> Option<Metadata> {
    fs::metadata(format!("/proc/{}/fd/{descriptor}", call.pid)).ok()
}

/// Whether the caller could open `device` itself, to read and write. A program under root's `run`
/// may have given up root's rights, and must not get them back through it.
pub fn may_open(call: &Call, device: &Path) -> bool {
    let (true, Ok(device)) = (rustix::process::geteuid().is_root(), device.metadata()) else {
        return true;
    };
    let status = fs::read_to_string(format!("/proc/{}/status", call.pid)).unwrap_or_default();
    let ids = |field: &str| -> Vec<u32> {
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap_or_default();
        line.split_whitespace().filter_map(|id| id.parse().ok()).collect()
    };
    // The last of each is the one that counts for files.
    let (user, group) = (ids("Uid:").pop(), ids("Gid:").pop());
    let is_a_member = group == Some(device.gid()) || ids("Groups:").contains(&device.gid());
    let rights = match user {
        None => 0,
        Some(0) => 0o6,
        Some(user) if user == device.uid() => device.mode() >> 6,
        Some(_) if is_a_member => device.mode() >> 3,
        Some(_) => device.mode(),
    };
    rights & 0o6 == 0o6
}
