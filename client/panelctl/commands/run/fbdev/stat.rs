//! Answers `stat` and its kin for a file that is not really there.

use crate::linux::filter::{Abi, Syscall};
use crate::linux::intercept::{Answer, Call, Listener};

#[derive(Clone, Copy)]
pub struct Kind {
    mode: u32,
    major: u32,
}

pub const FRAMEBUFFER: Kind = Kind { mode: libc::S_IFCHR | 0o660, major: 29 };
pub const FOLDER: Kind = Kind { mode: libc::S_IFDIR | 0o755, major: 0 };
pub const ATTRIBUTE: Kind = Kind { mode: libc::S_IFREG | 0o444, major: 0 };

/// A structure's length, and the offsets of the fields that are filled in.
struct Layout {
    length: usize,
    mode: usize,
    links: usize,
    user: usize,
    group: usize,
    block_size: usize,
    inode: usize,
    device: usize,
}

/// `struct stat`, or with 32 bits `stat64`.
const X86_64: Layout = Layout {
    length: 144,
    mode: 24,
    links: 16,
    user: 28,
    group: 32,
    block_size: 56,
    inode: 8,
    device: 40,
};
const ARM64: Layout =
    Layout { length: 128, mode: 16, links: 20, user: 24, group: 28, device: 32, ..X86_64 };
const ARM: Layout = Layout { length: 104, inode: 96, ..ARM64 };
const I386: Layout = Layout { length: 96, block_size: 52, inode: 88, ..ARM64 };
/// `struct statx`, whose device is the major number alone.
const STATX: Layout = Layout {
    length: 256,
    mode: 28,
    links: 16,
    user: 20,
    group: 24,
    block_size: 4,
    inode: 32,
    device: 128,
};

/// The file is the user's own.
pub fn tell(listener: &Listener, call: &Call, Kind { mode, major }: Kind) -> Answer {
    let (layout, device) = match (call.syscall, call.abi) {
        (Syscall::StatX, _) => (STATX, major),
        (_, Abi::X86_64) => (X86_64, major << 8),
        (_, Abi::Arm64) => (ARM64, major << 8),
        (_, Abi::Arm) => (ARM, major << 8),
        (_, Abi::I386) => (I386, major << 8),
    };
    let mut bytes = vec![0; layout.length];
    let mut set = |at: usize, value: u32| bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
    set(layout.mode, mode);
    set(layout.links, 1);
    set(layout.user, rustix::process::getuid().as_raw());
    set(layout.group, rustix::process::getgid().as_raw());
    set(layout.block_size, 4096);
    set(layout.inode, 1);
    set(layout.device, device);
    let address = match call.syscall {
        Syscall::StatX => {
            // It begins by saying which fields it has.
            set(0, rustix::fs::StatxFlags::BASIC_STATS.bits());
            call.arguments[4]
        }
        Syscall::StatAt => call.arguments[2],
        _ => call.arguments[1],
    };
    listener.write(call, address, &bytes).map_or_else(Answer::from, |()| Answer::Return(0))
}
