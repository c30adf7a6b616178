//! Connects setup's dialogue to standard input and output, in a way that a signal can interrupt.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use paneld_core::user_text::printable;
use paneld_setup::{Console, Input};

/// The most bytes that are read as one answer.
const MAX_ANSWER_BYTES: u64 = 1024;

/// Standard input and output. Write errors are ignored, so that setup can still undo its changes
/// after the terminal has been closed.
pub struct Terminal {
    /// Receives each line that has been read, and a message for each signal.
    inputs: Receiver<Input>,
    interrupter: Interrupter,
}

/// A handle with which another thread tells the dialogue that a signal has arrived.
#[derive(Clone)]
pub struct Interrupter {
    is_interrupted: Arc<AtomicBool>,
    inputs: Sender<Input>,
}

impl Interrupter {
    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    /// Ends the wait for an answer, if there is one, and makes every later question fail.
    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Ordering::Relaxed);
        // The dialogue may have ended already.
        let _ = self.inputs.send(Input::Interrupted);
    }
}

impl Terminal {
    pub fn new() -> (Self, Interrupter) {
        let (sender, inputs) = mpsc::channel();
        let interrupter = Interrupter { is_interrupted: Arc::default(), inputs: sender };
        (Self { inputs, interrupter: interrupter.clone() }, interrupter)
    }
}

impl Console for Terminal {
    fn print(&mut self, line: &str) {
        let _ = writeln!(io::stdout(), "{}", printable(line));
    }

    fn read_line(&mut self, prompt: &str) -> Input {
        let _ = write!(io::stdout(), "{}", printable(prompt));
        let _ = io::stdout().flush();
        // A blocking read cannot be cancelled, so it gets a thread that can be left behind.
        let sender = self.interrupter.inputs.clone();
        let reader = thread::Builder::new().spawn(move || sender.send(read_stdin_line()));
        let input = match reader {
            Ok(_) => self.inputs.recv().unwrap_or(Input::End),
            Err(_) => read_stdin_line(),
        };
        // End the prompt's line, unless a terminal has echoed the answer.
        match &input {
            Input::Line(_) if io::stdin().is_terminal() => {}
            Input::Line(line) => self.print(line.trim()),
            Input::End | Input::Interrupted => self.print(""),
        }
        input
    }

    fn is_interrupted(&self) -> bool {
        self.interrupter.is_interrupted()
    }
}

/// Reads one line from standard input. An error counts as the end of the input.
fn read_stdin_line() -> Input {
    let mut line = Vec::new();
    match io::stdin().lock().take(MAX_ANSWER_BYTES).read_until(b'\n', &mut line) {
        Ok(0) | Err(_) => Input::End,
        Ok(_) => Input::Line(String::from_utf8_lossy(&line).into_owned()),
    }
}
