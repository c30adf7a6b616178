//! The built-in framebuffer: a regular file that the daemon creates for other programs to draw in.
//!
//! The daemon watches the file with inotify, recreates it if it is deleted, and restores its length
//! if a program truncates it or appends to it.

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
use crate::file_watch::{self, Watch, Writers};

/// The time without inotify events after which the file is checked for processes that have it open
/// or mapped for writing. The check waits because a writer's close is reported just before it takes
/// effect, and because the check can delay another program's `open`.
const QUIET_TIME: Duration = Duration::from_millis(20);
/// The time without inotify events after which a file of the wrong length is padded or truncated to
/// one frame. The delay is needed because a script may reopen the file for each row.
const RESTORE_DELAY: Duration = Duration::from_secs(1);
/// The length, in frames, above which the file is truncated to one frame without waiting for its
/// writers to finish, provided that it also exceeds `TRUNCATE_ABOVE_BYTES`. Some excess is allowed
/// because a program may map more than it draws, and would be killed if its mapping were truncated.
const TRUNCATE_ABOVE_FRAMES: usize = 4;
/// The length up to which the file is never truncated without waiting for its writers to finish,
/// however small a frame is. A program may map more than it draws, and would be killed if its
/// mapping were truncated.
const TRUNCATE_ABOVE_BYTES: usize = 256 << 10;

/// The built-in framebuffer of one panel: a file that the daemon creates for other programs to draw
/// in, with the state needed to watch it, read it and keep it one frame long.
pub struct BuiltIn {
    path: PathBuf,
    /// The size and pixel format of the one frame that the file holds.
    layout: Layout,
    /// The value of every byte of a new file. It means black or white in all of the pixel formats.
    blank: u8,
    /// The open file, or `None` if it has never been opened successfully.
    file: Option<NamedFile>,
    /// True if no file is open, or if `path` no longer refers to the open file.
    is_lost: bool,
    /// The file's length in bytes when it was last checked.
    length: usize,
    /// The buffer that is reused for reading the file.
    buffer: ReadBuffer,
    /// The inotify watch on the file, or `None` if inotify failed, in which case the file is
    /// polled.
    watch: Option<Watch>,
    /// The time at which the latest inotify event for the file was handled.
    last_event_at: Moment,
    /// True if the latest inotify event was a writer closing the file, and no other writer has been
    /// detected since.
    was_closed: bool,
    /// True if the file may have changed since it was last read.
    is_unread: bool,
    /// True if a check since the latest inotify event found that no process has the file open or
    /// mapped for writing, so that any change will raise an event.
    has_no_writers: bool,
    /// True if the file has been checked for writers since the latest inotify event.
    has_checked_writers: bool,
    /// True once the warning that the file is longer than one frame has been logged.
    has_warned: bool,
    /// True if the file is still blank, and no program is known to have written to it.
    pub is_empty: bool,
}

impl BuiltIn {
    /// Opens the framebuffer file at `path`, or creates it with every byte set to `blank`. A
    /// failure is reported later, by `poll`.
    ///
    /// An existing file is kept if it has the right length, or if a program has it open or mapped
    /// for writing. Any other is deleted, because it is left over from another `size` or `format`
    /// and would show as noise.
    pub fn new(path: PathBuf, layout: Layout, blank: u8) -> Self {
        let should_keep = |old: NamedFile| {
            let length = old.length().unwrap_or(0);
            length == layout.byte_len()
                || match file_watch::check_writers(&old.file) {
                    Writers::Present => true,
                    Writers::Absent => false,
                    Writers::Unknown => length > layout.byte_len(),
                }
        };
        if !NamedFile::open(&path, OFlags::NOFOLLOW).is_ok_and(should_keep) {
            let _ = fs::remove_file(&path);
        }
        let mut built_in = Self {
            path,
            length: layout.byte_len(),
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
        // The first poll retries, and reports any error.
        let _ = built_in.open();
        built_in.is_empty = built_in.is_blank().unwrap_or(true);
        built_in
    }

    /// Returns whether every byte of the file still has the value that it was created with, or
    /// `None` if the file cannot be read.
    ///
    /// A file that was created under another `invert` setting is filled with the opposite shade. It
    /// is recognised by its modification time, which `create` sets to the Unix epoch.
    fn is_blank(&self) -> Option<bool> {
        let file = &self.file.as_ref()?.file;
        let mut buffer = [0; 4096];
        file.read_at(&mut buffer[..1], 0).ok()?;
        let has_epoch_mtime = file.metadata().ok()?.modified().ok()? == SystemTime::UNIX_EPOCH;
        let blank = if has_epoch_mtime { buffer[0] } else { self.blank };
        let mut offset = 0;
        while offset < self.layout.byte_len() {
            let length = file.read_at(&mut buffer, offset as u64).ok()?;
            if length == 0 {
                break;
            }
            if buffer[..length].iter().any(|byte| *byte != blank) {
                return Some(false);
            }
            offset += length;
        }
        Some(true)
    }

    /// Returns the inotify descriptor, which is readable when there are events for `handle_events`.
    /// Returns `None` if inotify is unavailable.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        self.watch.as_ref().map(Watch::as_fd)
    }

