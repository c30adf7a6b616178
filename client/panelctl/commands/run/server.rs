//! Runs the event loop that answers the program's intercepted system calls and polls the emulated
//! device for new pictures.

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

/// The time that the program has to start using the device before the user is warned that nothing
/// is shown.
const STARTUP_TIMEOUT: Duration = Duration::from_secs(5);
/// The maximum time between two checks on the background processes that the program left running.
const ORPHAN_POLL_INTERVAL: Duration = Duration::from_millis(100);

/// A device's answer to an intercepted system call, together with the time at which to send it.
pub enum Reply {
    /// The answer is sent immediately.
    Now(Answer),
    /// The answer is sent at the given time. The calling thread stays blocked until then.
    At(Instant, Answer),
}

/// An emulated display device, which the program gets in place of a real one.
pub trait Device: Send + 'static {
    /// The system calls that must be intercepted to emulate this device.
    const INTERCEPTED: Intercepted;
    /// The name that identifies this type of device on the command line of `panelctl linger`.
    const NAME: &str;

    /// Adjusts the program's command before it is spawned, for example to set an environment
    /// variable. The default does nothing.
    fn prepare_command(_command: &mut Command) {}

    /// Initialises the device's memory from `kept`, the picture that an earlier program left on the
    /// panel with `--keep`.
    fn start_from(&mut self, kept: &Picture);

    /// Emulates the intercepted system call `call`, and returns the reply for the server to send.
    /// `listener` is used to pass data and file descriptors to the caller.
    fn answer(&mut self, listener: &Listener, call: &Call) -> Reply;

    /// Returns the time at which `poll_picture` must be called even if no event occurs, or `None`
    /// if there is no such time.
    fn next_deadline(&self) -> Option<Instant>;

    /// Returns the file descriptors that must wake the server, so that it calls `poll_picture`,
    /// when they become readable. The default is none.
    fn wakeup_fds(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }

    /// Returns the device's picture, converted for the panel, if there is a new one to show. The
    /// server calls this after every event. `is_last` is true for the final call, in which anything
    /// that is still pending must be returned.
    fn poll_picture(&mut self, is_last: bool) -> Option<Picture>;

    /// Returns true if any process may still draw on the device.
    fn is_in_use(&self) -> bool;

    /// Returns a warning that explains why nothing is shown if the program has not opened or
    /// addressed the device, or `None` if it has.
    fn diagnose_no_picture(&mut self) -> Option<String>;
}

/// The event loop that answers intercepted system calls with an emulated device, and passes the
/// device's pictures to the task that updates the panel.
pub struct Server<'a, D> {
    /// The seccomp listener on which the system calls arrive.
    listener: Listener,
    /// The emulated device that the program draws on.
    pub device: D,
    /// The answers that are held back until a later time.
    delayed: Vec<DelayedAnswer>,
    /// The time at which to warn if the program has not opened or addressed the device, or `None`
    /// once that check has been made or cancelled.
    diagnose_at: Option<Instant>,
    /// The state through which new pictures reach the task that updates the panel.
    shared: &'a Shared,
}

/// An answer to an intercepted system call that must not be sent before `send_at`.
struct DelayedAnswer {
    send_at: Instant,
    call: Call,
    answer: Answer,
}

/// The events that one `poll` of the server has found. Both can be false, as after a timeout.
struct Events {
    /// True if an intercepted system call is waiting to be received.
    has_call: bool,
    /// True if the exit pipe was polled and is closed, which means that the program has exited.
    program_exited: bool,
}

impl<'a, D: Device> Server<'a, D> {
    /// Creates a server, and starts the `STARTUP_TIMEOUT` for the program to use `device`, after
    /// which the user is warned that nothing is shown.
    pub fn new(listener: Listener, device: D, shared: &'a Shared) -> Self {
        let diagnose_at = Some(Instant::now() + STARTUP_TIMEOUT);
        Self { listener, device, delayed: Vec::new(), diagnose_at, shared }
    }

    /// Answers system calls and stores new pictures in `shared` until the other end of `exit_pipe`
    /// is closed, which means that the program has exited.
    pub fn serve_until_exit(&mut self, exit_pipe: BorrowedFd<'_>) {
        loop {
            let events = self.wait_for_events(Some(exit_pipe));
            self.handle_events(&events);
            if events.program_exited {
                return;
            }
        }
    }

    /// Runs one iteration of the event loop, waiting for at most `ORPHAN_POLL_INTERVAL`. This
    /// serves background processes after the program itself has exited.
    pub fn serve_once(&mut self) {
        let events = self.wait_for_events(None);
        self.handle_events(&events);
    }

