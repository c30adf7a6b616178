//! A value's command while it runs. All that it starts ends with it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use paneld_core::text::strip_escape_codes;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{self, Pid, PidfdFlags, Signal, WaitId, WaitIdOptions, WaitOptions};

use crate::linux;

/// So much of its standard error is kept, for its first line.
const ERRORS_KEPT: usize = 1024;
/// The orphans' own children are found in the next round.
const ROUNDS: usize = 20;

/// Lets another thread end the command.
#[derive(Default)]
pub struct Stopper(Mutex<(Option<Pid>, bool)>);

impl Stopper {
    /// The one that runs, and any that is started later.
    pub fn stop(&self) {
        self.change(|(_, is_stopped)| *is_stopped = true);
    }

    fn change(&self, change: impl FnOnce(&mut (Option<Pid>, bool))) {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut state);
        if let (Some(group), true) = *state {
            let _ = process::kill_process_group(group, Signal::KILL);
        }
    }
}

/// The children of the main thread, which starts none itself.
fn orphans() -> Option<Vec<Pid>> {
    let list =
        fs::read_to_string(format!("/proc/self/task/{}/children", std::process::id())).ok()?;
    Some(list.split_whitespace().filter_map(|pid| Pid::from_raw(pid.parse().ok()?)).collect())
}

/// What has left a command's process group comes to this process when the command ends. That is
/// not arranged if they could not be told from other children, as after `program & exec panelctl`.
static ADOPTS_ORPHANS: LazyLock<Option<Mutex<()>>> = LazyLock::new(|| {
    let can_tell = !process::getpid().is_init() && orphans().is_some_and(|found| found.is_empty());
    (can_tell && process::set_child_subreaper(Some(process::getpid())).is_ok()).then(Mutex::default)
});

/// Whether it is in the process group of a command that still runs.
fn is_still_wanted(orphan: Pid) -> bool {
    let only_look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let is_running = |leader| matches!(process::waitid(WaitId::Pid(leader), only_look), Ok(None));
    process::getpgid(Some(orphan)).is_ok_and(|leader| leader != orphan && is_running(leader))
}

/// Those of followed commands that have ended by themselves. This is for the main thread to call.
pub fn reap_orphans() {
    let of_this_thread =
        WaitOptions::from_bits_retain(libc::__WNOTHREAD as u32) | WaitOptions::NOHANG;
    if let Some(Ok(_one_at_a_time)) = ADOPTS_ORPHANS.as_ref().map(Mutex::try_lock) {
        while let Ok(Some(_)) = process::wait(of_this_thread) {}
    }
}

fn end_the_orphans() {
    let Some(_one_at_a_time) = ADOPTS_ORPHANS.as_ref().map(Mutex::lock) else { return };
    for _ in 0..ROUNDS {
        let mut found = orphans().unwrap_or_default();
        // What a menu's item or a key has started is not a value's.
        found.retain(|orphan| !is_still_wanted(*orphan) && !linux::process::is_lasting(*orphan));
        if found.is_empty() {
            return;
        }
        for orphan in &found {
            let _ = process::kill_process(*orphan, Signal::KILL);
        }
        thread::sleep(Duration::from_millis(1));
        for orphan in &found {
            let _ = process::waitpid(Some(*orphan), WaitOptions::NOHANG);
        }
    }
}

pub struct Process<'a> {
    child: Child,
    /// It can be read once the command has ended.
    end: Option<OwnedFd>,
    /// Its standard output and error, until they are closed.
    pipes: [Option<File>; 2],
    errors: Vec<u8>,
    status: Option<ExitStatus>,
    stopper: &'a Stopper,
}

pub enum Progress {
    /// So many bytes of output, which may be none.
    Printed(usize),
    /// And all its output has been read.
    Ended(ExitStatus),
}

impl<'a> Process<'a> {
    /// One that `is_brief` keeps its own orphans until it ends. Under any other their remains would pile up.
    pub fn start(words: &[String], is_brief: bool, stopper: &'a Stopper) -> io::Result<Self> {
        let mut command = Command::new(&words[0]);
        command
            .args(&words[1..])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        linux::process::tie_to_parent(command.process_group(0));
        if ADOPTS_ORPHANS.is_some() && is_brief {
            linux::process::make_subreaper(&mut command);
        }
        let mut child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                io::Error::other(format!("{error}; install it, or give its whole path"))
            }
            _ => error,
        })?;
        let pipes =
            [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)];
        let (pid, pipes) = (Pid::from_child(&child), pipes.map(|pipe| pipe.map(File::from)));
        stopper.change(|(group, _)| *group = Some(pid));
        let mut own = Self { child, end: None, pipes, errors: Vec::new(), status: None, stopper };
        own.end = Some(process::pidfd_open(pid, PidfdFlags::empty())?);
        Ok(own)
    }

    /// Waits until it does anything, but no longer than `patience`.
    pub fn read(&mut self, output: &mut [u8], patience: Option<Duration>) -> io::Result<Progress> {
        let patience = if self.status.is_some() { Some(Duration::ZERO) } else { patience };
        let [has_ended, has_output, has_errors] = self.wait(patience)?;
        if has_errors {
            let length = read_some(&mut self.pipes[1], output)?;
            self.errors.extend(&output[..length.min(ERRORS_KEPT - self.errors.len())]);
        }
        let length = if has_output { read_some(&mut self.pipes[0], output)? } else { 0 };
        match self.status {
            Some(status) if length == 0 => return Ok(Progress::Ended(status)),
            None if has_ended => self.finish()?,
            _ => {}
        }
        Ok(Progress::Printed(length))
    }

    fn wait(&self, patience: Option<Duration>) -> io::Result<[bool; 3]> {
        let [output, errors] = self.pipes.each_ref().map(|pipe| pipe.as_ref().map(File::as_fd));
        let all = [self.end.as_ref().map(OwnedFd::as_fd), output, errors];
        let mut open: Vec<_> =
            all.iter().flatten().map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
        let patience = patience.and_then(|patience| Timespec::try_from(patience).ok());
        match poll(&mut open, patience.as_ref()) {
            Ok(_) | Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
        let mut ready = open.iter().map(|fd| !fd.revents().is_empty());
        Ok(all.map(|fd| fd.is_some() && ready.next() == Some(true)))
    }

    /// Its number stays its own until it is waited for, so the group is killed first.
    fn finish(&mut self) -> io::Result<()> {
        let _ = process::kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        let _ = self.child.kill();
        self.stopper.change(|(group, _)| *group = None);
        self.status = Some(self.child.wait()?);
        end_the_orphans();
        Ok(())
    }

    pub fn has_ended(&self) -> bool {
        self.status.is_some()
    }

    /// The first line of its standard error, to follow the words that it failed.
    pub fn what_it_said(&self) -> String {
        let errors = strip_escape_codes(&String::from_utf8_lossy(&self.errors));
        let line = errors.lines().map(str::trim).find(|line| !line.is_empty());
        let line = line.map(|line| line.chars().take(200).collect::<String>());
        line.map(|line| format!(" and said: {line}")).unwrap_or_default()
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        if self.status.is_none() {
            let _ = self.finish();
        }
    }
}

/// Closes the pipe at its end.
fn read_some(pipe: &mut Option<File>, bytes: &mut [u8]) -> io::Result<usize> {
    let length = pipe.as_mut().map_or(Ok(0), |pipe| pipe.read(bytes))?;
    pipe.take_if(|_| length == 0);
    Ok(length)
}
