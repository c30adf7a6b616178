//! Reads a framebuffer from a regular file that other programs may rewrite, truncate or replace at
//! any time.
//!
//! The file is read rather than mapped, because touching the mapping of a truncated file kills the
//! process.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use paneld_core::picture::Memory;
use rustix::fs::{FileType, Mode, OFlags, Stat};

/// The number of bytes that are fetched from a file when less than an eighth of this is requested,
/// so that a small picture takes only one system call.
const READ_AHEAD: usize = 64 << 10;

/// A reusable buffer that holds one byte range of a file or mapping at a time. A frame is read
/// range by range instead of whole, so that the buffer is small enough to stay in the CPU's cache.
#[derive(Default)]
pub struct ReadBuffer {
    /// The buffered data. Only the first `range_held.len()` bytes are valid.
    bytes: Vec<u8>,
    /// The byte range of the file or mapping that the buffer currently holds.
    range_held: Range<usize>,
}

impl ReadBuffer {
    /// Discards the buffered data, and returns a reader for the first `length` bytes of `file` that
    /// reads ahead into this buffer. A read error is treated as the end of the file.
    pub fn file_reader<'a>(&'a mut self, file: &'a File, length: usize) -> impl Memory + 'a {
        self.range_held = 0..0;
        let fill =
            |bytes: &mut [u8], offset: usize| file.read_at(bytes, offset as u64).unwrap_or(0);
        Reader { buffer: self, fill, length, ahead: READ_AHEAD }
    }

    /// Discards the buffered data, and returns a reader for a `mapping` that the CPU does not
    /// cache, where every load goes to memory. The reader copies only what is requested, once and
    /// in bulk.
    pub fn uncached_reader<'a>(&'a mut self, mapping: &'a [u8]) -> impl Memory + 'a {
        self.range_held = 0..0;
        let fill = |bytes: &mut [u8], offset: usize| {
            bytes.copy_from_slice(&mapping[offset..offset + bytes.len()]);
            bytes.len()
        };
        Reader { buffer: self, fill, length: mapping.len(), ahead: 0 }
    }
}

/// An implementation of `Memory` that serves reads from a `ReadBuffer`, and refills it on demand.
struct Reader<'a, F> {
    /// The buffer that holds the range that was fetched last.
    buffer: &'a mut ReadBuffer,
    /// The callback that fills a slice from a byte offset of the source, and returns the number of
    /// bytes read.
    fill: F,
    /// The source's length in bytes. A request that ends beyond it gives `None`.
    length: usize,
    /// The number of bytes to fetch when a request is shorter than an eighth of this. 0 disables
    /// read-ahead.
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

/// An open regular file that remembers its identity, so that it can check whether a path still
/// refers to it. It does not store the path.
pub struct NamedFile {
    /// The file, which is open for reading only. It stays readable after it is deleted or replaced.
    pub file: File,
    /// The result of `fstat` when the file was opened. Only its device and inode numbers are used,
    /// to identify the file.
    stat_at_open: Stat,
}

impl NamedFile {
    /// Opens `path` for reading, with the additional `flags`. Fails if it is not a regular file.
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

    /// Returns the open file's current length in bytes, or `None` if `fstat` fails.
    pub fn length(&self) -> Option<usize> {
        let current = rustix::fs::fstat(&self.file).ok()?;
        Some(usize::try_from(current.st_size).unwrap_or(usize::MAX))
    }

    /// Opens the same file again with write access, even if it has been renamed or deleted.
    pub fn reopen_for_writing(&self) -> io::Result<File> {
        File::options().write(true).open(format!("/proc/self/fd/{}", self.file.as_raw_fd()))
    }

    /// Returns the file's current length in bytes, or `None` if `path` no longer refers to this
    /// file because it was deleted or replaced.
    pub fn length_at(&self, path: &Path) -> Option<usize> {
        let current = rustix::fs::stat(path).ok()?;
        if current.st_dev != self.stat_at_open.st_dev || current.st_ino != self.stat_at_open.st_ino
        {
            return None;
        }
        Some(usize::try_from(current.st_size).unwrap_or(usize::MAX))
    }
}
