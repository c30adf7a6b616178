//! The panel as an OLED module on every `/dev/i2c-N`.
//!
//! seccomp can choose a `read` or a `write` only by the number of its descriptor. So a bus is opened
//! under a high number that programs do not otherwise reach, and all others cost nothing.

mod handle;
mod module;

use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::time::{Duration, Instant};

use handle::Handle;
pub use module::Module;
use paneld_core::picture::{Conversion, Picture, Placement, Rect, Rotation, Scale, Size, still};
use paneld_linux::clock;
use rustix::fs::OFlags;

use super::kept;
use super::paths::{self, Subject};
use super::server::{Device, Reply};
use crate::linux::filter::{Intercepted, Syscall};
use crate::linux::i2c_bus;
use crate::linux::intercept::{Answer, Call, Listener};
use crate::shared::output::warn;

/// Below the 1024 that `select` and the usual limit allow.
const DESCRIPTORS: Range<u32> = 960..1024;
const I2C_MAJOR: u32 = 89;
/// A program in the background may open the bus anew for each frame.
const BETWEEN_OPENINGS: Duration = Duration::from_secs(10);

pub struct Oled {
    module: Module,
    handles: Vec<Handle>,
    has_opened: bool,
    rotation: Rotation,
    how: Conversion,
    panel: Size,
}

/// The number of the bus that a call opens.
fn bus_opened_by(call: &Call) -> Option<u32> {
    let Subject::Path(folder, path) = paths::subject(call)? else { return None };
    let number = path.file_name()?.to_str()?.strip_prefix("i2c-")?.parse().ok()?;
    paths::is_in_directory(call, folder, &path, "/dev").then_some(number)
}

/// For what the program has left running: the module is gone, and so is the way to a real one.
pub fn answer_after_exit(call: &Call) -> Answer {
    bus_opened_by(call).map_or(Answer::Continue, |_| Answer::Fail(libc::ENOENT))
}

impl Oled {
    pub fn new(module: Module, rotation: Rotation, how: Conversion, panel: Size) -> Self {
        Self { module, handles: Vec::new(), has_opened: false, rotation, how, panel }
    }

    /// Glass that is higher than it is wide is mostly used on its side.
    pub fn warn_if_sideways(&self) {
        let (size, panel) = (self.size(), self.panel);
        if size.width < size.height && panel.height < size.height && panel.height < panel.width {
            warn(format!(
                "the module's {size} does not fit {panel}; if its picture lies on its side, add \
                 --rotate 90 or --rotate 270"
            ));
        }
    }

    /// Of the module's picture, once that is turned.
    fn size(&self) -> Size {
        self.module.chip.size().turned(self.rotation)
    }

    fn add_handle(&mut self, call: &Call, bus: u32) -> io::Result<std::fs::File> {
        let may_use_the_bus = paths::may_open(call, format!("/dev/i2c-{bus}").as_ref());
        let (handle, theirs) = Handle::open(bus, may_use_the_bus)?;
        self.handles.push(handle);
        self.has_opened = true;
        Ok(theirs)
    }

    fn open(&mut self, call: &Call, flags: OFlags) -> Option<Answer> {
        let file = self.add_handle(call, bus_opened_by(call)?);
        let number =
            DESCRIPTORS.into_iter().find(|number| paths::fd_metadata(call, *number as i32).is_none());
        Some(file.map_or_else(Answer::from, |file| Answer::File {
            file,
            closes_on_exec: flags.contains(OFlags::CLOEXEC),
            number,
        }))
    }

    fn use_descriptor(&mut self, listener: &Listener, call: &Call) -> Option<Answer> {
        let descriptor = call.arguments[0] as i32;
        let found = paths::fd_metadata(call, descriptor)?;
        let at = if found.file_type().is_char_device()
            && rustix::fs::major(found.rdev()) == I2C_MAJOR
        {
            // It was inherited, or opened under another name, and would lead to a real module.
            let file = self.add_handle(call, rustix::fs::minor(found.rdev()));
            if let Err(error) =
                file.and_then(|file| listener.give(call, &file, false, Some(descriptor as u32)))
            {
                return Some(error.into());
            }
            self.handles.len() - 1
        } else {
            self.handles.iter().position(|handle| handle.identity == (found.dev(), found.ino()))?
        };
        self.handles[at].drain(&mut self.module);
        let outcome = self.handles[at].answer(listener, call, &mut self.module);
        Some(outcome.map_or_else(Answer::from, |result| Answer::Return(result as i64)))
    }

