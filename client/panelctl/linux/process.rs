//! Provides what `panelctl` needs to run another program as a transparent wrapper: receiving its
//! signals, setting up the child process, and pseudo-terminals.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Resource, Rlimit, Signal, getpid, getrlimit, getsid, setrlimit};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, Winsize};

/// The signals that panelctl receives on behalf of the program that it runs. They are those that
/// are normally sent to make a program do something.
const FORWARDED_SIGNALS: [Signal; 8] = [
    Signal::HUP,
    Signal::INT,
    Signal::QUIT,
    Signal::TERM,
    Signal::USR1,
    Signal::USR2,
    Signal::ALARM,
    Signal::WINCH,
];

/// Returns a C signal set that contains exactly `signals`.
fn signal_set(signals: &[Signal]) -> libc::sigset_t {
    // SAFETY: A `sigset_t` consists of integers, and these calls write only within it.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&raw mut set);
        for signal in signals {
            libc::sigaddset(&raw mut set, signal.as_raw());
        }
        set
    }
}

/// Changes the current thread's signal mask. `how` is `SIG_BLOCK`, `SIG_UNBLOCK` or `SIG_SETMASK`.
/// This also runs between fork and exec, so it must not allocate.
fn change_signal_mask(how: libc::c_int, set: &libc::sigset_t) {
    // SAFETY: `pthread_sigmask` only reads the set.
    unsafe { libc::pthread_sigmask(how, set, std::ptr::null_mut()) };
}

/// A signalfd that receives the signals that are sent to panelctl but meant for the program that
/// it runs. It polls as readable when a signal is pending.
pub struct SignalFd(File);

/// A signal that panelctl has read from its signalfd.
#[derive(Clone, Copy)]
pub struct ReceivedSignal {
    pub signal: Signal,
    /// True if the terminal sent the signal to the whole foreground process group, as it does for
    /// Ctrl-C. False if a process sent it, or if it was for panelctl alone.
    pub was_sent_to_job: bool,
}

impl SignalFd {
    /// Blocks the `FORWARDED_SIGNALS`, and returns a signalfd that receives them instead. Call this
    /// before starting any thread: an older thread would not block them, and they would be
    /// delivered to it.
    pub fn divert() -> io::Result<Self> {
        let set = signal_set(&FORWARDED_SIGNALS);
        change_signal_mask(libc::SIG_BLOCK, &set);
        // SAFETY: `signalfd` only reads the set.
        match unsafe { libc::signalfd(-1, &raw const set, libc::SFD_CLOEXEC) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: The file descriptor is new, and nothing else owns it.
            fd => Ok(Self(unsafe { File::from_raw_fd(fd) })),
        }
    }

    /// Waits for the next signal, and returns it.
    pub fn receive(&self) -> io::Result<ReceivedSignal> {
        let mut siginfo = [0; size_of::<libc::signalfd_siginfo>()];
        (&self.0).read_exact(&mut siginfo)?;
        // The struct starts with three 32-bit fields: `ssi_signo`, `ssi_errno` and `ssi_code`.
        let (fields, _) = siginfo.as_chunks();
        let number = i32::from_ne_bytes(fields[0]);
        let is_from_kernel = i32::from_ne_bytes(fields[2]) == libc::SI_KERNEL;
        let signal = Signal::from_named_raw(number).ok_or(io::ErrorKind::InvalidData)?;
        let kernel_sends_to_job = match signal {
            // On a hang-up, only the session leader gets SIGHUP. The foreground job gets it when
            // the leader exits.
            Signal::HUP => getsid(None) != Ok(getpid()),
            other => other != Signal::ALARM,
        };
        Ok(ReceivedSignal { signal, was_sent_to_job: is_from_kernel && kernel_sends_to_job })
    }
}

