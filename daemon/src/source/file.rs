//! Reading a framebuffer that is a file which others may do anything to.
//!
//! It is read rather than mapped: touching a mapping of a file that was truncated kills the process.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::fs::{FileType, Mode, OFlags, Stat};

use crate::picture::Memory;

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
        Reader { window: self, file, length }
    }
}

struct Reader<'a> {
    window: &'a mut Window,
    file: &'a File,
    length: usize,
}

impl Memory for Reader<'_> {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        let Window { bytes, holds } = &mut *self.window;
        if range.end > self.length {
            return None;
        }
        if range.start < holds.start || range.end > holds.end {
            let ahead = if range.len() < READ_AHEAD / 8 { READ_AHEAD } else { range.len() };
            let wanted = ahead.min(self.length - range.start);
            if bytes.len() < wanted {
                bytes.resize(wanted, 0);
            }
            let got = self.file.read_at(&mut bytes[..wanted], range.start as u64).unwrap_or(0);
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

    /// The file's length, unless it was deleted or replaced.
    pub fn length_at(&self, path: &Path) -> Option<usize> {
        let now = rustix::fs::stat(path).ok()?;
        ((now.st_dev, now.st_ino) == (self.opened.st_dev, self.opened.st_ino))
            .then(|| usize::try_from(now.st_size).unwrap_or(usize::MAX))
    }
}
