//! The framebuffers that a COG can mirror. Each may be late, change or go away.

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

enum Backend {
    BuiltIn(Box<BuiltIn>),
    Fbdev(Fbdev),
    Xvfb(Xvfb),
}

pub struct Source {
    config: Located<SourceConfig>,
    open: Option<Backend>,
    backoff: Backoff,
    fault: Option<Fault>,
    has_read_frame: bool,
}

impl Source {
    /// If the source is the built-in framebuffer, that is made at `built_in_path`.
    pub fn new(cog: &CogConfig, built_in_path: PathBuf) -> Self {
        let open = match &cog.source.value {
            SourceConfig::BuiltIn(layout) => {
                // What a program leaves undrawn should look as the glass does when it is off.
                let blank =
                    if cog.module.negative != cog.conversion.invert { BLACK } else { WHITE };
                Some(Backend::BuiltIn(Box::new(BuiltIn::new(built_in_path, *layout.clone(), blank))))
            }
            _ => None,
        };
        Self { open, ..Self::outside(&cog.source) }
    }

    /// A source that is another's to make.
    pub fn outside(config: &Located<SourceConfig>) -> Self {
        Self {
            config: config.clone(),
            open: None,
            backoff: Backoff::default(),
            fault: None,
            has_read_frame: false,
        }
    }

    /// Reads a frame and tells whether it changed. While there is none, the last one stays.
    pub fn poll(&mut self, converter: &mut Converter, now: Moment) -> bool {
        if self.backoff.waits_until(now).is_some() {
            return false;
        }
        let polled = self.read(converter, now);
        self.has_read_frame |= polled.is_ok();
        self.fault = polled.as_ref().err().map(|problem| self.config.place.fault(problem));
        if polled.is_ok() {
            self.backoff.succeed();
        } else {
            self.open.take_if(|open| !matches!(open, Backend::BuiltIn(_)));
            self.backoff.fail(now, Duration::from_millis(20), Duration::from_millis(500));
        }
        polled.unwrap_or(false)
    }

    fn built_in(&self) -> Option<&BuiltIn> {
        if let Some(Backend::BuiltIn(source)) = &self.open { Some(source) } else { None }
    }

    /// Readable when there is something for `listen`.
    pub fn inotify(&self) -> Option<BorrowedFd<'_>> {
        self.built_in()?.inotify()
    }

    /// Tells whether a frame is known to be ready for `poll`.
    pub fn listen(&mut self, converter: &Converter, now: Moment) -> bool {
        match &mut self.open {
            Some(Backend::BuiltIn(source)) => source.handle_events(converter, now),
            _ => false,
        }
    }

    /// When it wants `listen` although inotify has told nothing.
    pub fn next_deadline(&self) -> Option<Moment> {
        self.built_in()?.next_deadline()
    }

    /// Whether inotify must be read at once, whatever the frame rate.
    pub fn is_flooded(&self) -> bool {
        self.built_in().is_some_and(BuiltIn::is_flooded)
    }

    /// Whether it can change without an inotify event.
    pub fn needs_polls(&self) -> bool {
        self.built_in().is_none_or(BuiltIn::needs_polls)
    }

    /// Whether nothing has drawn on it yet.
    pub fn is_empty(&self) -> bool {
        !self.has_read_frame || self.built_in().is_some_and(|source| source.is_empty)
    }

    /// Why the last poll gave no frame.
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    fn read(&mut self, converter: &mut Converter, now: Moment) -> Result<bool, String> {
        let open = match (&mut self.open, &self.config.value) {
            (Some(open), _) => open,
            (none, SourceConfig::Path(path)) => none.insert(open_path(path)?),
            (none, SourceConfig::Id(id)) => none.insert(open_path(&crate::fbdev::find(id)?)?),
            (None, SourceConfig::BuiltIn(_)) => return Ok(false),
        };
        match open {
            Backend::BuiltIn(source) => source.poll(converter),
            Backend::Fbdev(source) => source.poll(converter, now),
            Backend::Xvfb(source) => source.poll(converter),
        }
    }
}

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
