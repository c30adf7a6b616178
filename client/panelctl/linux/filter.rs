//! Lists the system calls that can be intercepted, and builds the seccomp BPF filter that selects
//! them.

use std::ops::Range;

use libc::sock_filter;

use self::Syscall::{
    Access, AccessAt, Creat, FStat, FTruncate, Ioctl, Open, OpenAt, OpenAt2, Read, ReadV, Stat,
    StatAt, StatX, Write, WriteV,
};

/// A system call that can be intercepted, independent of its number on any ABI. Calls that are
/// handled alike share a variant. The `At` calls take a directory's file descriptor first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syscall {
    /// The call `open(path, flags, mode)`.
    Open,
    /// The call `creat(path, mode)`.
    Creat,
    /// The call `openat(dir_fd, path, flags, mode)`.
    OpenAt,
    /// The call `openat2(dir_fd, path, how, size)`.
    OpenAt2,
    /// The call `stat(path, buffer)` or `lstat(path, buffer)`.
    Stat,
    /// The call `fstat(fd, buffer)`.
    FStat,
    /// The call `fstatat(dir_fd, path, buffer, flags)`.
    StatAt,
    /// The call `statx(dir_fd, path, flags, mask, buffer)`.
    StatX,
    /// The call `access(path, mode)`.
    Access,
    /// The call `faccessat(dir_fd, path, mode)` or `faccessat2`.
    AccessAt,
    /// The call `ftruncate(fd, length)`.
    FTruncate,
    /// The call `ioctl(fd, request, argument)`.
    Ioctl,
    /// The call `read(fd, buffer, length)` or `pread`.
    Read,
    /// The call `write(fd, buffer, length)` or `pwrite`.
    Write,
    /// The call `readv(fd, iovecs, count)`.
    ReadV,
    /// The call `writev(fd, iovecs, count)`.
    WriteV,
}

/// The ABI of an intercepted program, which determines its system call numbers and struct layouts.
/// It can differ from panelctl's, as when an armhf program runs on an arm64 kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    X86_64,
    I386,
    Arm64,
    Arm,
}

impl Abi {
    /// Returns the size of a pointer, or a C `long`, in bytes: 4 or 8.
    pub fn pointer_bytes(self) -> usize {
        if matches!(self, Self::X86_64 | Self::Arm64) { 8 } else { 4 }
    }
}

/// The set of system calls that a seccomp filter sends to the listener, in addition to the calls
/// that open a file, which are always sent.
pub struct Intercepted {
    /// True to intercept all `stat`, `access` and `ftruncate` calls.
    pub metadata_calls: bool,
    /// The ranges of request numbers for which `ioctl` is intercepted, on any file descriptor.
    pub ioctls: &'static [Range<u32>],
    /// The range of file descriptors whose reads and writes are intercepted. It may be empty.
    pub descriptors: Range<u32>,
}

/// A table of the system calls that can be intercepted on one ABI, each with its number.
type SyscallTable = &'static [(u32, Syscall)];