impl AsFd for SignalFd {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Resets SIGCHLD to its default action. panelctl may have been started with SIGCHLD ignored, in
/// which case it could not wait for the exit status of any child.
pub fn reset_sigchld() {
    // SAFETY: The default action runs no code in this process.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// Configures `command` so that the child unblocks the signals that `SignalFd::divert` blocks, and
/// gets SIGKILL when the thread that spawned it exits.
pub fn tie_to_parent(command: &mut Command) {
    let set = signal_set(&FORWARDED_SIGNALS);
    let before_exec = move || {
        change_signal_mask(libc::SIG_UNBLOCK, &set);
        Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?)
    };
    // SAFETY: The closure makes two system calls and does not allocate, as required after a fork.
    unsafe { command.pre_exec(before_exec) };
}

/// Configures `command` so that the child is a subreaper: while it runs, every process that it
/// starts remains its descendant, even one that daemonises.
pub fn make_subreaper(command: &mut Command) {
    let before_exec = || Ok(rustix::process::set_child_subreaper(Some(getpid()))?);
    // SAFETY: The closure makes two system calls and does not allocate, as required after a fork.
    unsafe { command.pre_exec(before_exec) };
}

/// The value of the soft limit on file locks (`RLIMIT_LOCKS`) that marks a process as one that
/// panelctl must leave running. Linux has not enforced this limit since 2.4. Unlike a session or an
/// environment variable, it is kept by all descendants and can be read by any user.
const LASTING_MARKER: u64 = 2_000_000_017;

/// Configures `command` so that the child and all its descendants are left running when panelctl
/// kills orphaned processes. The mark is a special value of `RLIMIT_LOCKS`, which `is_lasting`
/// detects.
pub fn mark_as_lasting(command: &mut Command) -> &mut Command {
    let limit = Rlimit { current: Some(LASTING_MARKER), ..getrlimit(Resource::Locks) };
    let before_exec = move || {
        let _ = setrlimit(Resource::Locks, limit);
        Ok(())
    };
    // SAFETY: The closure makes one system call and does not allocate, as required after a fork.
    unsafe { command.pre_exec(before_exec) }
}

/// Returns true if the process `pid`, or an ancestor, was started with `mark_as_lasting`, and so
/// must not be killed as an orphan. Returns false if its limits cannot be read from `/proc`.
pub fn is_lasting(pid: Pid) -> bool {
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", pid.as_raw_nonzero()));
    limits.is_ok_and(|limits| limits.contains(&format!(" {LASTING_MARKER} ")))
}

/// Kills panelctl with `signal`, without a core dump, so that it ends in the same way as the
/// program that it ran. Returns only if the signal's default action is not fatal.
pub fn exit_by_signal(signal: i32) {
    // A core dump of panelctl would only hide that of the program.
    let _ = rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable);
    change_signal_mask(libc::SIG_SETMASK, &signal_set(&[]));
    // SAFETY: The default action runs no code in this process.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// A pseudo-terminal, with both of its sides open.
pub struct Pty {
    /// The master side, from which panelctl reads a program's output and to which it writes input.
    pub master: File,
    /// The slave side, which a program uses as its terminal.
    pub slave: File,
}

impl Pty {
    /// Creates a pseudo-terminal with the given window size in characters.
    pub fn new(columns: u16, rows: u16) -> io::Result<Self> {
        let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        pty::unlockpt(&master)?;
        let size = Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
        termios::tcsetwinsize(&master, size)?;
        let master = File::from(master);
        let slave = open_slave_of(&master, OFlags::RDWR)?;
        Ok(Self { master, slave })
    }

    /// Opens the slave side again. The new file has `flags` independently of any other open.
    pub fn open_slave(&self, flags: OFlags) -> io::Result<File> {
        open_slave_of(&self.master, flags)
    }

    /// Configures `command` so that the child starts a new session, with this terminal as its
    /// stdin, stdout, stderr and controlling terminal.
    pub fn attach_to(&self, command: &mut Command) -> io::Result<()> {
        let slave = self.open_slave(OFlags::RDWR)?;
        command.stdin(slave.try_clone()?).stdout(slave.try_clone()?).stderr(slave);
        let before_exec = || {
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: The closure makes two system calls and does not allocate, as required after a
        // fork.
        unsafe { command.pre_exec(before_exec) };
        Ok(())
    }
}

/// Opens the slave side of the pseudo-terminal `master` with `flags`, `O_NOCTTY` and `O_CLOEXEC`.
fn open_slave_of(master: &File, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::NOCTTY | OFlags::CLOEXEC;
    let path = pty::ptsname(master, Vec::new())?;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}
