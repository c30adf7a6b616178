//! Emulates `stat`, `fstat`, `fstatat` and `statx` for the framebuffer and its sysfs files, which
//! do not really exist.

use crate::linux::filter::{Abi, Syscall};
use crate::linux::intercept::{Answer, Call, Listener};

/// The values that `stat` reports differently for each type of emulated file.
#[derive(Clone, Copy)]
pub struct Attributes {
    /// The file's type and permission bits (`st_mode`).
    mode: u32,
    /// The major device number, or 0 if the file is not a device. The minor number is always 0.
    major: u32,
}

/// The `stat` attributes of `/dev/fb0`, a character device with the framebuffers' major number.
pub const FRAMEBUFFER: Attributes = Attributes { mode: libc::S_IFCHR | 0o660, major: 29 };
/// The `stat` attributes of the framebuffer's directory in sysfs, and of its parent.
pub const SYSFS_DIRECTORY: Attributes = Attributes { mode: libc::S_IFDIR | 0o755, major: 0 };
/// The `stat` attributes of a read-only file in the framebuffer's directory in sysfs.
pub const SYSFS_ATTRIBUTE: Attributes = Attributes { mode: libc::S_IFREG | 0o444, major: 0 };

/// The size of one variant of `struct stat`, and the byte offsets of the fields that are filled in.
struct StatLayout {
    /// The size of the whole struct in bytes.
    size: usize,
    /// The byte offset of the file's type and permissions (`st_mode`).
    mode: usize,
    /// The byte offset of the number of hard links (`st_nlink`).
    nlink: usize,
    /// The byte offset of the owner's user ID (`st_uid`).
    uid: usize,
    /// The byte offset of the group ID (`st_gid`).
    gid: usize,
    /// The byte offset of the preferred block size for I/O (`st_blksize`).
    blksize: usize,
    /// The byte offset of the inode number (`st_ino`).
    ino: usize,
    /// The byte offset of a device file's device number (`st_rdev`).
    rdev: usize,
}

/// The layout of `struct stat` on x86-64.
const X86_64: StatLayout =
    StatLayout { size: 144, mode: 24, nlink: 16, uid: 28, gid: 32, blksize: 56, ino: 8, rdev: 40 };
/// The layout of `struct stat` on arm64.
const ARM64: StatLayout =
    StatLayout { size: 128, mode: 16, nlink: 20, uid: 24, gid: 28, rdev: 32, ..X86_64 };
/// The layout of `struct stat64` on 32-bit ARM.
const ARM: StatLayout = StatLayout { size: 104, ino: 96, ..ARM64 };
/// The layout of `struct stat64` on i386.
const I386: StatLayout = StatLayout { size: 96, blksize: 52, ino: 88, ..ARM64 };
/// The layout of `struct statx` on every ABI. Its `rdev` field holds only the major number.
const STATX: StatLayout =
    StatLayout { size: 256, mode: 28, nlink: 16, uid: 20, gid: 24, blksize: 4, ino: 32, rdev: 128 };

/// Emulates `call`, which is `stat` or a variant, by filling the caller's buffer as for a file
/// with `attributes` that belongs to panelctl's user and group. Returns the answer for the call.
pub fn emulate(listener: &Listener, call: &Call, attributes: Attributes) -> Answer {
    let Attributes { mode, major } = attributes;
    let device_number = major << 8;
    let (layout, rdev) = match (call.syscall, call.abi) {
        (Syscall::StatX, _) => (STATX, major),
        (_, Abi::X86_64) => (X86_64, device_number),
        (_, Abi::Arm64) => (ARM64, device_number),
        (_, Abi::Arm) => (ARM, device_number),
        (_, Abi::I386) => (I386, device_number),
    };
    let mut bytes = vec![0; layout.size];
    let mut set_field = |offset: usize, value: u32| {
        bytes[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
    };
    set_field(layout.mode, mode);
    set_field(layout.nlink, 1);
    set_field(layout.uid, rustix::process::getuid().as_raw());
    set_field(layout.gid, rustix::process::getgid().as_raw());
    set_field(layout.blksize, 4096);
    set_field(layout.ino, 1);
    set_field(layout.rdev, rdev);
    if call.syscall == Syscall::StatX {
        // `struct statx` starts with a mask of the fields that are valid.
        set_field(0, rustix::fs::StatxFlags::BASIC_STATS.bits());
    }
    let buffer_address = match call.syscall {
        Syscall::StatX => call.arguments[4],
        Syscall::StatAt => call.arguments[2],
        _ => call.arguments[1],
    };
    listener.write_output(call, buffer_address, &bytes)
}
