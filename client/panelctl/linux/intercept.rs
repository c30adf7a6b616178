//! Intercepts some of a program's system calls and answers them in place of the kernel, by seccomp
//! user notification (see `seccomp_unotify(2)`).
//!
//! This is a convenience, not a security boundary: a program that wants to can bypass it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::os::unix::fs::FileExt;

use libc::{seccomp_notif, seccomp_notif_addfd, seccomp_notif_resp};
use paneld_linux::i2c_requests::Caller;

use super::filter::{Abi, Intercepted, Syscall, build_filter, identify};

/// The seccomp filter flag that stops the filter from turning on the mitigation for speculative
/// store bypass.
const FILTER_FLAG_SPEC_ALLOW: u32 = 4;
/// The seccomp filter flag that makes `seccomp` return a listener's file descriptor.
const FILTER_FLAG_NEW_LISTENER: u32 = 8;
/// The seccomp filter flag (Linux 5.19) that stops non-fatal signals from interrupting a system
/// call once the listener has received it.
const FILTER_FLAG_WAIT_KILLABLE_RECV: u32 = 32;
/// The seccomp response flag that makes the kernel run the intercepted system call normally.
const RESPONSE_FLAG_CONTINUE: u32 = 1;
/// The seccomp listener flag (Linux 6.6) that makes the calling thread hand its CPU directly to the
/// listener.
const LISTENER_FLAG_SYNC_WAKE_UP: libc::c_ulong = 1;

/// The type byte in the request number of every seccomp ioctl.
const IOC_MAGIC: u32 = b'!' as u32;
/// The seccomp ioctl that waits for the next intercepted system call.
const NOTIF_RECV: libc::Ioctl = libc::_IOWR::<seccomp_notif>(IOC_MAGIC, 0);
/// The seccomp ioctl that answers an intercepted system call.
const NOTIF_SEND: libc::Ioctl = libc::_IOWR::<seccomp_notif_resp>(IOC_MAGIC, 1);
/// The seccomp ioctl that fails unless the system call with a given ID still awaits its answer.
const NOTIF_ID_VALID: libc::Ioctl = libc::_IOW::<u64>(IOC_MAGIC, 2);
/// The seccomp ioctl that duplicates a file descriptor into the calling process.
const NOTIF_ADDFD: libc::Ioctl = libc::_IOW::<seccomp_notif_addfd>(IOC_MAGIC, 3);
/// The seccomp ioctl that sets the listener's flags.
const NOTIF_SET_FLAGS: libc::Ioctl = libc::_IOW::<u64>(IOC_MAGIC, 4);

/// A seccomp notification file descriptor, through which intercepted system calls are received and
/// answered. It polls as readable when a call is pending.
pub struct Listener(pub OwnedFd);

/// An intercepted system call. The calling thread is blocked until the call is answered.
pub struct Call {
    /// The kernel's ID for this notification, which the answer must quote.
    id: u64,
    /// The thread ID of the caller.
    pub pid: u32,
    /// The caller's ABI, which determines the layout of any struct that the call refers to.
    pub abi: Abi,
    /// The system call that was made.
    pub syscall: Syscall,
    /// The call's raw arguments. A pointer among them is an address in the caller's memory.
    pub arguments: [u64; 6],
}

/// The response to an intercepted system call.
pub enum Answer {
    /// The kernel runs the system call as if it had not been intercepted.
    Continue,
    /// The system call succeeds with this return value, and the kernel does not run it.
    Return(i64),
    /// The system call fails with this `errno`, which is positive.
    Fail(i32),
    /// The system call returns a new file descriptor, as `open` does.
    File {
        /// The file that is duplicated into the calling process.
        file: File,
        /// True to set `O_CLOEXEC` on the new file descriptor.
        close_on_exec: bool,
        /// The number that the new file descriptor should have. The lowest free number is used if
        /// this is `None` or cannot be assigned.
        preferred_fd: Option<u32>,
    },
}

