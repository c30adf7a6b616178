//! The loop that answers the program and looks at what it draws.

use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use paneld_core::lock;
use paneld_core::picture::Picture;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::WaitOptions;

use super::Shared;
use crate::linux::filter::Intercepted;
use crate::linux::intercept::{Answer, Call, Listener};
use crate::shared::output::warn;

/// How long a program may take to draw before the user is told that it has not.
const TIME_TO_START: Duration = Duration::from_secs(5);
/// How often what the program has left running is looked after.
const LOOK_AGAIN: Duration = Duration::from_millis(100);

pub enum Reply {
    Now(Answer),
    /// The caller waits until then.
    At(Instant, Answer),
}

/// What the program finds in place of a real device.
pub trait Device: Send + 'static {
    const INTERCEPTED: Intercepted;
    /// For `panelctl linger`.
    const NAME: &str;

    fn prepare(_command: &mut Command) {}
    /// Takes on what an earlier program has left on the panel.
    fn start_from(&mut self, kept: &Picture);
    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply;
    /// When `look` is next due.
    fn next_deadline(&self) -> Option<Instant>;
    /// What else makes it due, by becoming readable.
    fn inputs(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }
    /// The picture, if there is a new one. It is called after all that happens.
    fn poll_picture(&mut self, is_last: bool) -> Option<Picture>;
    /// Whether any process may still draw on it.
    fn is_in_use(&self) -> bool;
    /// What to tell the user, if the program has not found it.
    fn diagnose_no_picture(&mut self) -> Option<String>;
}

pub struct Server<'a, D> {
    listener: Listener,
    pub device: D,
    waiting: Vec<(Instant, Call, Answer)>,
    /// When to say why nothing shows, unless that has been done.
    explain_at: Option<Instant>,
    shared: &'a Shared,
}

impl<'a, D: Device> Server<'a, D> {
    pub fn new(listener: Listener, device: D, shared: &'a Shared) -> Self {
        let explain_at = Some(Instant::now() + TIME_TO_START);
        Self { listener, device, waiting: Vec::new(), explain_at, shared }
    }

    /// Waits for something to do and does it. Tells whether the program `has_ended`; once it has,
    /// this never waits for long.
    pub fn turn(&mut self, has_ended: Option<BorrowedFd<'_>>) -> bool {
        let again = has_ended.is_none().then(|| Instant::now() + LOOK_AGAIN);
        let deadlines = [self.device.next_deadline(), self.explain_at, again].into_iter().flatten();
        let due = deadlines.chain(self.waiting.iter().map(|(at, ..)| *at)).min();
        let wait = due
            .and_then(|due| Timespec::try_from(due.saturating_duration_since(Instant::now())).ok());
        let own = [self.listener.as_fd()].into_iter().chain(has_ended);
        let all = own.chain(self.device.inputs());
        let mut ready: Vec<_> = all.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN)).collect();
        let _ = poll(&mut ready, wait.as_ref());
        let (call, is_over) =
            (ready[0].revents(), has_ended.is_some() && !ready[1].revents().is_empty());

        if let Some(call) = call.contains(PollFlags::IN).then(|| self.listener.receive()).flatten()
        {
            match self.device.answer(&self.listener, &call) {
                Reply::Now(answer) => self.listener.answer(&call, answer),
                Reply::At(due, answer) => self.waiting.push((due, call, answer)),
            }
        }
        self.catch_up(false);
        is_over
    }

    /// Does what is due, or all that is left.
    fn catch_up(&mut self, is_last: bool) {
        // Taken first, so that a call that waits for a frame is answered only after that is read.
        let now = Instant::now();
        if let Some(picture) = self.device.poll_picture(is_last) {
            *lock(&self.shared.picture) = Some(picture);
            self.shared.stale.notify_one();
        }
        for (_, call, answer) in self.waiting.extract_if(.., |(due, ..)| is_last || *due <= now) {
            self.listener.answer(&call, answer);
        }
        if self.explain_at.take_if(|at| is_last || *at <= now).is_some() {
            self.device.diagnose_no_picture().into_iter().for_each(warn);
        }
    }

    /// `has_run` is false if the program could not be started.
    pub fn finish(mut self, has_run: bool) {
        self.explain_at.take_if(|_| !has_run);
        self.catch_up(true);
        // With nobody to answer, what the program has left running could open no file at all.
        if has_orphans() {
            let mut command = Command::new("/proc/self/exe");
            command.arg0("panelctl").args(["linger", D::NAME]).current_dir("/").process_group(0);
            let _ =
                command.stdin(self.listener.0).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        }
    }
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