/// Each supported ABI with its `AUDIT_ARCH_*` value and its system call numbers. For the 32-bit
/// ABIs, the `stat` numbers are those of the `stat64` family.
#[rustfmt::skip]
const ABIS: [(Abi, u32, SyscallTable); 4] = [
    (Abi::X86_64, 0xc000_003e, &[
        (2, Open), (85, Creat), (257, OpenAt), (437, OpenAt2), (4, Stat), (6, Stat), (5, FStat),
        (262, StatAt), (332, StatX), (21, Access), (269, AccessAt), (439, AccessAt), (77, FTruncate),
        (16, Ioctl), (0, Read), (17, Read), (1, Write), (18, Write), (19, ReadV), (20, WriteV),
    ]),
    (Abi::I386, 0x4000_0003, &[
        (5, Open), (8, Creat), (295, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (300, StatAt), (383, StatX), (33, Access), (307, AccessAt), (439, AccessAt), (93, FTruncate),
        (194, FTruncate), (54, Ioctl), (3, Read), (180, Read), (4, Write), (181, Write),
        (145, ReadV), (146, WriteV),
    ]),
    (Abi::Arm64, 0xc000_00b7, &[
        (56, OpenAt), (437, OpenAt2), (80, FStat), (79, StatAt), (291, StatX), (48, AccessAt),
        (439, AccessAt), (46, FTruncate), (29, Ioctl), (63, Read), (67, Read), (64, Write), (68, Write),
        (65, ReadV), (66, WriteV),
    ]),
    (Abi::Arm, 0x4000_0028, &[
        (5, Open), (8, Creat), (322, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (327, StatAt), (397, StatX), (33, Access), (334, AccessAt), (439, AccessAt), (93, FTruncate),
        (194, FTruncate), (54, Ioctl), (3, Read), (180, Read), (4, Write), (181, Write),
        (145, ReadV), (146, WriteV),
    ]),
];

/// The byte offset of the system call's number in `struct seccomp_data`.
const NUMBER_OFFSET: u32 = 0;
/// The byte offset of the `AUDIT_ARCH_*` value in `struct seccomp_data`.
const ARCH_OFFSET: u32 = 4;
/// The byte offset of the first argument's low 32 bits in `struct seccomp_data` (little-endian).
const FIRST_ARGUMENT_OFFSET: u32 = 16;
/// The byte offset of the second argument's low 32 bits in `struct seccomp_data` (little-endian).
const SECOND_ARGUMENT_OFFSET: u32 = 24;

/// The BPF instruction that ends the filter and sends the system call to the listener, through
/// which panelctl answers it.
const NOTIFY: sock_filter = instruction(libc::BPF_RET, libc::SECCOMP_RET_USER_NOTIF, 0, 0);
/// The BPF instruction that ends the filter and lets the kernel run the system call.
const ALLOW: sock_filter = instruction(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0);

/// Looks up a system call by the `AUDIT_ARCH_*` value and the number that seccomp reports. Returns
/// `None` if it is not a call that can be intercepted.
pub fn identify(arch: u32, number: u32) -> Option<(Abi, Syscall)> {
    let (abi, _, table) = ABIS.into_iter().find(|(_, known_arch, _)| *known_arch == arch)?;
    let (_, syscall) = table.iter().find(|(known_number, _)| *known_number == number)?;
    Some((abi, *syscall))
}

/// Builds a seccomp BPF program that sends the `intercepted` system calls of every supported ABI to
/// the listener, and allows all other calls.
pub fn build_filter(intercepted: &Intercepted) -> Vec<sock_filter> {
    let mut program = vec![load(ARCH_OFFSET)];
    for (_, arch, table) in ABIS {
        let mut abi_block = vec![load(NUMBER_OFFSET)];
        for (number, syscall) in table {
            let Some(rule) = rule_for(*syscall, intercepted) else { continue };
            abi_block.push(skip_unless_equal(*number, rule.len()));
            abi_block.extend(rule);
        }
        abi_block.push(ALLOW);
        program.push(skip_unless_equal(arch, abi_block.len()));
        program.extend(abi_block);
    }
    program.push(ALLOW);
    program
}

/// Returns the BPF instructions that decide whether a call of `syscall` is sent to the listener or
/// allowed. Every path through them ends the filter. Returns `None` if the call needs no rule,
/// because it is always allowed.
fn rule_for(syscall: Syscall, intercepted: &Intercepted) -> Option<Vec<sock_filter>> {
    match syscall {
        Open | Creat | OpenAt | OpenAt2 => Some(vec![NOTIFY]),
        Ioctl => {
            let mut rule = vec![load(SECOND_ARGUMENT_OFFSET)];
            rule.extend(intercepted.ioctls.iter().flat_map(notify_if_in_range));
            rule.push(ALLOW);
            Some(rule)
        }
        Read | Write | ReadV | WriteV if intercepted.descriptors.is_empty() => None,
        Read | Write | ReadV | WriteV => {
            let mut rule = vec![load(FIRST_ARGUMENT_OFFSET)];
            rule.extend(notify_if_in_range(&intercepted.descriptors));
            rule.push(ALLOW);
            Some(rule)
        }
        _ if intercepted.metadata_calls => Some(vec![NOTIFY]),
        _ => None,
    }
}

/// Returns a BPF instruction. For a conditional jump, `skip_if_true` and `skip_if_false` are the
/// numbers of following instructions to skip.
const fn instruction(code: u32, operand: u32, skip_if_true: u8, skip_if_false: u8) -> sock_filter {
    sock_filter { code: code as u16, jt: skip_if_true, jf: skip_if_false, k: operand }
}

/// Returns a BPF instruction that loads the 32 bits at `offset` in `struct seccomp_data` into the
/// accumulator.
fn load(offset: u32) -> sock_filter {
    instruction(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0)
}

/// Returns a BPF jump that skips the next `count` instructions (at most 255) unless the accumulator
/// equals `value`.
fn skip_unless_equal(value: u32, count: usize) -> sock_filter {
    instruction(libc::BPF_JMP | libc::BPF_JEQ, value, 0, count as u8)
}

/// Returns BPF instructions that send the system call to the listener if the accumulator is in
/// `range`, and otherwise fall through.
fn notify_if_in_range(range: &Range<u32>) -> [sock_filter; 3] {
    let jump_if_at_least = libc::BPF_JMP | libc::BPF_JGE;
    let skip_if_below = instruction(jump_if_at_least, range.start, 0, 2);
    let skip_if_above = instruction(jump_if_at_least, range.end, 1, 0);
    [skip_if_below, skip_if_above, NOTIFY]
}
