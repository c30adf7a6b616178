//! The framebuffer file that the daemon brings along, and keeps at its size.

use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use paneld_core::clock::Moment;
use paneld_core::picture::{Converter, Layout};
use rustix::fs::OFlags;

use super::file::{NamedFile, ReadBuffer};
use crate::accounts;
use crate::watch::{self, Watch};

/// A writer's close is told just before it takes effect, and asking who has the file can hold up
/// an open, so that waits for a lull.
const QUIET_TIME: Duration = Duration::from_millis(20);
/// A script may open the file anew for each row, so its size is put right only after this long.
const RESTORE_DELAY: Duration = Duration::from_secs(1);
/// A program may map more than it draws, and would die if that were cut off under it.
const TRUNCATE_ABOVE_FRAMES: usize = 4;
const TRUNCATE_ABOVE_BYTES: usize = 256 << 10;

pub struct BuiltIn {
    path: PathBuf,
    layout: Layout,
    /// Every byte of a new file: black or white in any of the formats.
    blank: u8,
    file: Option<NamedFile>,
    /// The path does not lead to `file`, if there is one.
    is_lost: bool,
    length: usize,
    buffer: ReadBuffer,
    /// Without one the file is polled.
    watch: Option<Watch>,
    /// When something last happened to the file, and whether that was a writer's close.
    last_event_at: Moment,
    was_closed: bool,
    /// It has been touched since it was last read.
    is_unread: bool,
    /// Nobody has it open or mapped for writing, so every change will be told.
    has_no_writers: bool,
    /// It has been asked since the file was last touched.
    has_checked_writers: bool,
    has_warned: bool,
    /// It is as it was made, and nobody is known to have written it.
    pub is_empty: bool,
}

impl BuiltIn {
    /// A file that has the right size, or that a program has mapped, stays. Any other is from
    /// another `size` or `format`, and would show as noise.
    pub fn new(path: PathBuf, layout: Layout, blank: u8) -> Self {
        let stays = |old: NamedFile| {
            let length = old.length().unwrap_or(0);
            length == layout.extent()
                || watch::has_writers(&old.file).unwrap_or(length > layout.extent())
        };
        if !NamedFile::open(&path, OFlags::NOFOLLOW).is_ok_and(stays) {
            let _ = fs::remove_file(&path);
        }
        let mut built_in = Self {
            path,
            length: layout.extent(),
            layout,
            blank,
            file: None,
            is_lost: true,
            buffer: ReadBuffer::default(),
            watch: Watch::new().ok(),
            last_event_at: Moment::ZERO,
            was_closed: false,
            is_unread: true,
            has_no_writers: false,
            has_checked_writers: false,
            has_warned: false,
            is_empty: false,
        };
        // The first poll tries again, and reports what goes wrong.
        let _ = built_in.open();
        built_in.is_empty = built_in.is_blank().unwrap_or(true);
        built_in
    }

    /// One that was made under another `invert` is of the other shade, but still has no time.
    fn is_blank(&self) -> Option<bool> {
        let file = &self.file.as_ref()?.file;
        let (mut buffer, mut at) = ([0; 4096], 0);
        file.read_at(&mut buffer[..1], 0).ok()?;
        let has_epoch_mtime = file.metadata().ok()?.modified().ok()? == SystemTime::UNIX_EPOCH;
        let blank = if has_epoch_mtime { buffer[0] } else { self.blank };
        while at < self.layout.extent() {
            match file.read_at(&mut buffer, at as u64).ok()? {
                0 => break,
                length if buffer[..length].iter().all(|byte| *byte == blank) => at += length,
                _ => return Some(false),
            }
        }
        Some(true)
    }

