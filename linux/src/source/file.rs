//! Reading a framebuffer that is a file which others may do anything to.
//!
//! It is read rather than mapped: touching a mapping of a file that was truncated kills the process.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use paneld_core::picture::Memory;
use rustix::fs::{FileType, Mode, OFlags, Stat};

/// Short reads are stretched to this, so that a small picture takes one system call.
const READ_AHEAD: usize = 64 << 10;

/// A stretch of a file, small enough to stay in the processor's cache.
#[derive(Default)]
pub struct Window {
    bytes: Vec<u8>,
    holds: Range<usize>,
}

impl Window {
    /// The first `length` bytes of `file` as they are from now on.
    pub fn over<'a>(&'a mut self, file: &'a File, length: usize) -> impl Memory + 'a {
        self.holds = 0..0;
        let fill = |bytes: &mut [u8], at: usize| file.read_at(bytes, at as u64).unwrap_or(0);
        Reader { window: self, fill, length, ahead: READ_AHEAD }
    }

    /// Likewise for a mapping that is not cached, where every load goes to memory. Only what is
    /// asked for is copied, once and in bulk.
    pub fn over_uncached<'a>(&'a mut self, mapping: &'a [u8]) -> impl Memory + 'a {
        self.holds = 0..0;
        let fill = |bytes: &mut [u8], at: usize| {
            bytes.copy_from_slice(&mapping[at..at + bytes.len()]);
            bytes.len()
        };
        Reader { window: self, fill, length: mapping.len(), ahead: 0 }
    }
}

struct Reader<'a, F> {
    window: &'a mut Window,
    /// Reads from an offset, and tells how much there was.
    fill: F,
    length: usize,
    ahead: usize,
}

impl<F: Fn(&mut [u8], usize) -> usize> Memory for Reader<'_, F> {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        let Window { bytes, holds } = &mut *self.window;
        if range.end > self.length {
            return None;
        }
        if range.start < holds.start || range.end > holds.end {
            let ahead = if range.len() < self.ahead / 8 { self.ahead } else { range.len() };
            let wanted = ahead.min(self.length - range.start);
            if bytes.len() < wanted {
                bytes.resize(wanted, 0);
            }
            let got = (self.fill)(&mut bytes[..wanted], range.start);
            *holds = range.start..range.start + got;
        }
        bytes[..holds.len()].get(range.start - holds.start..range.end - holds.start)
    }
}

/// An open regular file, and whether its name still leads to it.
pub struct NamedFile {
    pub file: File,
    opened: Stat,
}

impl NamedFile {
    pub fn open(path: &Path, flags: OFlags) -> io::Result<Self> {
        // Without NONBLOCK, opening a FIFO would wait for a writer.
        let flags = flags | OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let opened = rustix::fs::fstat(&file)?;
        if FileType::from_raw_mode(opened.st_mode) != FileType::RegularFile {
            return Err(io::Error::other("it is not a regular file"));
        }
        Ok(Self { file, opened })
    }

    pub fn length(&self) -> Option<usize> {
        Some(usize::try_from(rustix::fs::fstat(&self.file).ok()?.st_size).unwrap_or(usize::MAX))
    }

    /// The same file, whatever has become of its name.
    pub fn for_writing(&self) -> io::Result<File> {
        File::options().write(true).open(format!("/proc/self/fd/{}", self.file.as_raw_fd()))
    }

    /// The file's length, unless it was deleted or replaced.
    pub fn length_at(&self, path: &Path) -> Option<usize> {
        let now = rustix::fs::stat(path).ok()?;
        ((now.st_dev, now.st_ino) == (self.opened.st_dev, self.opened.st_ino))
            .then(|| usize::try_from(now.st_size).unwrap_or(usize::MAX))
    }
}
