//! Emulates an OLED module on every `/dev/i2c-N`, and shows its picture on the panel.
//!
//! A seccomp filter can select a `read` or `write` only by the number of its file descriptor. An
//! emulated bus therefore gets a high number that programs do not otherwise reach, so that reads
//! and writes of other files are not slowed down.

mod handle;
mod module;

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::time::{Duration, Instant};

use handle::{Handle, SocketState};
pub use module::Module;
use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{Conversion, Picture, Placement, Rect, Rotation, Scale, Size, still};
use paneld_linux::clock;
use rustix::fs::OFlags;

use super::kept;
use super::paths::{self, FileArgument};
use super::server::{Device, Reply};
use crate::linux::filter::{Intercepted, Syscall};
use crate::linux::i2c_bus::{I2C_PEC, I2C_RETRIES, I2C_SMBUS};
use crate::linux::intercept::{Answer, Call, Listener};
use crate::shared::output::warn;

/// The file descriptor numbers that emulated buses get, and whose reads and writes are intercepted.
/// They stay below 1024, which is the limit of `select` and the usual limit on open files.
const BUS_FDS: Range<u32> = 960..1024;
/// The major device number of `/dev/i2c-N`. The minor number is N.
const I2C_MAJOR: u32 = 89;
/// The time after the last I2C message for which the emulated OLED counts as in use even if no bus
/// is open. A program in the background may reopen the bus for each frame.
const REOPEN_GRACE_PERIOD: Duration = Duration::from_secs(10);

/// The emulated device of `panelctl run --as`: one OLED module that appears on every I2C bus.
pub struct Oled {
    /// The emulated OLED controller, with its I2C address and the timing of the bus.
    module: Module,
    /// One handle for each open file of `/dev/i2c-N` that the program holds.
    handles: Vec<Handle>,
    /// True once the program has opened any I2C bus.
    was_opened: bool,
    /// The rotation (`--rotate`) that is applied to the module's picture before it is shown.
    rotation: Rotation,
    /// The settings, such as scaling and inversion, with which the picture is fitted to the panel.
    conversion: Conversion,
    /// The size of the real panel in dots.
    panel_size: Size,
}

/// Returns N if the path in `call` names `/dev/i2c-N`, and otherwise `None`.
fn bus_opened_by(call: &Call) -> Option<u32> {
    let FileArgument::Path { dir_fd, path } = paths::file_argument(call)? else { return None };
    let bus_number = path.file_name()?.to_str()?.strip_prefix("i2c-")?.parse().ok()?;
    paths::is_in_directory(call, dir_fd, &path, "/dev").then_some(bus_number)
}

/// Returns the answer to a system call from a background process that has outlived `panelctl run`.
/// Opening an I2C bus fails with `ENOENT`: the emulated module is gone, and the process must not
/// reach a real one. All other calls are left to the kernel.
pub fn answer_after_exit(call: &Call) -> Answer {
    if bus_opened_by(call).is_some() { Answer::Fail(libc::ENOENT) } else { Answer::Continue }
}

impl Oled {
    /// Creates a device that emulates `module`. Its picture is turned by `rotation`, and fitted
    /// with `conversion` to a panel of `panel_size` dots.
    pub fn new(
        module: Module,
        rotation: Rotation,
        conversion: Conversion,
        panel_size: Size,
    ) -> Self {
        Self { module, handles: Vec::new(), was_opened: false, rotation, conversion, panel_size }
    }

    /// Prints a warning that suggests `--rotate` if the module is in portrait format and too tall
    /// for a panel in landscape format. Such a display is mostly mounted on its side.
    pub fn warn_if_sideways(&self) {
        let size = self.rotated_size();
        let panel = self.panel_size;
        if size.width < size.height && panel.height < size.height && panel.height < panel.width {
            warn(format!(
                "the module's {size} does not fit {panel}; if its picture lies on its side, add \
                 --rotate 90 or --rotate 270"
            ));
        }
    }

    /// Returns the size of the module's picture after rotation.
    fn rotated_size(&self) -> Size {
        self.module.chip.size().rotated(self.rotation)
    }

    /// Appends a handle for `/dev/i2c-<bus_number>` to `handles`, and returns the file to give to
    /// the process that made `call`. The handle only reaches the real bus if that process may.
    fn add_handle(&mut self, call: &Call, bus_number: u32) -> io::Result<File> {
        let may_use_real_bus = paths::may_open(call, format!("/dev/i2c-{bus_number}").as_ref());
        let (handle, program_end) = Handle::open(bus_number, may_use_real_bus)?;
        self.handles.push(handle);
        self.was_opened = true;
        Ok(program_end)
    }

    /// Emulates `call` if it opens `/dev/i2c-N`, by giving the caller an emulated bus under the
    /// first free number in `BUS_FDS`. Any other call is left to the kernel.
    fn emulate_open(&mut self, call: &Call) -> Answer {
        let Some(flags) = paths::open_flags(call) else { return Answer::Continue };
        let Some(bus_number) = bus_opened_by(call) else { return Answer::Continue };
        let opened = self.add_handle(call, bus_number);
        let preferred_fd =
            BUS_FDS.into_iter().find(|fd| paths::fd_metadata(call, *fd as i32).is_none());
        let close_on_exec = flags.contains(OFlags::CLOEXEC);
        match opened {
            Ok(file) => Answer::File { file, close_on_exec, preferred_fd },
            Err(error) => error.into(),
        }
    }