    /// Readable when something has happened to the file.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        self.watch.as_ref().map(Watch::as_fd)
    }

    /// Whether it can change without an inotify event.
    pub fn needs_polls(&self) -> bool {
        self.watch.is_none() || self.is_lost || self.is_unread || !self.has_no_writers
    }

    /// Someone is appending without end, and has to be kept up with.
    pub fn is_flooded(&self) -> bool {
        self.has_warned && self.length > self.layout.extent()
    }

    /// When it wants `listen` although inotify has told nothing.
    pub fn next_deadline(&self) -> Option<Moment> {
        let is_wrong = self.length != self.layout.extent() && (self.has_no_writers || self.was_closed);
        let asks = self.watch.is_some() && !self.has_checked_writers;
        [(asks, QUIET_TIME), (is_wrong, RESTORE_DELAY)]
            .into_iter()
            .find(|(due, _)| *due)
            .map(|(_, wait)| self.last_event_at + wait)
    }

    /// Takes note of what has happened to the file, and looks after it. Tells whether a frame is
    /// ready to be read; one that is still being written is left to the next poll.
    pub fn handle_events(&mut self, converter: &Converter, now: Moment) -> bool {
        let events = self.watch.as_ref().map(Watch::take_events).unwrap_or_default();
        if events.any {
            (self.last_event_at, self.was_closed) = (now, events.closed);
            self.is_empty &= !events.written;
            (self.is_unread, self.has_no_writers, self.has_checked_writers) = (true, false, false);
            // `poll` reports it if that fails.
            let _ = self.refresh_length(events.moved);
            return self.length >= self.layout.extent() || events.closed;
        }
        if self.next_deadline().is_none_or(|at| at > now) {
            return false;
        }
        let writers = self.file.as_ref().and_then(|named| watch::has_writers(&named.file));
        (self.has_checked_writers, self.has_no_writers) = (true, writers == Some(false));
        // A mapping may have been written just before it went.
        self.is_unread = true;
        self.was_closed &= writers != Some(true);
        if self.next_deadline().is_some_and(|at| at <= now) && self.restore_size(converter).is_err()
        {
            // It is not this user's to write, and is still shown as far as it goes.
            self.length = self.layout.extent();
        }
        false
    }

    pub fn poll(&mut self, converter: &mut Converter) -> Result<bool, String> {
        if self.watch.is_none() || self.is_lost {
            self.refresh_length(true).map_err(|error| {
                let path = self.path.display();
                format!("{path}: {error}; remove it or mend its folder, and paneld makes a new one")
            })?;
        }
        self.is_unread = false;
        let Some(NamedFile { file, .. }) = &self.file else { return Ok(false) };
        let changed =
            converter.update(&self.layout, &mut self.buffer.file_reader(file, self.layout.extent()))?;
        // Writing through a mapping, or renaming another file over it, is no write to inotify.
        if changed && self.is_empty {
            self.is_empty = self.is_blank().unwrap_or(true);
        }
        Ok(changed)
    }

    /// Finds the file's length, and cuts off a flood.
    fn refresh_length(&mut self, may_have_moved: bool) -> io::Result<()> {
        let length = self.file.as_ref().and_then(|file| {
            if may_have_moved || self.is_lost { file.length_at(&self.path) } else { file.length() }
        });
        let extent = self.layout.extent();
        self.length = match length {
            Some(length) => length,
            None => {
                self.is_lost = true;
                self.open()?;
                self.file.as_ref().and_then(NamedFile::length).unwrap_or(extent)
            }
        };
        self.is_lost &= length.is_none();
        if self.length > extent && !std::mem::replace(&mut self.has_warned, true) {
            tracing::warn!(
                "{} is longer than one {} frame of {extent} bytes, so only its start is shown and \
                 the rest is cut off; write each frame over the last (ffmpeg: -f image2 -update 1), \
                 or use `panelctl show -` or `panelctl run`, or set `size` and `format`",
                self.path.display(),
                self.layout.size()
            );
        }
        if self.length > TRUNCATE_ABOVE_BYTES.max(TRUNCATE_ABOVE_FRAMES * extent) {
            let _ = self.open_for_writing().and_then(|file| file.set_len(extent as u64));
        }
        Ok(())
    }

    /// Gives it back the rows that it lacks, with the picture that they had.
    fn restore_size(&mut self, converter: &Converter) -> io::Result<()> {
        let (file, stride) = (self.open_for_writing()?, self.layout.stride());
        let length = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        let mut row = vec![0; stride];
        for y in length / stride..self.layout.size().height {
            row.fill(self.blank);
            converter.recall_row(&self.layout, y, &mut row);
            let written = length.saturating_sub(y * stride);
            file.write_all_at(&row[written..], (y * stride + written) as u64)?;
        }
        self.length = self.layout.extent();
        file.set_len(self.length as u64)
    }

    fn open_for_writing(&self) -> io::Result<File> {
        self.file.as_ref().ok_or(io::ErrorKind::NotFound)?.reopen_for_writing()
    }

    fn open(&mut self) -> io::Result<()> {
        // Following a link would let its maker see any file of the daemon's on the glass.
        let open = |path| NamedFile::open(path, OFlags::NOFOLLOW);
        let opened = match open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.create()?;
                open(&self.path)?
            }
            opened => opened?,
        };
        self.watch.take_if(|watch| watch.follow(&opened.file).is_err());
        // It may have been replaced again before the watch began.
        self.is_lost = opened.length_at(&self.path).is_none();
        self.file = Some(opened);
        Ok(())
    }

    /// The file appears whole, with the picture of the one that was deleted, and never over one
    /// that someone else has just made.
    fn create(&self) -> io::Result<()> {
        let temporary = self.path.with_extension("fb.new");
        let _ = fs::remove_file(&temporary);
        fs::create_dir_all(self.path.parent().unwrap_or(Path::new("/")))?;
        let made = File::create_new(&temporary).and_then(|mut file| {
            // Only a member of the group may hand a file to it; others keep it to themselves.
            let video = accounts::group_id("video");
            let shared =
                Some(file.metadata()?.gid()) == video || fchown(&file, None, video).is_ok();
            file.set_permissions(Permissions::from_mode(if shared { 0o660 } else { 0o600 }))?;
            let (blank, extent) = (io::repeat(self.blank), self.layout.extent() as u64);
            match &self.file {
                Some(old) => io::copy(&mut (&old.file).chain(blank).take(extent), &mut file)?,
                None => io::copy(&mut blank.take(extent), &mut file)?,
            };
            if self.file.is_none() {
                file.set_modified(SystemTime::UNIX_EPOCH)?;
            }
            fs::hard_link(&temporary, &self.path)
        });
        let _ = fs::remove_file(&temporary);
        made.or_else(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Ok(()),
            _ => Err(error),
        })
    }
}
