//! Running a command to its end, or in the background.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::thread;

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use crate::wait_until;

/// The exit status and the output of a command that has finished.
#[derive(Debug)]
pub struct CommandOutput {
    /// The exit status, or `None` if a signal killed the command.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl CommandOutput {
    /// Runs `command` to its end with an empty stdin, and captures its output.
    pub fn capture(command: &mut Command) -> Self {
        Self::capture_with_stdin(command, b"")
    }

    /// Runs `command` to its end with the bytes `stdin` as its input, and captures its output.
    pub fn capture_with_stdin(command: &mut Command, stdin: &[u8]) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        // A command may refuse its input before it has read all of it.
        let _ = child.stdin.take().unwrap().write_all(stdin);
        let output = child.wait_with_output().unwrap();
        Self {
            code: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// Asserts that the exit status is 0, and returns stdout without its trailing whitespace.
    #[track_caller]
    pub fn assert_success(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout.trim_end().into()
    }

    /// Asserts that the exit status is `code` and that stderr contains `message`.
    #[track_caller]
    pub fn assert_failure(self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:?}");
    }
}

/// A program that runs in the background. Dropping this kills and reaps the program, and prints
/// its output if the test is failing.
pub struct Process {
    pub child: Child,
    /// The file to which the program's stdout and stderr both go.
    log: NamedTempFile,
}

impl Process {
    /// Spawns `command`, with a pipe as its stdin and its output going to [`Self::log`].
    pub fn start(command: &mut Command) -> Self {
        Self::start_with_stdin(command, Stdio::piped())
    }

    /// Spawns `command`, with `stdin` as its input and its output going to [`Self::log`].
    pub fn start_with_stdin(command: &mut Command, stdin: Stdio) -> Self {
        let log = NamedTempFile::new().unwrap();
        let open_log = || File::options().append(true).open(log.path()).unwrap();
        command.stdin(stdin).stdout(open_log()).stderr(open_log());
        let child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        Self { child, log }
    }

    /// Returns all that the program has written to stdout and stderr so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into()
    }

    /// Waits until the program's stdout or stderr contains `text`. Earlier output counts too.
    /// Panics after a minute.
    #[track_caller]
    pub fn wait_for_output(&self, text: &str) {
        wait_until(&format!("the program prints {text:?}"), || self.log().contains(text));
    }

    /// Writes `bytes` to the program's stdin, and leaves that open.
    pub fn write_stdin(&mut self, bytes: impl AsRef<[u8]>) {
        self.child.stdin.as_mut().unwrap().write_all(bytes.as_ref()).unwrap();
    }

    /// Closes the program's stdin, so that the program reads end-of-file.
    pub fn close_stdin(&mut self) {
        self.child.stdin = None;
    }

    /// Sends `signal` to the program itself, and not to its process group.
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Returns whether the program has exited, without waiting. Reaps the program if it has.
    pub fn has_exited(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for the program to exit. Returns its exit status, or `None` if a signal killed it.
    /// Panics after a minute.
    #[track_caller]
    pub fn wait_for_exit(&mut self) -> Option<i32> {
        wait_until("the program exits", || self.has_exited());
        self.child.wait().unwrap().code()
    }

    /// Sends SIGTERM, waits for the program to exit, and asserts that its exit status is 0.
    #[track_caller]
    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.wait_for_exit(), Some(0));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- the log of a program:\n{}", self.log());
        }
    }
}
