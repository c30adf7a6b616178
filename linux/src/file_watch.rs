//! Watches one file for changes with inotify, and detects whether a process has it open or mapped
//! for writing. (A write through a mapping raises no inotify event.)

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

/// The `fcntl` command that chooses the signal to send when another process breaks a file lease by
/// opening the file. The value is from `asm-generic/fcntl.h`.
const F_SETSIG: libc::c_int = 10;

/// A summary of a batch of inotify events for the watched file.
#[derive(Clone, Copy, Default)]
pub struct Events {
    /// True if there was at least one event of any kind.
    pub any: bool,
    /// True if the file may have been deleted, moved or replaced.
    pub moved: bool,
    /// True if the file was written, or a writer closed it.
    pub written: bool,
    /// True if the last event was a writer closing the file. It is false if any other event
    /// followed the close.
    pub closed: bool,
}

/// An inotify instance that watches at most one file. Its descriptor is readable when events are
/// queued.
pub struct Watch {
    inotify: OwnedFd,
    /// The inotify watch descriptor of the file, or `None` if no file is being watched.
    watch_descriptor: Option<i32>,
}

impl Watch {
    /// Creates a non-blocking inotify instance that does not watch any file yet.
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            inotify: inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?,
            watch_descriptor: None,
        })
    }

    /// Starts watching `file` instead of the previous file. The watch stays on the same inode even
    /// if it is renamed or deleted.
    pub fn follow(&mut self, file: &File) -> io::Result<()> {
        if let Some(old) = self.watch_descriptor.take() {
            let _ = inotify::remove_watch(&self.inotify, old);
        }
        let events = WatchFlags::OPEN
            | WatchFlags::MODIFY
            | WatchFlags::CLOSE_WRITE
            | WatchFlags::ATTRIB
            | WatchFlags::MOVE_SELF;
        let path = format!("/proc/self/fd/{}", file.as_raw_fd());
        self.watch_descriptor = Some(inotify::add_watch(&self.inotify, path, events)?);
        Ok(())
    }

    /// Reads the queued inotify events without blocking, and returns a summary of them. Events that
    /// do not fit in one read stay queued for the next call.
    pub fn take_events(&self) -> Events {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let mut reader = inotify::Reader::new(&self.inotify, &mut buffer);
        let mut events = Events::default();
        while let Ok(event) = reader.next() {
            let flags = event.events();
            events.any = true;
            events.moved |= flags
                .intersects(ReadFlags::ATTRIB | ReadFlags::MOVE_SELF | ReadFlags::QUEUE_OVERFLOW);
            events.written |= flags.intersects(ReadFlags::MODIFY | ReadFlags::CLOSE_WRITE);
            events.closed = flags.contains(ReadFlags::CLOSE_WRITE);
            if reader.is_buffer_empty() {
                break;
            }
        }
        events
    }
}

impl AsFd for Watch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}

/// The result of checking whether any process has a file open or mapped for writing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Writers {
    /// At least one process can write to the file.
    Present,
    /// No process has the file open or mapped for writing.
    Absent,
    /// The check failed, as it does for another user's file.
    Unknown,
}

/// Checks whether any process has `file` open or mapped for writing.
///
/// The check briefly takes a read lease, which the kernel refuses while there are writers.
pub fn check_writers(file: &File) -> Writers {
    let fcntl = |command, argument: libc::c_int| {
        // SAFETY: the commands used below take an integer argument, and the descriptor is open.
        let result = unsafe { libc::fcntl(file.as_raw_fd(), command, argument) };
        if result == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
    };
    // A writer that opens the file during the lease raises a signal in this process, so choose a
    // signal that is ignored by default.
    if fcntl(F_SETSIG, libc::SIGURG).is_err() {
        return Writers::Unknown;
    }
    match fcntl(libc::F_SETLEASE, libc::F_RDLCK) {
        Ok(()) => match fcntl(libc::F_SETLEASE, libc::F_UNLCK) {
            Ok(()) => Writers::Absent,
            Err(_) => Writers::Unknown,
        },
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Writers::Present,
        Err(_) => Writers::Unknown,
    }
}
