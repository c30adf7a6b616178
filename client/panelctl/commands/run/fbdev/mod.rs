//! Emulates the framebuffer device `/dev/fb0`, whose contents are shown on the panel.

mod files;
mod framebuffer;
mod ioctls;
mod mode;
mod stat;

use std::process::Command;
use std::time::{Duration, Instant};

pub use framebuffer::Framebuffer;
use paneld_core::picture::Picture;

use super::server::{Device, Reply};
use crate::linux::filter::{Intercepted, Syscall};
use crate::linux::intercept::{Answer, Call, Listener};
use crate::shared::output::warn;

/// The emulated `/dev/fb0` device: a framebuffer whose memory is captured once per panel frame.
pub struct Fbdev {
    /// The memory and video mode that the program sees.
    pub framebuffer: Framebuffer,
    /// The time between two of the panel's frames.
    pub frame_period: Duration,
    /// The time at which the framebuffer's memory is next captured.
    pub next_frame: Instant,
}

/// The result of emulating a system call on the framebuffer.
enum Response {
    /// The call gets this answer immediately.
    Now(Answer),
    /// The call is `FBIO_WAITFORVSYNC`, and returns 0 once the next frame has been captured.
    WaitForVsync,
}

/// Returns the response to the intercepted `call`: emulates the framebuffer and its sysfs files,
/// and keeps the program from the real consoles and DRM cards. `framebuffer` is `None` once
/// `panelctl run` has ended, and the device then appears not to exist.
fn emulate(listener: &Listener, call: &Call, framebuffer: Option<&mut Framebuffer>) -> Response {
    match call.syscall {
        Syscall::Ioctl => ioctls::emulate(listener, call, framebuffer),
        _ => Response::Now(files::emulate(listener, call, framebuffer)),
    }
}

/// Returns the answer to a system call from a background process that has outlived `panelctl run`.
/// The framebuffer no longer exists, but the real consoles and display stay hidden.
pub fn answer_after_exit(listener: &Listener, call: &Call) -> Answer {
    match emulate(listener, call, None) {
        Response::Now(answer) => answer,
        Response::WaitForVsync => Answer::Return(0),
    }
}

impl Device for Fbdev {
    const INTERCEPTED: Intercepted =
        Intercepted { metadata_calls: true, ioctls: &ioctls::REQUESTS, descriptors: 0..0 };
    const NAME: &str = "fbdev";

    fn prepare_command(command: &mut Command) {
        command.env("FRAMEBUFFER", "/dev/fb0");
    }

    fn start_from(&mut self, kept: &Picture) {
        if let Err(error) = self.framebuffer.start_from(kept) {
            warn(format!("the program starts from black, not from the kept picture: {error}"));
        }
    }

    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply {
        match emulate(listener, call, Some(&mut self.framebuffer)) {
            Response::Now(answer) => Reply::Now(answer),
            Response::WaitForVsync => Reply::At(self.next_frame, Answer::Return(0)),
        }
    }

    /// Returns the time of the next frame, or `None` until the program has opened the framebuffer.
    /// Writes to mapped memory cause no event, so the memory has to be polled.
    fn next_deadline(&self) -> Option<Instant> {
        self.framebuffer.was_opened.then_some(self.next_frame)
    }

    fn poll_picture(&mut self, is_last: bool) -> Option<Picture> {
        let now = Instant::now();
        if !is_last && self.next_deadline().is_none_or(|deadline| deadline > now) {
            return None;
        }
        self.next_frame = (self.next_frame + self.frame_period).max(now);
        self.framebuffer.capture_if_changed()
    }

    fn is_in_use(&self) -> bool {
        self.framebuffer.is_in_use()
    }

    fn diagnose_no_picture(&mut self) -> Option<String> {
        if self.framebuffer.was_opened {
            return None;
        }
        Some(
            "the program has not opened /dev/fb0, so nothing is shown. Qt takes `-platform linuxfb`; \
             SDL 2, pygame 2 and X11 programs need Xvfb as the panel's `source`; one for an OLED on \
             I2C takes `run --as MODEL`; and one that prints takes `panelctl terminal`"
                .into(),
        )
    }
}
