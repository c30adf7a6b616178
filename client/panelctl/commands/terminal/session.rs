//! A command on a terminal of its own, with this process's input and signals.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use paneld_core::picture::Size;
use paneld_linux::keyboard::is_in_the_background;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal};
use rustix::termios::{self, LocalModes, SpecialCodeIndex};

use crate::linux::process::{self, Received, Signals, Terminal};
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::signal_witness::Witness;
use crate::shared::user_input;

/// More than a terminal can hold for its reader, in parts.
const LAST_PARTS: usize = 64;

pub struct Session {
    child: Child,
    terminal: Arc<Terminal>,
    was_told_to_end: Arc<AtomicBool>,
}

pub struct End {
    pub status: ExitStatus,
    /// A signal was passed on to it.
    pub was_told_to: bool,
}

impl Session {
    pub fn start(words: &[OsString], room: Size, signals: Signals) -> Outcome<Self> {
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).env("TERM", "xterm").env_remove("LINES").env_remove("COLUMNS");
        process::tie(&mut command);
        let terminal = Terminal::new(room.width as u16, room.height as u16)
            .and_then(|terminal| terminal.give_to(&mut command).map(|()| Arc::new(terminal)))
            .map_err(|error| failed("cannot make a terminal", error))?;
        let child = command
            .spawn()
            .map_err(|error| Failure::NotStarted(words[0].display().to_string(), error))?;

        let (pid, was_told_to_end) = (Pid::from_child(&child), Arc::new(AtomicBool::new(false)));
        let (keyboard, told) = (terminal.clone(), was_told_to_end.clone());
        if !is_in_the_background() {
            thread::spawn(move || pass_on_input(&keyboard));
        }
        thread::spawn(move || {
            let (_witness, mut reports) = Witness::start(true);
            while let Ok((Received { signal, .. }, is_witnessed)) = reports.next_signal(&signals) {
                // Its terminal never changes size, whatever this one's does.
                if signal != Signal::WINCH {
                    told.store(true, Relaxed);
                    if !is_witnessed {
                        let _ = rustix::process::kill_process_group(pid, signal);
                    }
                }
            }
        });
        Ok(Self { child, terminal, was_told_to_end })
    }

    /// Gives a way to type on it.
    pub fn keyboard(&self) -> impl Fn(&str) + use<> {
        let terminal = self.terminal.clone();
        move |keys| type_in(&terminal.ours, keys)
    }

    /// Passes all that it writes to `feed`, and types what that answers, until it has ended.
    pub fn run(mut self, feed: impl Fn(&[u8]) -> String) -> io::Result<End> {
        let (has_ended, running) = io::pipe()?;
        let waiter = thread::spawn(move || {
            let _running = running;
            self.child.wait()
        });
        let (mut screen, mut part): (&File, _) = (&self.terminal.ours, [0; 4096]);
        let mut pass_on = || {
            let length = screen.read(&mut part).unwrap_or(0);
            type_in(screen, &feed(&part[..length]));
        };
        loop {
            let either = [self.terminal.ours.as_fd(), has_ended.as_fd()];
            let mut ready = either.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
            match poll(&mut ready, None) {
                Ok(_) if !ready[1].revents().is_empty() => break,
                Ok(_) => pass_on(),
                Err(_) => {}
            }
        }
        // What it has left running may write for ever.
        (0..LAST_PARTS)
            .take_while(|_| is_ready(&self.terminal.ours, PollFlags::IN))
            .for_each(|_| pass_on());
        let status =
            waiter.join().map_err(|_| io::Error::other("it could not be waited for"))??;
        Ok(End { status, was_told_to: self.was_told_to_end.load(Relaxed) })
    }
}

/// A program that never listens must not stall anything.
fn type_in(mut keyboard: &File, keys: &str) {
    if !keys.is_empty() && is_ready(keyboard, PollFlags::OUT) {
        let _ = keyboard.write(keys.as_bytes());
    }
}

fn is_ready(file: &File, flags: PollFlags) -> bool {
    poll(&mut [PollFd::new(file, flags)], Some(&Timespec::default())).is_ok_and(|ready| ready > 0)
}

/// A terminal has no end of input but the key for it, which ends one read. So that is typed whenever
/// whole lines are being read and none is waiting. A program that takes single keys gets it once, and
/// only after other input: a menu that is started with none must not take it for a key.
fn pass_on_input(terminal: &Terminal) {
    let (mut keyboard, mut owes_one) = (&terminal.ours, false);
    let _ = user_input::read_chunks(io::stdin(), |keys| {
        owes_one = true;
        keyboard.write_all(keys).is_ok()
    });
    let mut pause = Duration::from_millis(100);
    loop {
        thread::sleep(pause);
        pause = Duration::from_secs(2).min(pause * 3 / 2);
        let Ok(modes) = termios::tcgetattr(&terminal.theirs) else { return };
        let reads_lines = modes.local_modes.contains(LocalModes::ICANON);
        if !is_ready(&terminal.theirs, PollFlags::IN)
            && (reads_lines || std::mem::take(&mut owes_one))
        {
            let _ = keyboard.write(&[modes.special_codes[SpecialCodeIndex::VEOF]]);
        }
    }
}