    /// Where its picture goes if that is shown dot for dot, which it is if it fits.
    fn in_the_middle(&self) -> Option<Rect> {
        let (size, panel) = (self.size(), self.panel);
        let (x, y) = (panel.width.checked_sub(size.width)?, panel.height.checked_sub(size.height)?);
        (self.how.scale == Scale::Fit).then_some(Rect { x: x / 2, y: y / 2, size })
    }

    fn fitted(&self, module: Picture) -> Option<Picture> {
        let Some(place) = self.in_the_middle() else {
            return still::convert(&module, self.how, false, self.panel).ok();
        };
        let mut picture = Picture::filled(self.panel, self.how.background);
        picture.blit(&module, place.x, place.y);
        if self.how.invert {
            picture.invert();
        }
        Some(picture)
    }
}

impl Device for Oled {
    const INTERCEPTED: Intercepted = Intercepted {
        examines: false,
        ioctls: &[i2c_bus::RETRIES..i2c_bus::CHECKSUMS + 1, i2c_bus::SMBUS..i2c_bus::SMBUS + 1],
        descriptors: DESCRIPTORS,
    };
    const NAME: &str = "oled";

    fn start_from(&mut self, kept: &Picture) {
        let size = self.size();
        let placement = self.in_the_middle().map(|to| Placement { from: Rect::of(size), to });
        let drawn = kept::reverse_conversion(kept, size, self.how, placement);
        self.module.chip.start_from(drawn.turned(self.rotation.reversed()));
    }

    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply {
        use Syscall::{Ioctl, Read, ReadV, Write, WriteV};
        if !matches!(call.syscall, Ioctl | Read | Write | ReadV | WriteV) {
            return Reply::Now(
                paths::open_flags(call)
                    .and_then(|flags| self.open(call, flags))
                    .unwrap_or(Answer::Continue),
            );
        }
        let before = self.module.busy_until;
        let answer = self.use_descriptor(listener, call).unwrap_or(Answer::Continue);
        match self.module.holds_up_until().filter(|_| self.module.busy_until != before) {
            Some(until) => Reply::At(until, answer),
            None => Reply::Now(answer),
        }
    }

    fn next_deadline(&self) -> Option<Instant> {
        let chip = self
            .module
            .chip
            .deadline()
            .map(|at| Instant::now() + at.saturating_duration_since(clock::now()));
        let bus = self.module.busy_until.filter(|until| *until > Instant::now());
        chip.into_iter().chain(bus).min()
    }

    fn inputs(&self) -> Vec<BorrowedFd<'_>> {
        let is_free = self.module.holds_up_until().is_none();
        self.handles.iter().filter(|_| is_free).map(|handle| handle.socket.as_fd()).collect()
    }

    fn poll_picture(&mut self, is_last: bool) -> Option<Picture> {
        if is_last || self.module.holds_up_until().is_none() {
            self.handles.retain(|handle| handle.drain(&mut self.module));
        }
        let picture = self.module.take_picture(is_last)?;
        self.fitted(picture.turned(self.rotation))
    }

    fn is_in_use(&self) -> bool {
        !self.handles.is_empty()
            || self.module.busy_until.is_some_and(|at| at.elapsed() < BETWEEN_OPENINGS)
    }

    fn diagnose_no_picture(&mut self) -> Option<String> {
        self.module.mention_another_model();
        let remedy = match self.has_opened {
            true => "if it uses another address, name that with --address",
            false => "it has opened no /dev/i2c-N at all, and a program for SPI is not covered",
        };
        let address = self.module.address;
        self.module.busy_until.is_none().then(|| format!("the program has not addressed the module at {address:#04X}, so nothing is shown; {remedy}"))
    }
}
