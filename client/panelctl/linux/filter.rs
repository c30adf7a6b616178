//! The system calls that can be intercepted, and the seccomp filter that picks them out.

use std::ops::Range;

use libc::sock_filter;

use self::Syscall::*;

/// Those that end in `At` take a folder first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syscall {
    Open,
    Creat,
    OpenAt,
    OpenAt2,
    Stat,
    FStat,
    StatAt,
    StatX,
    Access,
    AccessAt,
    Truncate,
    Ioctl,
    /// With `pread`; and `pwrite`.
    Read,
    Write,
    ReadV,
    WriteV,
}

/// A program may be of another kind than this one, as an armhf program is on an arm64 kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    X86_64,
    I386,
    Arm64,
    Arm,
}

impl Abi {
    pub fn pointer_bytes(self) -> usize {
        if matches!(self, Self::X86_64 | Self::Arm64) { 8 } else { 4 }
    }
}

/// Which calls wait for an answer. Those that open a file always do.
pub struct Intercepted {
    /// Those that examine or truncate a file.
    pub examines: bool,
    /// The requests of the ioctls that do.
    pub ioctls: &'static [Range<u32>],
    /// The descriptors whose reads and writes do.
    pub descriptors: Range<u32>,
}

type Numbers = &'static [(u32, Syscall)];

/// Each kind's `AUDIT_ARCH` and numbers. Those with 32 bits have the `stat64` calls.
#[rustfmt::skip]
const ABIS: [(Abi, u32, Numbers); 4] = [
    (Abi::X86_64, 0xc000_003e, &[
        (2, Open), (85, Creat), (257, OpenAt), (437, OpenAt2), (4, Stat), (6, Stat), (5, FStat),
        (262, StatAt), (332, StatX), (21, Access), (269, AccessAt), (439, AccessAt), (77, Truncate),
        (16, Ioctl), (0, Read), (17, Read), (1, Write), (18, Write), (19, ReadV), (20, WriteV),
    ]),
    (Abi::I386, 0x4000_0003, &[
        (5, Open), (8, Creat), (295, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (300, StatAt), (383, StatX), (33, Access), (307, AccessAt), (439, AccessAt), (93, Truncate),
        (194, Truncate), (54, Ioctl), (3, Read), (180, Read), (4, Write), (181, Write),
        (145, ReadV), (146, WriteV),
    ]),
    (Abi::Arm64, 0xc000_00b7, &[
        (56, OpenAt), (437, OpenAt2), (80, FStat), (79, StatAt), (291, StatX), (48, AccessAt),
        (439, AccessAt), (46, Truncate), (29, Ioctl), (63, Read), (67, Read), (64, Write), (68, Write),
        (65, ReadV), (66, WriteV),
    ]),
    (Abi::Arm, 0x4000_0028, &[
        (5, Open), (8, Creat), (322, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (327, StatAt), (397, StatX), (33, Access), (334, AccessAt), (439, AccessAt), (93, Truncate),
        (194, Truncate), (54, Ioctl), (3, Read), (180, Read), (4, Write), (181, Write),
        (145, ReadV), (146, WriteV),
    ]),
];

/// Offsets in `struct seccomp_data`, on a little-endian machine.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;
const SECOND_ARGUMENT: u32 = 24;

pub fn identify(arch: u32, number: u32) -> Option<(Abi, Syscall)> {
    let (abi, _, calls) = ABIS.into_iter().find(|(_, own, _)| *own == arch)?;
    Some((abi, calls.iter().find(|(own, _)| *own == number)?.1))
}

pub fn filter(intercepted: &Intercepted) -> Vec<sock_filter> {
    let step = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
    let unless =
        |value, skipped: usize| step(libc::BPF_JMP | libc::BPF_JEQ, value, 0, skipped as u8);
    let from = |least, if_so, if_not| step(libc::BPF_JMP | libc::BPF_JGE, least, if_so, if_not);
    let [notify, allow] = [libc::SECCOMP_RET_USER_NOTIF, libc::SECCOMP_RET_ALLOW]
        .map(|what| step(libc::BPF_RET, what, 0, 0));
    let notify_within =
        |range: &Range<u32>| [from(range.start, 0, 2), from(range.end, 1, 0), notify];

    let mut program = vec![load(ARCH)];
    for (_, arch, calls) in ABIS {
        let mut block = vec![load(NUMBER)];
        for (number, call) in calls {
            let then = match call {
                Open | Creat | OpenAt | OpenAt2 => vec![notify],
                Ioctl => {
                    let tests = intercepted.ioctls.iter().flat_map(notify_within);
                    [load(SECOND_ARGUMENT)].into_iter().chain(tests).chain([allow]).collect()
                }
                Read | Write | ReadV | WriteV if intercepted.descriptors.is_empty() => continue,
                Read | Write | ReadV | WriteV => [
                    &[load(FIRST_ARGUMENT)][..],
                    &notify_within(&intercepted.descriptors),
                    &[allow],
                ]
                .concat(),
                _ if intercepted.examines => vec![notify],
                _ => continue,
            };
            block.push(unless(*number, then.len()));
            block.extend(then);
        }
        block.push(allow);
        program.push(unless(arch, block.len()));
        program.extend(block);
    }
    program.push(allow);
    program
}
