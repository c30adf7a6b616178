//! Answers some of a program's system calls in the kernel's place, by seccomp's user notification.
//!
//! This is a convenience and no barrier: a program that wants to can get round it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::fs::FileExt;

use libc::{seccomp_notif, seccomp_notif_addfd, seccomp_notif_resp};
use paneld_linux::i2c_dev::Caller;

use super::filter::{Abi, Intercepted, Syscall, filter, identify};

const SPEC_ALLOW: u32 = 4;
const NEW_LISTENER: u32 = 8;
/// Since Linux 5.19: a signal does not interrupt a call that is being answered.
const WAIT_KILLABLE: u32 = 32;
const CONTINUE: u32 = 1;
/// Since Linux 6.6: the caller hands its processor straight to the listener.
const SYNC_WAKE_UP: libc::c_ulong = 1;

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
    Continue,
    /// It returns this.
    Return(i64),
    /// An `errno`.
    Fail(i32),
    /// The caller gets a copy, under the lowest free number unless one is given.
    File { file: File, closes_on_exec: bool, number: Option<u32> },
}

impl From<io::Error> for Answer {
    fn from(error: io::Error) -> Self {
        let own =
            if error.kind() == io::ErrorKind::InvalidInput { libc::EINVAL } else { libc::EIO };
        Self::Fail(error.raw_os_error().unwrap_or(own))
    }
}

impl Listener {
    /// Intercepts the calls of this thread, and of all that it starts from now on. They wait until
    /// another thread answers, and can gain no privileges.
    pub fn install(intercepted: &Intercepted) -> io::Result<Self> {
        let mut steps = filter(intercepted);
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
        let listener = with(NEW_LISTENER | SPEC_ALLOW | WAIT_KILLABLE)
            .or_else(|_| with(NEW_LISTENER | SPEC_ALLOW))?;
        // Until a call is received a signal can still interrupt it, so that time is kept short.
        // SAFETY: this takes only a number.
        unsafe {
            libc::ioctl(listener.0.as_raw_fd(), libc::_IOW::<u64>(b'!'.into(), 4), SYNC_WAKE_UP)
        };
        Ok(listener)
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
        let (abi, syscall) = identify(note.data.arch, note.data.nr as u32)?;
        Some(Call { id: note.id, pid: note.pid, abi, syscall, arguments: note.data.args })
    }

    /// A caller that has gone needs no answer, so there is no error.
    pub fn answer(&self, call: &Call, answer: Answer) {
        let (result, flags) = match answer {
            Answer::Continue => (Ok(0), CONTINUE),
            Answer::Return(value) => (Ok(value), 0),
            Answer::Fail(errno) => (Err(errno), 0),
            Answer::File { file, closes_on_exec, number } => {
                let add = |number| self.give(call, &file, closes_on_exec, number);
                // The number may be over the caller's limit.
                let added = add(number).or_else(|_| add(None)).map(i64::from);
                (added.map_err(|error| error.raw_os_error().unwrap_or(libc::EIO)), 0)
            }
        };
        let (val, error) = (result.unwrap_or(0), -result.err().unwrap_or(0));
        let mut response = seccomp_notif_resp { id: call.id, val, error, flags };
        let _ = self.ioctl(libc::_IOWR::<seccomp_notif_resp>(b'!'.into(), 1), &mut response);
    }

    /// Gives the caller a copy of `file`: in the place of this `number`, or else under a free one.
    pub fn give(
        &self,
        call: &Call,
        file: &File,
        closes_on_exec: bool,
        number: Option<u32>,
    ) -> io::Result<i32> {
        let mut copy = seccomp_notif_addfd {
            id: call.id,
            flags: number.map_or(0, |_| libc::SECCOMP_ADDFD_FLAG_SETFD as u32),
            srcfd: file.as_raw_fd() as u32,
            newfd: number.unwrap_or(0),
            newfd_flags: if closes_on_exec { libc::O_CLOEXEC as u32 } else { 0 },
        };
        self.ioctl(libc::_IOW::<seccomp_notif_addfd>(b'!'.into(), 3), &mut copy)
    }

    /// Writes into the caller's memory, if it is still waiting for that.
    pub fn write(&self, call: &Call, address: u64, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.ioctl(libc::_IOW::<u64>(b'!'.into(), 2), &mut call.id.clone())?;
        let ours = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        let Some(theirs) = elsewhere(address, bytes.len()) else {
            return call.memory()?.write_all_at(bytes, address);
        };
        // SAFETY: the kernel only reads `bytes`, and checks the other process's address itself.
        whole(
            unsafe { libc::process_vm_writev(call.pid as _, &ours, 1, &theirs, 1, 0) },
            bytes.len(),
        )
    }
}

fn elsewhere(address: u64, length: usize) -> Option<libc::iovec> {
    let address = usize::try_from(address).ok()?;
    Some(libc::iovec { iov_base: std::ptr::without_provenance_mut(address), iov_len: length })
}

fn whole(copied: isize, wanted: usize) -> io::Result<()> {
    match usize::try_from(copied) {
        Ok(copied) if copied == wanted => Ok(()),
        Ok(_) => Err(io::Error::from_raw_os_error(libc::EFAULT)),
        Err(_) => Err(io::Error::last_os_error()),
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Call {
    /// The slow way, for an address that does not fit a pointer of this program.
    fn memory(&self) -> io::Result<File> {
        File::options().read(true).write(true).open(format!("/proc/{}/mem", self.pid))
    }

    /// Fills all of `into` from the caller's memory.
    pub fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()> {
        let ours = libc::iovec { iov_base: into.as_mut_ptr().cast(), iov_len: into.len() };
        let Some(theirs) = elsewhere(address, into.len()) else {
            return self.memory()?.read_exact_at(into, address);
        };
        // SAFETY: the kernel writes only within `into`, and checks the other process's address itself.
        whole(unsafe { libc::process_vm_readv(self.pid as _, &ours, 1, &theirs, 1, 0) }, into.len())
    }
}

impl Caller for Call {
    fn pointer_bytes(&self) -> usize {
        self.abi.pointer_bytes()
    }

    fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()> {
        self.read(address, into)
    }
}
