//! What `panelctl` needs to stand in for another program.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Resource, Rlimit, Signal, getpid, getrlimit, getsid, setrlimit};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, Winsize};

/// Those that are sent to a program to make it do something.
const PASSED_ON: [Signal; 8] = [
    Signal::HUP,
    Signal::INT,
    Signal::QUIT,
    Signal::TERM,
    Signal::USR1,
    Signal::USR2,
    Signal::ALARM,
    Signal::WINCH,
];

fn set_of(signals: &[Signal]) -> libc::sigset_t {
    // SAFETY: a set is plain numbers, and these calls only write within it.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&raw mut set);
        signals.iter().for_each(|signal| _ = libc::sigaddset(&raw mut set, signal.as_raw()));
        set
    }
}

fn mask(how: libc::c_int, set: &libc::sigset_t) {
    // SAFETY: it only reads the set.
    unsafe { libc::pthread_sigmask(how, set, std::ptr::null_mut()) };
}

/// The signals that are meant for the other program.
pub struct Signals(File);

#[derive(Clone, Copy)]
pub struct Received {
    pub signal: Signal,
    /// The terminal has sent it to the whole job.
    pub is_for_the_job: bool,
}

impl Signals {
    /// This must come before any thread is started, since that would take them itself.
    pub fn divert() -> io::Result<Self> {
        let set = set_of(&PASSED_ON);
        mask(libc::SIG_BLOCK, &set);
        // SAFETY: it only reads the set.
        match unsafe { libc::signalfd(-1, &raw const set, libc::SFD_CLOEXEC) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: the descriptor is new, and nothing else owns it.
            fd => Ok(Self(unsafe { File::from_raw_fd(fd) })),
        }
    }

    /// Waits for one.
    pub fn receive(&self) -> io::Result<Received> {
        let mut note = [0; size_of::<libc::signalfd_siginfo>()];
        (&self.0).read_exact(&mut note)?;
        let [number, _, code] =
            [0, 1, 2].map(|field| i32::from_ne_bytes(note.as_chunks().0[field]));
        let signal = Signal::from_named_raw(number).ok_or(io::ErrorKind::InvalidData)?;
        let is_for_the_job = match signal {
            // Of a hang-up only the session's leader is told; the job hears when that ends.
            Signal::HUP => getsid(None) != Ok(getpid()),
            other => other != Signal::ALARM,
        };
        Ok(Received { signal, is_for_the_job: code == libc::SI_KERNEL && is_for_the_job })
    }
}

impl AsFd for Signals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Whoever starts panelctl may have SIGCHLD ignored, and then no child could be waited for.
pub fn keep_the_status_of_children() {
    // SAFETY: the default action runs no code of this process.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// Gives `command` the diverted signals back, and has it killed if the thread that starts it dies.
pub fn tie(command: &mut Command) {
    let set = set_of(&PASSED_ON);
    let prepare = move || {
        mask(libc::SIG_UNBLOCK, &set);
        Ok(rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?)
    };
    // SAFETY: it makes two system calls and allocates nothing, as is required after a fork.
    unsafe { command.pre_exec(prepare) };
}

/// While `command` runs, what it has started stays under it, even if that detaches itself.
pub fn let_it_adopt_its_orphans(command: &mut Command) {
    let prepare = || Ok(rustix::process::set_child_subreaper(Some(getpid()))?);
    // SAFETY: it makes two system calls and allocates nothing, as is required after a fork.
    unsafe { command.pre_exec(prepare) };
}

/// A limit on file locks, which Linux has not enforced since 2.4. Unlike a session or an environment,
/// all that a program starts keeps it, and anyone can read it.
const LASTING: u64 = 2_000_000_017;

/// Marks `command`, and all that it starts, for `is_lasting`.
pub fn mark_as_lasting(command: &mut Command) -> &mut Command {
    let mark = Rlimit { current: Some(LASTING), ..getrlimit(Resource::Locks) };
    let prepare = move || {
        let _ = setrlimit(Resource::Locks, mark);
        Ok(())
    };
    // SAFETY: it makes one system call and allocates nothing, as is required after a fork.
    unsafe { command.pre_exec(prepare) }
}

pub fn is_lasting(process: Pid) -> bool {
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", process.as_raw_nonzero()));
    limits.is_ok_and(|limits| limits.contains(&format!(" {LASTING} ")))
}

/// Ends this process as the other one ended. It returns only if the signal does not kill.
pub fn die_of(number: i32) {
    // A core of this process would only hide the other's.
    let _ = rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable);
    mask(libc::SIG_SETMASK, &set_of(&[]));
    // SAFETY: the default action runs no code of this process.
    unsafe {
        libc::signal(number, libc::SIG_DFL);
        libc::raise(number);
    }
}

/// A pseudo-terminal.
pub struct Terminal {
    /// The end of its screen and keyboard.
    pub ours: File,
    /// A program's end.
    pub theirs: File,
}

impl Terminal {
    pub fn new(columns: u16, rows: u16) -> io::Result<Self> {
        let ours = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        pty::unlockpt(&ours)?;
        termios::tcsetwinsize(
            &ours,
            Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 },
        )?;
        let ours = File::from(ours);
        Ok(Self { theirs: open_for_a_program(&ours, OFlags::RDWR)?, ours })
    }

    /// A program's end with flags of its own.
    pub fn open(&self, flags: OFlags) -> io::Result<File> {
        open_for_a_program(&self.ours, flags)
    }

    /// Makes it the input, output and controlling terminal of `command`.
    pub fn give_to(&self, command: &mut Command) -> io::Result<()> {
        let end = self.open(OFlags::RDWR)?;
        command.stdin(end.try_clone()?).stdout(end.try_clone()?).stderr(end);
        let take_it = || {
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: it makes two system calls and allocates nothing, as is required after a fork.
        unsafe { command.pre_exec(take_it) };
        Ok(())
    }
}

fn open_for_a_program(ours: &File, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::NOCTTY | OFlags::CLOEXEC;
    Ok(rustix::fs::open(pty::ptsname(ours, Vec::new())?, flags, Mode::empty())?.into())
}