    /// Returns true if the file has to be polled, because it has unread changes or can change
    /// without an inotify event.
    pub fn needs_polls(&self) -> bool {
        self.watch.is_none() || self.is_lost || self.is_unread || !self.has_no_writers
    }

    /// Returns true if the file is longer than one frame. A program may be appending to it without
    /// end, so events must be handled at once to keep truncating it.
    pub fn is_flooded(&self) -> bool {
        self.has_warned && self.length > self.layout.byte_len()
    }

    /// Returns the time at which `handle_events` must be called even without an inotify event, to
    /// check for writers or to restore the file to one frame's length. Returns `None` if neither is
    /// pending.
    pub fn next_deadline(&self) -> Option<Moment> {
        let needs_writer_check = self.watch.is_some() && !self.has_checked_writers;
        let needs_restoring =
            self.length != self.layout.byte_len() && (self.has_no_writers || self.was_closed);
        if needs_writer_check {
            Some(self.last_event_at + QUIET_TIME)
        } else if needs_restoring {
            Some(self.last_event_at + RESTORE_DELAY)
        } else {
            None
        }
    }

    /// Handles the queued inotify events. If there are none and `next_deadline` has passed, checks
    /// for writers and restores the file's length if necessary.
    ///
    /// Returns true if a frame is ready to be read. That is so if there were events, and the file
    /// is at least one frame long or a writer has just closed it. A shorter file that is still
    /// being written is left to the next regular poll.
    pub fn handle_events(&mut self, converter: &Converter, now: Moment) -> bool {
        let events = self.watch.as_ref().map(Watch::take_events).unwrap_or_default();
        if events.any {
            self.last_event_at = now;
            self.was_closed = events.closed;
            if events.written {
                self.is_empty = false;
            }
            self.is_unread = true;
            self.has_no_writers = false;
            self.has_checked_writers = false;
            // If this fails, `poll` retries and reports the error.
            let _ = self.refresh_length(events.moved);
            return self.length >= self.layout.byte_len() || events.closed;
        }
        if self.is_deadline_reached(now) {
            self.check_writers();
            // The check changes the deadline: from here on it is the one for restoring the file.
            if self.is_deadline_reached(now) {
                let restored = self.restore_size(converter);
                if restored.is_err() {
                    // This user may not write the file, so stop trying. The rows that it has are
                    // still shown.
                    self.length = self.layout.byte_len();
                }
            }
        }
        false
    }

    /// Returns true if `next_deadline` is at or before `now`.
    fn is_deadline_reached(&self, now: Moment) -> bool {
        self.next_deadline().is_some_and(|deadline| deadline <= now)
    }

    /// Checks whether any process has the file open or mapped for writing, and records the answer
    /// in `has_no_writers`. Also marks the file as unread, so that it is polled once more.
    fn check_writers(&mut self) {
        let writers = match &self.file {
            Some(named) => file_watch::check_writers(&named.file),
            None => Writers::Unknown,
        };
        self.has_checked_writers = true;
        self.has_no_writers = writers == Writers::Absent;
        // A program may have written through a mapping just before it removed the mapping.
        self.is_unread = true;
        if writers == Writers::Present {
            self.was_closed = false;
        }
    }

    /// Reads the current frame into `converter`, and returns true if it differs from the previous
    /// one. Reopens or recreates the file first if necessary. The error is a message for the user.
    pub fn poll(&mut self, converter: &mut Converter) -> Result<bool, String> {
        if self.watch.is_none() || self.is_lost {
            self.refresh_length(true).map_err(|error| {
                let path = self.path.display();
                format!("{path}: {error}; remove it or mend its folder, and paneld makes a new one")
            })?;
        }
        self.is_unread = false;
        let Some(NamedFile { file, .. }) = &self.file else { return Ok(false) };
        let mut reader = self.buffer.file_reader(file, self.layout.byte_len());
        let changed = converter.update(&self.layout, &mut reader)?;
        drop(reader);
        // inotify reports no write when a program writes through a mapping, or renames another
        // file over this one, so check the contents.
        if changed && self.is_empty {
            self.is_empty = self.is_blank().unwrap_or(true);
        }
        Ok(changed)
    }

