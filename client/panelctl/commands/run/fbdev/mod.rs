//! The panel as `/dev/fb0`.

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

pub struct Fbdev {
    pub framebuffer: Framebuffer,
    /// The time between the panel's frames.
    pub period: Duration,
    pub next_frame: Instant,
}

/// Without a `framebuffer`, that is gone. `None` for a call that is to wait for the next frame.
pub fn answer(
    listener: &Listener,
    call: &Call,
    framebuffer: Option<&mut Framebuffer>,
) -> Option<Answer> {
    match call.syscall {
        Syscall::Ioctl => ioctls::answer(listener, call, framebuffer),
        _ => Some(files::answer(listener, call, framebuffer)),
    }
}

impl Device for Fbdev {
    const INTERCEPTED: Intercepted =
        Intercepted { examines: true, ioctls: &ioctls::REQUESTS, descriptors: 0..0 };
    const NAME: &str = "fbdev";

    fn prepare(command: &mut Command) {
        command.env("FRAMEBUFFER", "/dev/fb0");
    }

    fn start_from(&mut self, kept: &Picture) {
        if let Err(error) = self.framebuffer.start_from(kept) {
            crate::shared::output::warn(format!(
                "the program starts from black, not from the kept picture: {error}"
            ));
        }
    }

    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply {
        answer(listener, call, Some(&mut self.framebuffer))
            .map_or(Reply::At(self.next_frame, Answer::Return(0)), Reply::Now)
    }

    /// A mapping can only be polled.
    fn next_deadline(&self) -> Option<Instant> {
        self.framebuffer.is_open.then_some(self.next_frame)
    }

    fn poll_picture(&mut self, is_last: bool) -> Option<Picture> {
        let now = Instant::now();
        if !is_last && self.next_deadline().is_none_or(|due| due > now) {
            return None;
        }
        self.next_frame = (self.next_frame + self.period).max(now);
        self.framebuffer.poll_picture()
    }

    fn is_in_use(&self) -> bool {
        self.framebuffer.is_in_use()
    }

    fn diagnose_no_picture(&mut self) -> Option<String> {
        (!self.framebuffer.is_open).then(|| {
            "the program has not opened /dev/fb0, so nothing is shown. Qt takes `-platform linuxfb`; \
             SDL 2, pygame 2 and X11 programs need Xvfb as the panel's `source`; one for an OLED on \
             I2C takes `run --as MODEL`; and one that prints takes `panelctl terminal`"
                .into()
        })
    }
}
