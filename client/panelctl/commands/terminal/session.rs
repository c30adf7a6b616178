//! Runs a program on a pseudo-terminal, and forwards panelctl's stdin and signals to it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use paneld_core::picture::Size;
use paneld_linux::raw_mode::is_background_job;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal};
use rustix::termios::{self, LocalModes, SpecialCodeIndex};

use crate::linux::process::{self, Pty, ReceivedSignal, SignalFd};
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::signal_witness::{Recipients, Witness, WitnessGroup};
use crate::shared::user_input;

/// The maximum number of 4 KiB reads of output after the program has exited. Together they take
/// more than a pseudo-terminal can buffer. Any further output, from a process that the program left
/// running, is not shown.
const MAX_FINAL_READS: usize = 64;

/// A program that is running on its own pseudo-terminal.
pub struct Session {
    /// The program's process.
    child: Child,
    /// The pseudo-terminal that is the program's stdin, stdout, stderr and controlling terminal.
    terminal: Arc<Pty>,
    /// True once panelctl has received a signal that is meant for the program.
    was_signalled: Arc<AtomicBool>,
}

/// The way in which the program of a `Session` ended.
pub struct Exit {
    /// The program's exit status.
    pub status: ExitStatus,
    /// True if panelctl received a signal that was meant for the program, such as SIGTERM.
    pub was_signalled: bool,
}

impl Session {
    /// Starts the program `words[0]`, with the other words as its arguments, on a new
    /// pseudo-terminal with the columns and rows of `grid_size`. Also starts threads that forward
    /// `signals` to it, and stdin unless panelctl is a background job.
    pub fn start(words: &[OsString], grid_size: Size, signals: SignalFd) -> Outcome<Self> {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).env("TERM", "xterm").env_remove("LINES").env_remove("COLUMNS");
        process::tie_to_parent(&mut command);
        let terminal_failure = |error| failed("cannot make a terminal", error);
        let terminal =
            Pty::new(grid_size.width as u16, grid_size.height as u16).map_err(terminal_failure)?;
        terminal.attach_to(&mut command).map_err(terminal_failure)?;
        let terminal = Arc::new(terminal);
        let child = command
            .spawn()
            .map_err(|error| Failure::NotStarted(words[0].display().to_string(), error))?;

        if !is_background_job() {
            let terminal = terminal.clone();
            thread::spawn(move || forward_stdin(&terminal));
        }
        let pid = Pid::from_child(&child);
        let was_signalled = Arc::new(AtomicBool::new(false));
        let flag = was_signalled.clone();
        thread::spawn(move || forward_signals(&signals, pid, &flag));
        Ok(Self { child, terminal, was_signalled })
    }

    /// Returns a callback that sends text to the program as if it had been typed. The callback
    /// drops the text if the terminal's input buffer is full.
    pub fn input_sender(&self) -> impl Fn(&str) + use<> {
        let terminal = self.terminal.clone();
        move |input| try_send_input(&terminal.master, input)
    }

    /// Blocks until the program exits, and passes its output to `feed`. After the exit, at most
    /// `MAX_FINAL_READS` further chunks are read. The string that `feed` returns is sent to the
    /// program as input, to answer its terminal queries, but is dropped if the terminal's input
    /// buffer is full.
    pub fn run(mut self, feed: impl Fn(&[u8]) -> String) -> io::Result<Exit> {
        // The waiting thread closes this pipe when the child exits, which `poll` can detect.
        let (exit_reader, exit_writer) = io::pipe()?;
        let waiter = thread::spawn(move || {
            let _exit_writer = exit_writer;
            self.child.wait()
        });
        let mut master: &File = &self.terminal.master;
        let mut buffer = [0; 4096];
        let mut forward_output = || {
            let length = master.read(&mut buffer).unwrap_or(0);
            let replies = feed(&buffer[..length]);
            try_send_input(master, &replies);
        };
        loop {
            let fds = [self.terminal.master.as_fd(), exit_reader.as_fd()];
            let mut poll_fds = fds.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
            if poll(&mut poll_fds, None).is_err() {
                continue;
            }
            let has_exited = !poll_fds[1].revents().is_empty();
            if has_exited {
                break;
            }
            forward_output();
        }
        // Drain the buffered output, with a limit: a process that the program left running may
        // write for ever.
        for _ in 0..MAX_FINAL_READS {
            if !is_ready(&self.terminal.master, PollFlags::IN) {
                break;
            }
            forward_output();
        }
        let status =
            waiter.join().map_err(|_| io::Error::other("it could not be waited for"))??;
        Ok(Exit { status, was_signalled: self.was_signalled.load(Relaxed) })
    }
}

/// Forwards each of `signals` except SIGWINCH to the process group `group`, and sets
/// `was_signalled`. A signal is not forwarded if the witness (an idle shell that this function
/// starts) received it too, because the program then already has it.
fn forward_signals(signals: &SignalFd, group: Pid, was_signalled: &AtomicBool) {
    let (_witness, mut matcher) = Witness::start(WitnessGroup::New);
    while let Ok((ReceivedSignal { signal, .. }, recipients)) = matcher.next_signal(signals) {
        // The program's terminal keeps its size when panelctl's terminal is resized.
        if signal == Signal::WINCH {
            continue;
        }
        was_signalled.store(true, Relaxed);
        if recipients == Recipients::PanelctlOnly {
            let _ = rustix::process::kill_process_group(group, signal);
        }
    }
}

/// Writes `input` to the master side of a pseudo-terminal, or drops it if the input buffer is full.
/// Errors are ignored, and a short write is not retried. A program that never reads its input must
/// not block panelctl.
fn try_send_input(mut master: &File, input: &str) {
    if !input.is_empty() && is_ready(master, PollFlags::OUT) {
        let _ = master.write(input.as_bytes());
    }
}

/// Polls `file` without waiting. Returns true if it is ready for one of the events in `flags`, or
/// has an error or a hang-up.
fn is_ready(file: &File, flags: PollFlags) -> bool {
    poll(&mut [PollFd::new(file, flags)], Some(&Timespec::default())).is_ok_and(|ready| ready > 0)
}

/// Copies stdin to the program's terminal, and afterwards keeps signalling the end of the input.
///
/// A terminal can only signal that with the EOF character (Ctrl-D), which ends a single read. EOF
/// is therefore sent whenever the terminal is in canonical (line) mode and has no input waiting. A
/// program that reads single keys gets EOF once, and only after other input: a menu that is started
/// with an empty stdin must not mistake it for a key.
fn forward_stdin(terminal: &Pty) {
    const FIRST_EOF_DELAY: Duration = Duration::from_millis(100);
    const MAX_EOF_DELAY: Duration = Duration::from_secs(2);

    let mut master = &terminal.master;
    let mut needs_raw_mode_eof = false;
    let _ = user_input::read_chunks(io::stdin(), |chunk| {
        needs_raw_mode_eof = true;
        match master.write_all(chunk) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    let mut delay = FIRST_EOF_DELAY;
    loop {
        thread::sleep(delay);
        delay = MAX_EOF_DELAY.min(delay * 3 / 2);
        let Ok(modes) = termios::tcgetattr(&terminal.slave) else { return };
        if is_ready(&terminal.slave, PollFlags::IN) {
            continue;
        }
        let is_canonical = modes.local_modes.contains(LocalModes::ICANON);
        if !is_canonical {
            if !needs_raw_mode_eof {
                continue;
            }
            needs_raw_mode_eof = false;
        }
        let _ = master.write(&[modes.special_codes[SpecialCodeIndex::VEOF]]);
    }
}