    /// Emulates `call`, a read, write or ioctl, if its file descriptor is an I2C bus. A real bus is
    /// first replaced by an emulated one. A call on any other file is left to the kernel.
    fn emulate_io(&mut self, listener: &Listener, call: &Call) -> Answer {
        let fd = call.arguments[0] as i32;
        let Some(metadata) = paths::fd_metadata(call, fd) else { return Answer::Continue };
        let is_real_bus = metadata.file_type().is_char_device()
            && rustix::fs::major(metadata.rdev()) == I2C_MAJOR;
        let index = if is_real_bus {
            // The bus was inherited or opened under another name, and would reach a real module.
            let opened = self.add_handle(call, rustix::fs::minor(metadata.rdev()));
            let replaced =
                opened.and_then(|file| listener.add_fd(call, &file, false, Some(fd as u32)));
            if let Err(error) = replaced {
                return error.into();
            }
            self.handles.len() - 1
        } else {
            let file_id = (metadata.dev(), metadata.ino());
            match self.handles.iter().position(|handle| handle.file_id == file_id) {
                Some(index) => index,
                None => return Answer::Continue,
            }
        };
        let handle = &mut self.handles[index];
        // Writes that are queued on the socket came before this call.
        handle.drain(&mut self.module);
        match handle.emulate(listener, call, &mut self.module) {
            Ok(value) => Answer::Return(value as i64),
            Err(error) => error.into(),
        }
    }

    /// Returns the centred area of the panel in which the module's picture is shown dot for dot.
    /// Returns `None` if the picture must be scaled instead, because it is larger than the panel or
    /// the scale mode is not `Fit`.
    fn unscaled_area(&self) -> Option<Rect> {
        let size = self.rotated_size();
        let spare_width = self.panel_size.width.checked_sub(size.width)?;
        let spare_height = self.panel_size.height.checked_sub(size.height)?;
        let area = Rect { x: spare_width / 2, y: spare_height / 2, size };
        (self.conversion.scale == Scale::Fit).then_some(area)
    }

    /// Centres or scales `rotated`, the module's picture after rotation, to give a picture of the
    /// panel's size. Returns `None` if the conversion fails.
    fn fit_to_panel(&self, rotated: Picture) -> Option<Picture> {
        let Some(area) = self.unscaled_area() else {
            return still::convert(&rotated, self.conversion, Diffusion::Off, self.panel_size).ok();
        };
        let mut picture = Picture::filled(self.panel_size, self.conversion.background);
        picture.blit(&rotated, area.x, area.y);
        if self.conversion.invert {
            picture.invert();
        }
        Some(picture)
    }
}

impl Device for Oled {
    const INTERCEPTED: Intercepted = Intercepted {
        metadata_calls: false,
        ioctls: &[I2C_RETRIES..I2C_PEC + 1, I2C_SMBUS..I2C_SMBUS + 1],
        descriptors: BUS_FDS,
    };
    const NAME: &str = "oled";

    fn start_from(&mut self, kept: &Picture) {
        let size = self.rotated_size();
        let placement =
            self.unscaled_area().map(|to| Placement { from: Rect::from_size(size), to });
        let drawn = kept::reverse_conversion(kept, size, self.conversion, placement);
        self.module.chip.start_from(drawn.rotated(self.rotation.inverse()));
    }

    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply {
        use Syscall::{Ioctl, Read, ReadV, Write, WriteV};
        if !matches!(call.syscall, Ioctl | Read | Write | ReadV | WriteV) {
            return Reply::Now(self.emulate_open(call));
        }
        let busy_until_before = self.module.busy_until;
        let answer = self.emulate_io(listener, call);
        // Only a call that has reached the module is slowed to the speed of a real bus.
        let reached_module = self.module.busy_until != busy_until_before;
        match self.module.blocked_until() {
            Some(until) if reached_module => Reply::At(until, answer),
            _ => Reply::Now(answer),
        }
    }

    /// Returns the time at which the controller may have a new picture or the emulated bus becomes
    /// idle, whichever is earlier. Returns `None` if neither is expected.
    fn next_deadline(&self) -> Option<Instant> {
        let chip_deadline = self.module.chip.deadline();
        let next_picture = chip_deadline
            .map(|moment| Instant::now() + moment.saturating_duration_since(clock::now()));
        let bus_idle = self.module.busy_until.filter(|until| *until > Instant::now());
        [next_picture, bus_idle].into_iter().flatten().min()
    }

    /// Returns the sockets of all open buses. Returns none while the program has written faster
    /// than a real bus could carry, so that writes through the sockets are slowed down too.
    fn wakeup_fds(&self) -> Vec<BorrowedFd<'_>> {
        if self.module.blocked_until().is_some() {
            return Vec::new();
        }
        self.handles.iter().map(|handle| handle.socket.as_fd()).collect()
    }

    fn poll_picture(&mut self, is_last: bool) -> Option<Picture> {
        if is_last || self.module.blocked_until().is_none() {
            // Process the queued writes, and drop the handles that the program has closed.
            self.handles.retain(|handle| handle.drain(&mut self.module) == SocketState::Open);
        }
        let picture = self.module.take_picture(is_last)?;
        self.fit_to_panel(picture.rotated(self.rotation))
    }

    fn is_in_use(&self) -> bool {
        !self.handles.is_empty()
            || self.module.busy_until.is_some_and(|until| until.elapsed() < REOPEN_GRACE_PERIOD)
    }

    fn diagnose_no_picture(&mut self) -> Option<String> {
        self.module.warn_if_other_model();
        let was_addressed = self.module.busy_until.is_some();
        if was_addressed {
            return None;
        }
        let remedy = if self.was_opened {
            "if it uses another address, name that with --address"
        } else {
            "it has opened no /dev/i2c-N at all, and a program for SPI is not covered"
        };
        let address = self.module.address;
        Some(format!(
            "the program has not addressed the module at {address:#04X}, so nothing is shown; \
             {remedy}"
        ))
    }
}
