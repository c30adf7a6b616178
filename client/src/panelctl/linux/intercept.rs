//! Answers some of a program's system calls in the kernel's place, by seccomp's user notification.
//!
//! This is a convenience and no barrier: a program that wants to can get round it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::fs::FileExt;

use libc::{seccomp_notif, seccomp_notif_addfd, seccomp_notif_resp, sock_filter};

use self::Syscall::*;

/// The calls that are intercepted. Those that end in `At` take a folder first.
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
    Ioctl,
}

/// A program may be of another kind than this one, as an armhf program is on an arm64 kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    X86_64,
    I386,
    Arm64,
    Arm,
}

type Numbers = &'static [(u32, Syscall)];

/// Each kind's `AUDIT_ARCH` and numbers. Those with 32 bits have the `stat64` calls.
#[rustfmt::skip]
const ABIS: [(Abi, u32, Numbers); 4] = [
    (Abi::X86_64, 0xc000_003e, &[
        (2, Open), (85, Creat), (257, OpenAt), (437, OpenAt2), (4, Stat), (6, Stat), (5, FStat),
        (262, StatAt), (332, StatX), (21, Access), (269, AccessAt), (439, AccessAt), (16, Ioctl),
    ]),
    (Abi::I386, 0x4000_0003, &[
        (5, Open), (8, Creat), (295, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (300, StatAt), (383, StatX), (33, Access), (307, AccessAt), (439, AccessAt), (54, Ioctl),
    ]),
    (Abi::Arm64, 0xc000_00b7, &[
        (56, OpenAt), (437, OpenAt2), (80, FStat), (79, StatAt), (291, StatX), (48, AccessAt),
        (439, AccessAt), (29, Ioctl),
    ]),
    (Abi::Arm, 0x4000_0028, &[
        (5, Open), (8, Creat), (322, OpenAt), (437, OpenAt2), (195, Stat), (196, Stat), (197, FStat),
        (327, StatAt), (397, StatX), (33, Access), (334, AccessAt), (439, AccessAt), (54, Ioctl),
    ]),
];

/// Offsets in `struct seccomp_data`, on a little-endian machine.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;
const SECOND_ARGUMENT: u32 = 24;

const SPEC_ALLOW: u32 = 4;
const NEW_LISTENER: u32 = 8;
/// Since Linux 5.19: a signal does not interrupt a call that is being answered.
const WAIT_KILLABLE: u32 = 32;
const CONTINUE: u32 = 1;

/// Notifies of `ABIS`' calls, but of an ioctl only if all but its last byte is among `ioctls`.
fn filter(ioctls: &[u32]) -> Vec<sock_filter> {
    let step = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
    let unless =
        |value, skipped: usize| step(libc::BPF_JMP | libc::BPF_JEQ, value, 0, skipped as u8);
    let [notify, allow] = [libc::SECCOMP_RET_USER_NOTIF, libc::SECCOMP_RET_ALLOW]
        .map(|what| step(libc::BPF_RET, what, 0, 0));

    let mut program = vec![load(ARCH)];
    for (_, arch, calls) in ABIS {
        let mut block = vec![load(NUMBER)];
        for (number, call) in calls {
            let mut then = Vec::new();
            if *call == Ioctl {
                then.extend([load(SECOND_ARGUMENT), step(libc::BPF_ALU | libc::BPF_RSH, 8, 0, 0)]);
                then.extend(ioctls.iter().flat_map(|group| [unless(*group, 1), notify]));
            }
            then.push(if *call == Ioctl { allow } else { notify });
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

pub struct Listener(pub OwnedFd);

/// A call that waits for its answer.
pub struct Call {
    id: u64,
    /// The calling thread.
    pub pid: u32,
    pub abi: Abi,
    pub syscall: Syscall,
    pub arguments: [u64; 6],
}

pub enum Answer {
    /// The kernel carries it out after all.
    Pass,
    Done,
    /// An `errno`.
    Fail(i32),
    /// The caller gets a copy, which may be closed on exec.
    File(File, bool),
}

impl Listener {
    /// Intercepts the calls of this thread, and of all that it starts from now on. They wait until
    /// another thread answers, and can gain no privileges.
    pub fn install(ioctls: &[u32]) -> io::Result<Self> {
        let mut steps = filter(ioctls);
        let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
        // SAFETY: this takes only numbers.
        unsafe {
            libc::prctl(
                libc::PR_SET_NO_NEW_PRIVS,
                1 as libc::c_ulong,
                0 as libc::c_ulong,
                0 as libc::c_ulong,
                0 as libc::c_ulong,
            )
        };
        let with = |flags: u32| {
            // SAFETY: `program` describes `steps`, and the kernel copies both.
            match unsafe {
                libc::syscall(
                    libc::SYS_seccomp,
                    libc::SECCOMP_SET_MODE_FILTER,
                    flags,
                    &raw const program,
                )
            } {
                -1 => Err(io::Error::last_os_error()),
                // SAFETY: the descriptor is new, and nothing else owns it.
                listener => Ok(Self(unsafe { OwnedFd::from_raw_fd(listener as i32) })),
            }
        };
        with(NEW_LISTENER | SPEC_ALLOW | WAIT_KILLABLE).or_else(|_| with(NEW_LISTENER | SPEC_ALLOW))
    }

    /// The request encodes the size of `T`.
    fn ioctl<T>(&self, request: libc::Ioctl, argument: &mut T) -> io::Result<i32> {
        // SAFETY: the kernel touches no more than the size in the request, and each `T` here is
        // plain numbers.
        match unsafe { libc::ioctl(self.0.as_raw_fd(), request, argument) } {
            -1 => Err(io::Error::last_os_error()),
            result => Ok(result),
        }
    }

    /// Waits for a call. `None` if its caller has been interrupted meanwhile.
    pub fn receive(&self) -> Option<Call> {
        // SAFETY: it is plain numbers, and the kernel wants it zeroed.
        let mut note: seccomp_notif = unsafe { std::mem::zeroed() };
        self.ioctl(libc::_IOWR::<seccomp_notif>(b'!'.into(), 0), &mut note).ok()?;
        let (abi, _, calls) = ABIS.into_iter().find(|(_, arch, _)| *arch == note.data.arch)?;
        let (_, syscall) = *calls.iter().find(|(number, _)| *number == note.data.nr as u32)?;
        Some(Call { id: note.id, pid: note.pid, abi, syscall, arguments: note.data.args })
    }

    /// A caller that has gone needs no answer, so there is no error.
    pub fn answer(&self, call: &Call, answer: Answer) {
        let (result, flags) = match answer {
            Answer::Pass => (Ok(0), CONTINUE),
            Answer::Done => (Ok(0), 0),
            Answer::Fail(errno) => (Err(errno), 0),
            Answer::File(file, closes) => {
                let (srcfd, newfd_flags) =
                    (file.as_raw_fd() as u32, if closes { libc::O_CLOEXEC as u32 } else { 0 });
                let mut copy =
                    seccomp_notif_addfd { id: call.id, flags: 0, srcfd, newfd: 0, newfd_flags };
                let added =
                    self.ioctl(libc::_IOW::<seccomp_notif_addfd>(b'!'.into(), 3), &mut copy);
                (added.map_err(|error| error.raw_os_error().unwrap_or(libc::EIO)), 0)
            }
        };
        let (val, error) = (result.unwrap_or(0).into(), -result.err().unwrap_or(0));
        let mut response = seccomp_notif_resp { id: call.id, val, error, flags };
        let _ = self.ioctl(libc::_IOWR::<seccomp_notif_resp>(b'!'.into(), 1), &mut response);
    }

    /// Writes into the caller's memory, if it is still waiting for that.
    pub fn write(&self, call: &Call, address: u64, bytes: &[u8]) -> io::Result<()> {
        let memory = call.memory()?;
        self.ioctl(libc::_IOW::<u64>(b'!'.into(), 2), &mut call.id.clone())?;
        memory.write_all_at(bytes, address)
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Call {
    fn memory(&self) -> io::Result<File> {
        File::options().read(true).write(true).open(format!("/proc/{}/mem", self.pid))
    }

    /// As much as is mapped.
    pub fn read<'a>(&self, address: u64, into: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let length = self.memory()?.read_at(into, address)?;
        Ok(&into[..length])
    }
}
