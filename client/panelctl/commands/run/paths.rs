//! Works out which file an intercepted system call refers to, and whether its caller may open it.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Once;

use rustix::fs::OFlags;

use crate::linux::filter::Syscall::{
    Access, AccessAt, Creat, FStat, FTruncate, Ioctl, Open, OpenAt, OpenAt2, Read, ReadV, Stat,
    StatAt, StatX, Write, WriteV,
};
use crate::linux::intercept::Call;
use crate::shared::output::warn;

/// The maximum length of a path that is read from a caller, including its null terminator. A
/// longer path is assumed not to name an emulated device.
const MAX_PATH_BYTES: usize = 128;
/// The smallest size of a memory page, in bytes.
const MIN_PAGE_BYTES: u64 = 4096;

/// The way in which a system call names the file that it operates on.
pub enum FileArgument {
    /// The call names the file by a path.
    Path {
        /// The caller's file descriptor for the directory in which a relative path starts, or
        /// `AT_FDCWD` for its working directory.
        dir_fd: i32,
        path: PathBuf,
    },
    /// The call names the file by this file descriptor of the calling process.
    Descriptor(i32),
}

/// Returns the path or file descriptor that `call` operates on. Returns `None` if the path cannot
/// be read from the caller's memory, or is longer than `MAX_PATH_BYTES`.
pub fn file_argument(call: &Call) -> Option<FileArgument> {
    let [first, second, ..] = call.arguments;
    let fd = first as i32;
    let argument = match call.syscall {
        FStat | FTruncate | Ioctl | Read | Write | ReadV | WriteV => FileArgument::Descriptor(fd),
        Open | Creat | Stat | Access => {
            FileArgument::Path { dir_fd: libc::AT_FDCWD, path: read_path(call, first)? }
        }
        OpenAt | OpenAt2 | AccessAt => {
            FileArgument::Path { dir_fd: fd, path: read_path(call, second)? }
        }
        // With a null or empty path, these calls examine the file descriptor itself.
        StatAt | StatX if second == 0 => FileArgument::Descriptor(fd),
        StatAt | StatX => {
            let path = read_path(call, second)?;
            if path.as_os_str().is_empty() {
                FileArgument::Descriptor(fd)
            } else {
                FileArgument::Path { dir_fd: fd, path }
            }
        }
    };
    Some(argument)
}

/// Returns the flags with which `call` opens a file. Returns `None` if it is not a call that opens
/// a file, or the flags cannot be read from the caller's memory.
pub fn open_flags(call: &Call) -> Option<OFlags> {
    let [_, second, third, ..] = call.arguments;
    let bits = match call.syscall {
        Open => second as u32,
        Creat => OFlags::WRONLY.bits(),
        OpenAt => third as u32,
        OpenAt2 => {
            // The flags are the first field of `struct open_how`.
            let mut flags = [0; 4];
            call.read_memory(third, &mut flags).ok()?;
            u32::from_ne_bytes(flags)
        }
        _ => return None,
    };
    Some(OFlags::from_bits_retain(bits))
}

/// Reads the null-terminated path at `address` in the memory of the process that made `call`.
/// Returns `None` if it is unreadable or longer than `MAX_PATH_BYTES`. Warns once if access to the
/// memory is denied.
fn read_path(call: &Call, address: u64) -> Option<PathBuf> {
    let mut bytes = [0xff; MAX_PATH_BYTES];
    // The next page may not be mapped, so it is only read if the path continues there.
    let bytes_to_page_end = (MIN_PAGE_BYTES - address % MIN_PAGE_BYTES) as usize;
    let (head, tail) = bytes.split_at_mut(MAX_PATH_BYTES.min(bytes_to_page_end));
    if let Err(error) = call.read_memory(address, head) {
        warn_if_not_dumpable(call, &error);
        return None;
    }
    if !head.contains(&0) && !tail.is_empty() {
        let next_page = address.checked_add(head.len() as u64)?;
        call.read_memory(next_page, tail).ok()?;
    }
    let length = bytes.iter().position(|byte| *byte == 0)?;
    Some(OsStr::from_bytes(&bytes[..length]).into())
}

/// Warns that the process that made `call` is not dumpable (its memory is closed to other
/// processes) and so bypasses the emulation, if `error`, from reading its memory, is "permission
/// denied". The warning is printed at most once.
fn warn_if_not_dumpable(call: &Call, error: &io::Error) {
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

/// Returns true if the parent of `path` resolves to `directory`, which must be a canonical path. A
/// relative `path` starts at the caller's `dir_fd`, which may be `AT_FDCWD`. The file itself need
/// not exist.
pub fn is_in_directory(call: &Call, dir_fd: i32, path: &Path, directory: &str) -> bool {
    let base = match dir_fd {
        libc::AT_FDCWD => format!("/proc/{}/cwd", call.pid),
        _ => format!("/proc/{}/fd/{dir_fd}", call.pid),
    };
    let Some(parent) = path.parent() else { return false };
    let resolved = fs::canonicalize(Path::new(&base).join(parent));
    resolved.is_ok_and(|resolved| resolved == Path::new(directory))
}

/// Returns the metadata of the file that the process that made `call` has open as `fd`. Returns
/// `None` if `fd` is not open or cannot be examined.
pub fn fd_metadata(call: &Call, fd: i32) -> Option<Metadata> {
    fs::metadata(format!("/proc/{}/fd/{fd}", call.pid)).ok()
}

/// Returns true if panelctl may open `device` for reading and writing on behalf of the process that
/// made `call`.
///
/// When panelctl runs as root, the program may have dropped its privileges, and must not regain
/// them through panelctl. The device's permission bits are then checked against the caller's IDs.
/// The result is always true if panelctl is not root or `device` cannot be examined.
pub fn may_open(call: &Call, device: &Path) -> bool {
    const READ_WRITE: u32 = 0o6;

    let is_root = rustix::process::geteuid().is_root();
    let Ok(device) = device.metadata() else { return true };
    if !is_root {
        return true;
    }
    let status = fs::read_to_string(format!("/proc/{}/status", call.pid)).unwrap_or_default();
    let ids = |field: &str| -> Vec<u32> {
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap_or_default();
        line.split_whitespace().filter_map(|id| id.parse().ok()).collect()
    };
    // The last ID on each of these lines is the filesystem ID, which is used for access checks.
    let uid = ids("Uid:").pop();
    let gid = ids("Gid:").pop();
    let is_in_group = gid == Some(device.gid()) || ids("Groups:").contains(&device.gid());
    // The low three bits are the `rwx` bits that apply to the caller.
    let permissions = match uid {
        None => 0,
        Some(0) => READ_WRITE,
        Some(uid) if uid == device.uid() => device.mode() >> 6,
        Some(_) if is_in_group => device.mode() >> 3,
        Some(_) => device.mode(),
    };
    (permissions & READ_WRITE) == READ_WRITE
}