    /// Blocks until a system call arrives, the device has input, a deadline passes or `exit_pipe`
    /// is closed. Without an `exit_pipe`, it waits for at most `ORPHAN_POLL_INTERVAL`.
    fn wait_for_events(&self, exit_pipe: Option<BorrowedFd<'_>>) -> Events {
        let orphan_check = exit_pipe.is_none().then(|| Instant::now() + ORPHAN_POLL_INTERVAL);
        let timers = [self.device.next_deadline(), self.diagnose_at, orphan_check];
        let send_times = self.delayed.iter().map(|delayed| delayed.send_at);
        let deadline = timers.into_iter().flatten().chain(send_times).min();
        let timeout = deadline.and_then(|deadline| {
            Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok()
        });

        let readable = |fd| PollFd::from_borrowed_fd(fd, PollFlags::IN);
        let mut poll_fds = Vec::with_capacity(4);
        poll_fds.push(readable(self.listener.as_fd()));
        if let Some(exit_pipe) = exit_pipe {
            poll_fds.push(readable(exit_pipe));
        }
        poll_fds.extend(self.device.wakeup_fds().into_iter().map(readable));
        let _ = poll(&mut poll_fds, timeout.as_ref());
        Events {
            has_call: poll_fds[0].revents().contains(PollFlags::IN),
            program_exited: exit_pipe.is_some() && !poll_fds[1].revents().is_empty(),
        }
    }

    /// Answers one system call, or queues its delayed answer, if `events` reports that one is
    /// waiting. Then stores any new picture in `shared`, and sends the answers whose time has come.
    fn handle_events(&mut self, events: &Events) {
        if events.has_call
            && let Some(call) = self.listener.receive()
        {
            match self.device.answer(&self.listener, &call) {
                Reply::Now(answer) => self.listener.answer(&call, answer),
                Reply::At(send_at, answer) => {
                    self.delayed.push(DelayedAnswer { send_at, call, answer });
                }
            }
        }
        self.run_pending_work(false);
    }

    /// Stores the device's new picture, if any, in `shared`. Then sends the delayed answers, and
    /// warns about an unused device, if their deadlines have passed. With `is_last`, deadlines are
    /// ignored.
    fn run_pending_work(&mut self, is_last: bool) {
        // Read the clock first, so that a call that waits for a frame is not answered before that
        // frame has been captured.
        let now = Instant::now();
        let has_expired = |deadline: Instant| is_last || deadline <= now;
        if let Some(picture) = self.device.poll_picture(is_last) {
            *lock(&self.shared.picture) = Some(picture);
            self.shared.picture_changed.notify_one();
        }
        for delayed in self.delayed.extract_if(.., |delayed| has_expired(delayed.send_at)) {
            self.listener.answer(&delayed.call, delayed.answer);
        }
        if self.diagnose_at.is_some_and(has_expired) {
            self.diagnose_at = None;
            if let Some(warning) = self.device.diagnose_no_picture() {
                warn(warning);
            }
        }
    }

    /// Stores the final picture in `shared`, and sends all delayed answers. If background processes
    /// remain, starts `panelctl linger` with the seccomp listener, to go on answering their system
    /// calls. `program_ran` is false if the program could not be started, which suppresses the
    /// warning that nothing is shown.
    pub fn finish(mut self, program_ran: bool) {
        if !program_ran {
            self.diagnose_at = None;
        }
        self.run_pending_work(true);
        // If nothing answered their system calls, the remaining processes could not open any file.
        if let Orphans::Running = reap_orphans() {
            let mut command = Command::new("/proc/self/exe");
            command.arg0("panelctl").args(["linger", D::NAME]).current_dir("/").process_group(0);
            command.stdin(self.listener.0).stdout(Stdio::null()).stderr(Stdio::null());
            let _ = command.spawn();
        }
    }
}

/// The state of the background processes that the program left behind and panelctl has adopted.
pub enum Orphans {
    /// At least one of the adopted processes has not exited.
    Running,
    /// panelctl has no child processes left.
    AllExited,
}

/// Reaps every child process that has exited, without blocking, and returns whether any remain.
pub fn reap_orphans() -> Orphans {
    loop {
        match rustix::process::wait(WaitOptions::NOHANG) {
            Ok(Some(_)) => {}
            Ok(None) => return Orphans::Running,
            Err(_) => return Orphans::AllExited,
        }
    }
}
