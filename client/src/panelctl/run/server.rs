//! The loop that answers the program, passes its signals on and looks at what it draws.

use std::fs;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use paneld_core::lock;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, WaitOptions};

use super::framebuffer::Framebuffer;
use super::{Shared, ioctls, paths};
use crate::linux::intercept::{Answer, Call, Listener, Syscall};
use crate::linux::process::Signals;

pub struct Server<'a> {
    pub listener: Listener,
    pub framebuffer: Framebuffer,
    pub period: Duration,
    pub next_frame: Instant,
    /// The calls that wait for the next frame.
    pub waiting: Vec<Call>,
    pub signals: &'a Signals,
    pub shared: &'a Shared,
}

impl Server<'_> {
    /// Waits for something to do and does it. Tells whether the program `has_ended`; once it has,
    /// this returns at every frame.
    pub fn turn(&mut self, has_ended: Option<BorrowedFd<'_>>) -> bool {
        let is_ticking = self.framebuffer.is_open || has_ended.is_none();
        let wait =
            Timespec::try_from(self.next_frame.saturating_duration_since(Instant::now())).ok();
        let fds = [
            self.listener.as_fd(),
            self.signals.as_fd(),
            has_ended.unwrap_or(self.signals.as_fd()),
        ];
        let mut ready = fds.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
        let _ = poll(&mut ready, wait.as_ref().filter(|_| is_ticking));
        let [call, signal, end] = ready.map(|fd| fd.revents());

        if call.contains(PollFlags::IN) {
            self.waiting.extend(serve(&self.listener, Some(&mut self.framebuffer)));
        }
        let child = *lock(&self.shared.child);
        // One that comes before the program has started waits for it.
        if !signal.is_empty()
            && (child.is_some() || has_ended.is_none())
            && let Ok((signal, is_from_the_terminal)) = self.signals.receive()
        {
            let receivers = match child {
                // It has reached the program already, but not what has left the job.
                Some(_) if is_from_the_terminal => Vec::new(),
                Some(child) => vec![child],
                None => orphans(),
            };
            receivers.into_iter().for_each(|pid| _ = rustix::process::kill_process(pid, signal));
        }
        if is_ticking && Instant::now() >= self.next_frame {
            self.next_frame = (self.next_frame + self.period).max(Instant::now());
            if let Some(picture) = self.framebuffer.look() {
                *lock(&self.shared.picture) = Some(picture);
                self.shared.stale.notify_one();
            }
            self.release();
        }
        !end.is_empty()
    }

    fn release(&mut self) {
        self.waiting.drain(..).for_each(|call| self.listener.answer(&call, Answer::Done));
    }

    /// With nobody to answer, what the program has left running could open no file at all.
    pub fn finish(mut self) {
        self.release();
        if has_orphans() {
            let mut command = Command::new("/proc/self/exe");
            command.arg0("panelctl").arg("linger").current_dir("/").process_group(0);
            let _ =
                command.stdin(self.listener.0).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        }
    }
}

/// Answers one call, or gives it back if it is to wait for the next frame.
pub fn serve(listener: &Listener, framebuffer: Option<&mut Framebuffer>) -> Option<Call> {
    let call = listener.receive()?;
    let answer = match call.syscall {
        Syscall::Ioctl => ioctls::answer(listener, &call, framebuffer),
        _ => Some(paths::answer(listener, &call, framebuffer)),
    };
    let Some(answer) = answer else { return Some(call) };
    listener.answer(&call, answer);
    None
}

/// Also collects those that have ended.
pub fn has_orphans() -> bool {
    loop {
        match rustix::process::wait(WaitOptions::NOHANG) {
            Ok(Some(_)) => {}
            outcome => return outcome.is_ok(),
        }
    }
}

fn orphans() -> Vec<Pid> {
    let own = std::process::id().to_string();
    let is_ours = |folder: &std::path::Path| {
        // The parent comes second after the name, which is in brackets.
        let status = fs::read_to_string(folder.join("stat")).unwrap_or_default();
        status.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(1)) == Some(&own)
    };
    let processes = paneld_linux::list("/proc").into_iter().filter(|(_, folder)| is_ours(folder));
    processes.filter_map(|(name, _)| Pid::from_raw(name.parse().ok()?)).collect()
}
