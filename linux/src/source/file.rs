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
pub struct ReadBuffer {
    bytes: Vec<u8>,
    range_held: Range<usize>,
}

impl ReadBuffer {
    /// The first `length` bytes of `file` as they are from now on.
    pub fn file_reader<'a>(&'a mut self, file: &'a File, length: usize) -> impl Memory + 'a {
        self.range_held = 0..0;
        let fill = |bytes: &mut [u8], offset: usize| file.read_at(bytes, offset as u64).unwrap_or(0);
        Reader { buffer: self, fill, length, ahead: READ_AHEAD }
    }

    /// Likewise for a mapping that is not cached, where every load goes to memory. Only what is
    /// asked for is copied, once and in bulk.
    pub fn uncached_reader<'a>(&'a mut self, mapping: &'a [u8]) -> impl Memory + 'a {
        self.range_held = 0..0;
        let fill = |bytes: &mut [u8], offset: usize| {
            bytes.copy_from_slice(&mapping[offset..offset + bytes.len()]);
            bytes.len()
        };
        Reader { buffer: self, fill, length: mapping.len(), ahead: 0 }
    }
}

struct Reader<'a, F> {
    buffer: &'a mut ReadBuffer,
    /// Reads from an offset, and tells how much there was.
    fill: F,
    length: usize,
    ahead: usize,
}

impl<F: Fn(&mut [u8], usize) -> usize> Memory for Reader<'_, F> {
    fn read(&mut self, range: Range<usize>) -> Option<&[u8]> {
        let ReadBuffer { bytes, range_held } = &mut *self.buffer;
        if range.end > self.length {
            return None;
        }
        if range.start < range_held.start || range.end > range_held.end {
            let ahead = if range.len() < self.ahead / 8 { self.ahead } else { range.len() };
            let wanted = ahead.min(self.length - range.start);
            if bytes.len() < wanted {
                bytes.resize(wanted, 0);
            }
            let bytes_read = (self.fill)(&mut bytes[..wanted], range.start);
            *range_held = range.start..range.start + bytes_read;
        }
        bytes[..range_held.len()].get(range.start - range_held.start..range.end - range_held.start)
    }
}

/// An open regular file, and whether its name still leads to it.
pub struct NamedFile {
    pub file: File,
    stat_at_open: Stat,
}

impl NamedFile {
    pub fn open(path: &Path, flags: OFlags) -> io::Result<Self> {
        // Without NONBLOCK, opening a FIFO would wait for a writer.
        let flags = flags | OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let stat_at_open = rustix::fs::fstat(&file)?;
        if FileType::from_raw_mode(stat_at_open.st_mode) != FileType::RegularFile {
            return Err(io::Error::other("it is not a regular file"));
        }
        Ok(Self { file, stat_at_open })
    }

    pub fn length(&self) -> Option<usize> {
        Some(usize::try_from(rustix::fs::fstat(&self.file).ok()?.st_size).unwrap_or(usize::MAX))
    }

    /// The same file, whatever has become of its name.
    pub fn reopen_for_writing(&self) -> io::Result<File> {
        File::options().write(true).open(format!("/proc/self/fd/{}", self.file.as_raw_fd()))
    }

    /// The file's length, unless it was deleted or replaced.
    pub fn length_at(&self, path: &Path) -> Option<usize> {
        let current = rustix::fs::stat(path).ok()?;
        ((current.st_dev, current.st_ino) == (self.stat_at_open.st_dev, self.stat_at_open.st_ino))
            .then(|| usize::try_from(current.st_size).unwrap_or(usize::MAX))
    }
}