impl From<io::Error> for Answer {
    /// Fails the system call with the error's `errno`. An error without one gives `EINVAL` for
    /// invalid input, and otherwise `EIO`.
    fn from(error: io::Error) -> Self {
        let fallback =
            if error.kind() == io::ErrorKind::InvalidInput { libc::EINVAL } else { libc::EIO };
        Self::Fail(error.raw_os_error().unwrap_or(fallback))
    }
}

impl Listener {
    /// Installs a seccomp filter on the current thread, and returns its listener. From now on, the
    /// `intercepted` calls of this thread, and of every thread and process that it starts, block
    /// until another thread answers them. Also sets `no_new_privs`, so none can gain privileges.
    pub fn install(intercepted: &Intercepted) -> io::Result<Self> {
        let mut instructions = build_filter(intercepted);
        let program =
            libc::sock_fprog { len: instructions.len() as u16, filter: instructions.as_mut_ptr() };
        let enable: libc::c_ulong = 1;
        let unused: libc::c_ulong = 0;
        // SAFETY: This `prctl` operation takes only integers.
        unsafe { libc::prctl(libc::PR_SET_NO_NEW_PRIVS, enable, unused, unused, unused) };

        let install_with = |flags: u32| {
            let operation = libc::SECCOMP_SET_MODE_FILTER;
            // SAFETY: `program` describes `instructions`, and the kernel copies both.
            let fd =
                unsafe { libc::syscall(libc::SYS_seccomp, operation, flags, &raw const program) };
            if fd == -1 {
                return Err(io::Error::last_os_error());
            }
            // SAFETY: The file descriptor is new, and nothing else owns it.
            Ok(Self(unsafe { OwnedFd::from_raw_fd(fd as i32) }))
        };
        let flags = FILTER_FLAG_NEW_LISTENER | FILTER_FLAG_SPEC_ALLOW;
        let listener = install_with(flags | FILTER_FLAG_WAIT_KILLABLE_RECV)
            .or_else(|_| install_with(flags))?;
        // A signal can still interrupt a call until the listener receives it. This flag keeps that
        // window short.
        // SAFETY: This ioctl takes only an integer.
        unsafe { libc::ioctl(listener.0.as_raw_fd(), NOTIF_SET_FLAGS, LISTENER_FLAG_SYNC_WAKE_UP) };
        Ok(listener)
    }

    /// Performs a seccomp ioctl on the listener, and returns its result. `T` must be the plain-data
    /// type whose size is encoded in `request`.
    fn ioctl<T>(&self, request: libc::Ioctl, argument: &mut T) -> io::Result<i32> {
        // SAFETY: The kernel accesses no more than the size encoded in the request, and every `T`
        // used here consists of integers.
        match unsafe { libc::ioctl(self.0.as_raw_fd(), request, argument) } {
            -1 => Err(io::Error::last_os_error()),
            result => Ok(result),
        }
    }

    /// Blocks until a system call is intercepted, and returns it. Returns `None` if the caller was
    /// interrupted before its call could be received, or the call is not a known `Syscall`.
    pub fn receive(&self) -> Option<Call> {
        // SAFETY: The struct consists of integers, and the kernel requires it to be zeroed.
        let mut notification: seccomp_notif = unsafe { std::mem::zeroed() };
        self.ioctl(NOTIF_RECV, &mut notification).ok()?;
        let seccomp_notif { id, pid, data, .. } = notification;
        let (abi, syscall) = identify(data.arch, data.nr as u32)?;
        Some(Call { id, pid, abi, syscall, arguments: data.args })
    }

    /// Completes `call` with `answer`, which unblocks the caller. Errors are ignored, because a
    /// caller that has gone needs no answer.
    pub fn answer(&self, call: &Call, answer: Answer) {
        let mut response = seccomp_notif_resp { id: call.id, val: 0, error: 0, flags: 0 };
        match answer {
            Answer::Continue => response.flags = RESPONSE_FLAG_CONTINUE,
            Answer::Return(value) => response.val = value,
            Answer::Fail(errno) => response.error = -errno,
            Answer::File { file, close_on_exec, preferred_fd } => {
                let add_as = |target_fd| self.add_fd(call, &file, close_on_exec, target_fd);
                // The preferred number may be above the caller's limit on file descriptors.
                match add_as(preferred_fd).or_else(|_| add_as(None)) {
                    Ok(fd) => response.val = i64::from(fd),
                    Err(error) => response.error = -error.raw_os_error().unwrap_or(libc::EIO),
                }
            }
        }
        let _ = self.ioctl(NOTIF_SEND, &mut response);
    }

