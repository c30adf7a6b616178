//! Being told when a file is written, and finding out when that is not enough.

use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

/// From `asm-generic/fcntl.h`.
const F_SETSIG: libc::c_int = 10;

/// What has happened to the file.
#[derive(Clone, Copy, Default)]
pub struct Events {
    pub any: bool,
    /// It may have been deleted, moved or replaced.
    pub moved: bool,
    /// It has been written, or a writer has closed it.
    pub written: bool,
    /// The last that happened is that a writer closed it.
    pub closed: bool,
}

pub struct Watch {
    inotify: OwnedFd,
    watch_descriptor: Option<i32>,
}

impl Watch {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            inotify: inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?,
            watch_descriptor: None,
        })
    }

    /// Watches this very file from now on, whatever becomes of its name.
    pub fn follow(&mut self, file: &File) -> io::Result<()> {
        self.watch_descriptor.take().inspect(|old| _ = inotify::remove_watch(&self.inotify, *old));
        let events = WatchFlags::OPEN
            | WatchFlags::MODIFY
            | WatchFlags::CLOSE_WRITE
            | WatchFlags::ATTRIB
            | WatchFlags::MOVE_SELF;
        let path = format!("/proc/self/fd/{}", file.as_raw_fd());
        self.watch_descriptor = Some(inotify::add_watch(&self.inotify, path, events)?);
        Ok(())
    }

    /// Those since the last call. Any that do not fit are left for the next.
    pub fn take_events(&self) -> Events {
        let mut buffer = [MaybeUninit::uninit(); 4096];
        let (mut reader, mut events) =
            (inotify::Reader::new(&self.inotify, &mut buffer), Events::default());
        while let Ok(event) = reader.next() {
            events.any = true;
            events.moved |= event
                .events()
                .intersects(ReadFlags::ATTRIB | ReadFlags::MOVE_SELF | ReadFlags::QUEUE_OVERFLOW);
            events.written |= event.events().intersects(ReadFlags::MODIFY | ReadFlags::CLOSE_WRITE);
            events.closed = event.events().contains(ReadFlags::CLOSE_WRITE);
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

/// Whether anyone has `file` open or mapped for writing, which is when the kernel refuses a read
/// lease. `None` if it will not say, as for another user's file.
pub fn has_writers(file: &File) -> Option<bool> {
    // SAFETY: these commands take a plain number, and the descriptor is open.
    let control = |command, argument: libc::c_int| match unsafe {
        libc::fcntl(file.as_raw_fd(), command, argument)
    } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    };
    // A writer that comes during the lease raises a signal, which must be one that is ignored.
    control(F_SETSIG, libc::SIGURG).ok()?;
    match control(libc::F_SETLEASE, libc::F_RDLCK) {
        Ok(()) => control(libc::F_SETLEASE, libc::F_UNLCK).ok().map(|()| false),
        Err(error) => (error.kind() == io::ErrorKind::WouldBlock).then_some(true),
    }
}