    /// Updates `length`, and truncates the file to one frame if it has grown far beyond that. Logs
    /// a warning the first time that the file is too long.
    ///
    /// If `may_have_moved` is true or `is_lost` is set, also checks that `path` still refers to the
    /// open file, and reopens or recreates it if not.
    fn refresh_length(&mut self, may_have_moved: bool) -> io::Result<()> {
        let length = self.file.as_ref().and_then(|file| {
            if may_have_moved || self.is_lost { file.length_at(&self.path) } else { file.length() }
        });
        let extent = self.layout.byte_len();
        self.length = match length {
            Some(length) => {
                self.is_lost = false;
                length
            }
            None => {
                self.is_lost = true;
                self.open()?;
                self.file.as_ref().and_then(NamedFile::length).unwrap_or(extent)
            }
        };
        if self.length > extent && !self.has_warned {
            self.has_warned = true;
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

    /// Restores the file to the length of exactly one frame. Missing rows are filled in from the
    /// last picture that `converter` read, and any excess is truncated.
    fn restore_size(&mut self, converter: &Converter) -> io::Result<()> {
        let file = self.open_for_writing()?;
        let stride = self.layout.stride();
        let length = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        let mut row = vec![0; stride];
        for y in length / stride..self.layout.size().height {
            row.fill(self.blank);
            converter.reconstruct_row(&self.layout, y, &mut row);
            // The first of these rows may be partly there already.
            let present = length.saturating_sub(y * stride);
            file.write_all_at(&row[present..], (y * stride + present) as u64)?;
        }
        self.length = self.layout.byte_len();
        file.set_len(self.length as u64)
    }

    /// Opens the current file again with write access. Fails with `NotFound` if no file is open.
    fn open_for_writing(&self) -> io::Result<File> {
        self.file.as_ref().ok_or(io::ErrorKind::NotFound)?.reopen_for_writing()
    }

    /// Opens the file at `path`, creating it if it is missing, and moves the inotify watch to it.
    /// If the file cannot be watched, falls back to polling.
    fn open(&mut self) -> io::Result<()> {
        // Following a symbolic link would let whoever made it display any file that the daemon can
        // read.
        let open = |path| NamedFile::open(path, OFlags::NOFOLLOW);
        let opened = match open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.create()?;
                open(&self.path)?
            }
            opened => opened?,
        };
        if let Some(watch) = &mut self.watch {
            let followed = watch.follow(&opened.file);
            if followed.is_err() {
                self.watch = None;
            }
        }
        // The file may have been replaced again before the watch began.
        self.is_lost = opened.length_at(&self.path).is_none();
        self.file = Some(opened);
        Ok(())
    }

    /// Creates the file at `path` atomically, with the picture of the deleted file if there was
    /// one. If another program has just created a file there, leaves that file and succeeds.
    fn create(&self) -> io::Result<()> {
        let temporary = self.path.with_extension("fb.new");
        let _ = fs::remove_file(&temporary);
        fs::create_dir_all(self.path.parent().unwrap_or(Path::new("/")))?;
        let result = File::create_new(&temporary).and_then(|mut file| {
            share_with_video_group(&file)?;
            self.write_first_frame(&mut file)?;
            // Unlike a rename, a hard link never replaces an existing file.
            fs::hard_link(&temporary, &self.path)
        });
        let _ = fs::remove_file(&temporary);
        match result {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            result => result,
        }
    }

    /// Fills the new `file` with one frame, which is copied from the previous file if there is one.
    /// Otherwise the frame is blank, and the modification time is set to the Unix epoch to mark it
    /// as not drawn in.
    fn write_first_frame(&self, file: &mut File) -> io::Result<()> {
        let blank = io::repeat(self.blank);
        let extent = self.layout.byte_len() as u64;
        if let Some(old) = &self.file {
            io::copy(&mut (&old.file).chain(blank).take(extent), file)?;
        } else {
            io::copy(&mut blank.take(extent), file)?;
            file.set_modified(SystemTime::UNIX_EPOCH)?;
        }
        Ok(())
    }
}

/// Gives the `video` group read and write access to `file`. If this user may not give a file to
/// that group (only root and its members may), the file stays private to its owner. If the system
/// has no `video` group, the file's own group gets the access.
fn share_with_video_group(file: &File) -> io::Result<()> {
    let video = accounts::group_id("video");
    let mut is_shared = Some(file.metadata()?.gid()) == video;
    if !is_shared {
        is_shared = fchown(file, None, video).is_ok();
    }
    let mode = if is_shared { 0o660 } else { 0o600 };
    file.set_permissions(Permissions::from_mode(mode))
}