    /// Duplicates `file` into the process that made `call`, and returns its file descriptor there.
    /// It replaces `target_fd`, as with `dup2`, or gets the lowest free number if that is `None`.
    /// This does not answer the call.
    pub fn add_fd(
        &self,
        call: &Call,
        file: &File,
        close_on_exec: bool,
        target_fd: Option<u32>,
    ) -> io::Result<i32> {
        let mut request = seccomp_notif_addfd {
            id: call.id,
            flags: if target_fd.is_some() { libc::SECCOMP_ADDFD_FLAG_SETFD as u32 } else { 0 },
            srcfd: file.as_raw_fd() as u32,
            newfd: target_fd.unwrap_or(0),
            newfd_flags: if close_on_exec { libc::O_CLOEXEC as u32 } else { 0 },
        };
        self.ioctl(NOTIF_ADDFD, &mut request)
    }

    /// Writes all of `bytes` to `address` in the memory of the process that made `call`. Fails
    /// without writing if the call is no longer waiting for its answer.
    pub fn write_memory(&self, call: &Call, address: u64, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let mut id = call.id;
        self.ioctl(NOTIF_ID_VALID, &mut id)?;
        let local =
            libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        let Some(remote) = remote_iovec(address, bytes.len()) else {
            return call.open_memory()?.write_all_at(bytes, address);
        };
        // SAFETY: The kernel only reads `bytes`, and checks the other process's address itself.
        let copied = unsafe { libc::process_vm_writev(call.pid as _, &local, 1, &remote, 1, 0) };
        check_full_copy(copied, bytes.len())
    }

    /// Writes a system call's output, `bytes`, to `address` in the caller's memory. Returns the
    /// answer that the call should then get: success with 0, or the error of the write.
    pub fn write_output(&self, call: &Call, address: u64, bytes: &[u8]) -> Answer {
        match self.write_memory(call, address, bytes) {
            Ok(()) => Answer::Return(0),
            Err(error) => error.into(),
        }
    }
}

/// Returns an `iovec` for `length` bytes at `address` in another process. Returns `None` if the
/// address does not fit in a pointer, which can happen if panelctl is a 32-bit program.
fn remote_iovec(address: u64, length: usize) -> Option<libc::iovec> {
    let address = usize::try_from(address).ok()?;
    Some(libc::iovec { iov_base: std::ptr::without_provenance_mut(address), iov_len: length })
}

/// Converts `copied`, the return value of `process_vm_readv` or `process_vm_writev`, to a result.
/// A negative value gives the error in `errno`, and fewer than `expected` bytes give `EFAULT`.
fn check_full_copy(copied: isize, expected: usize) -> io::Result<()> {
    match usize::try_from(copied) {
        Ok(copied) if copied == expected => Ok(()),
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
    /// Opens the caller's `/proc/PID/mem`. This is the slow way to access its memory, and is only
    /// used for an address that does not fit in panelctl's pointers.
    fn open_memory(&self) -> io::Result<File> {
        File::options().read(true).write(true).open(format!("/proc/{}/mem", self.pid))
    }

    /// Fills all of `buffer` from `address` in the caller's memory. A partial read is an error.
    pub fn read_memory(&self, address: u64, buffer: &mut [u8]) -> io::Result<()> {
        let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
        let Some(remote) = remote_iovec(address, buffer.len()) else {
            return self.open_memory()?.read_exact_at(buffer, address);
        };
        // SAFETY: The kernel writes only within `buffer`, and checks the other process's address
        // itself.
        let copied = unsafe { libc::process_vm_readv(self.pid as _, &local, 1, &remote, 1, 0) };
        check_full_copy(copied, buffer.len())
    }
}

impl Caller for Call {
    fn pointer_bytes(&self) -> usize {
        self.abi.pointer_bytes()
    }

    fn read(&self, address: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_memory(address, buffer)
    }
}
