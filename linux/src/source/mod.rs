//! Reads frames from the framebuffers that a COG panel can mirror: the built-in file, a kernel
//! framebuffer or Xvfb's screen file. Each of them may appear late, change or disappear.

mod built_in;
mod fbdev;
mod file;
mod xvfb;

use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use built_in::BuiltIn;
use fbdev::Fbdev;
pub use fbdev::fbdev_layout;
use paneld_config::{CogConfig, Located, SourceConfig};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};
use paneld_core::picture::{BLACK, Converter, WHITE};
use xvfb::Xvfb;
pub use xvfb::xwd_layout;

/// The delay before a source is tried again after its first failure.
const MIN_RETRY_DELAY: Duration = Duration::from_millis(20);
/// The longest delay between attempts to read a source that keeps failing.
const MAX_RETRY_DELAY: Duration = Duration::from_millis(500);

/// An open framebuffer of one of the supported kinds.
enum Backend {
    /// The framebuffer file that the daemon creates.
    BuiltIn(Box<BuiltIn>),
    /// A kernel framebuffer device.
    Fbdev(Fbdev),
    /// The screen file of `Xvfb -fbdir`.
    Xvfb(Xvfb),
}

/// The framebuffer that a panel mirrors: the built-in one, which is a file that the daemon creates,
/// or an external one, which the kernel or Xvfb provides. An external one is opened on demand, and
/// reopened with backoff after a failure.
pub struct Source {
    /// The `source` setting, with its place in the configuration for error messages.
    config: Located<SourceConfig>,
    /// The open framebuffer, or `None` before an external one (the kernel's or Xvfb's) is opened
    /// and after it has failed.
    open: Option<Backend>,
    /// The state that delays the next attempt after a failed poll.
    backoff: Backoff,
    /// The error of the last poll, or `None` if it succeeded or there has been none.
    fault: Option<Fault>,
    /// True once any poll has succeeded.
    has_read_frame: bool,
}

impl Source {
    /// Creates the source of the panel `cog`. If that is the built-in framebuffer (a file for other
    /// programs to draw in), the file is opened or created at `built_in_path` now.
    pub fn new(cog: &CogConfig, built_in_path: PathBuf) -> Self {
        let open = match &cog.source.value {
            SourceConfig::BuiltIn(layout) => {
                // Areas that no program has drawn should look like the glass when it is off.
                let blank =
                    if cog.module.negative != cog.conversion.invert { BLACK } else { WHITE };
                Some(Backend::BuiltIn(Box::new(BuiltIn::new(
                    built_in_path,
                    *layout.clone(),
                    blank,
                ))))
            }
            _ => None,
        };
        Self { open, ..Self::external(&cog.source) }
    }

    /// Creates a source for a framebuffer that the kernel or another program provides. It is not
    /// opened until the first poll.
    pub fn external(config: &Located<SourceConfig>) -> Self {
        Self {
            config: config.clone(),
            open: None,
            backoff: Backoff::default(),
            fault: None,
            has_read_frame: false,
        }
    }

    /// Reads the current frame into `converter`, and returns true if it differs from the previous
    /// one.
    ///
    /// After a failure this returns false and `converter` keeps its last frame. `fault` then
    /// returns the error, and polls do nothing until the retry delay has passed.
    pub fn poll(&mut self, converter: &mut Converter, now: Moment) -> bool {
        if self.backoff.pending_retry(now).is_some() {
            return false;
        }
        match self.read(converter, now) {
            Ok(changed) => {
                self.has_read_frame = true;
                self.fault = None;
                self.backoff.succeed();
                changed
            }
            Err(problem) => {
                self.fault = Some(self.config.place.fault(problem));
                // Close an external source, so that the next attempt opens it again.
                if self.built_in().is_none() {
                    self.open = None;
                }
                self.backoff.fail(now, MIN_RETRY_DELAY, MAX_RETRY_DELAY);
                false
            }
        }
    }

    /// Returns the framebuffer file that the daemon created, or `None` if the source is the
    /// kernel's or Xvfb's.
    fn built_in(&self) -> Option<&BuiltIn> {
        if let Some(Backend::BuiltIn(source)) = &self.open { Some(source) } else { None }
    }

    /// Returns the inotify descriptor that is readable when `handle_events` has events to handle.
    /// Returns `None` for a kernel or Xvfb source, or if inotify is unavailable.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        self.built_in()?.inotify()
    }

    /// Handles the inotify events and deadlines of the framebuffer file that the daemon created,
    /// without blocking. Returns true if a frame is ready for `poll`. For a kernel or Xvfb source,
    /// does nothing and returns false.
    pub fn handle_events(&mut self, converter: &Converter, now: Moment) -> bool {
        match &mut self.open {
            Some(Backend::BuiltIn(source)) => source.handle_events(converter, now),
            _ => false,
        }
    }

    /// Returns the time at which `handle_events` must be called even without an inotify event, or
    /// `None` if there is no such time.
    pub fn next_deadline(&self) -> Option<Moment> {
        self.built_in()?.next_deadline()
    }

    /// Returns true if the daemon's own framebuffer file is longer than one frame. A program may be
    /// appending to it, so inotify events must be handled at once, whatever the frame rate, to keep
    /// truncating it.
    pub fn is_flooded(&self) -> bool {
        self.built_in().is_some_and(BuiltIn::is_flooded)
    }

    /// Returns true if the source has to be polled, because it has unread changes or can change
    /// without an inotify event. This is always true for a kernel or Xvfb source.
    pub fn needs_polls(&self) -> bool {
        self.built_in().is_none_or(BuiltIn::needs_polls)
    }

    /// Returns true if no frame has been read yet, or if no program has drawn in the framebuffer
    /// file that the daemon created.
    pub fn is_empty(&self) -> bool {
        !self.has_read_frame || self.built_in().is_some_and(|source| source.is_empty)
    }

    /// Returns the reason why the last poll failed, or `None` if it succeeded or there has been
    /// none.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    /// Opens the source if necessary, and reads the current frame into `converter`. Returns true if
    /// the frame differs from the previous one. The error is a message for the user.
    fn read(&mut self, converter: &mut Converter, now: Moment) -> Result<bool, String> {
        let open = match (&mut self.open, &self.config.value) {
            (Some(open), _) => open,
            (slot, SourceConfig::Path(path)) => slot.insert(open_path(path)?),
            (slot, SourceConfig::Id(id)) => {
                let path = crate::fbdev::find(id)?;
                slot.insert(open_path(&path)?)
            }
            (None, SourceConfig::BuiltIn(_)) => return Ok(false),
        };
        match open {
            Backend::BuiltIn(source) => source.poll(converter),
            Backend::Fbdev(source) => source.poll(converter, now),
            Backend::Xvfb(source) => source.poll(converter),
        }
    }
}

/// Opens the external source at `path`. A character device or a missing `/dev/fb*` is treated as a
/// kernel framebuffer, a directory as Xvfb's `-fbdir`, and anything else as Xvfb's screen file.
fn open_path(path: &Path) -> Result<Backend, String> {
    match path.metadata().map(|found| found.file_type()) {
        Ok(kind) if kind.is_char_device() => Fbdev::open(path).map(Backend::Fbdev),
        Ok(kind) if kind.is_dir() => Xvfb::open(&path.join("Xvfb_screen0")).map(Backend::Xvfb),
        Err(_) if path.to_string_lossy().starts_with("/dev/fb") => {
            Fbdev::open(path).map(Backend::Fbdev)
        }
        _ => Xvfb::open(path).map(Backend::Xvfb),
    }
}
