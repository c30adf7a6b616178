//! `command` and `follow`. Only a program's name is logged, since its words may hold a password.

use std::io;
use std::process::ExitStatus;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use paneld_core::clock::Backoff;
use paneld_core::user_text::decode_keeping_line_endings;
use paneld_linux::clock;
use paneld_pages::file::Value;
use paneld_pages::value::{Lines, MAX_OUTPUT, Miss, OUTPUT_TOO_LARGE, Reading};

use super::process::{Process, Progress, Stopper};
use super::reader::{Answer, Mailbox};

/// Before a followed command is started again. It doubles, until the command has run for `A_GOOD_RUN`.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const A_GOOD_RUN: Duration = Duration::from_secs(10);
/// All that a pipe holds. A flood is read by so much at a time, with a rest after each that is
/// many times as long as the work.
const PIPE_BYTES: usize = 1 << 16;
const LEAST_REST: Duration = Duration::from_millis(20);
const REST_FOR_WORK: u32 = 20;

/// `Ok` if the output of a command that has ended so counts for `value`.
fn check_status(status: ExitStatus, process: &Process<'_>, value: &Value) -> Result<(), String> {
    let said = process.what_it_said();
    match status.code() {
        Some(code) if value.ok_status.contains(&code) => Ok(()),
        Some(code) => Err(format!(
            "it ended with status {code}{said}; if its output counts all the same, add `ok_status = {:?}`",
            [&value.ok_status[..], &[code]].concat()
        )),
        None => Err(format!("it was killed ({status}){said}")),
    }
}

/// Runs it once for all these values, for as long as the most patient allows.
pub fn run(words: &[String], values: &[Value], stopper: &Stopper) -> Vec<Answer> {
    let limit = values.iter().map(|value| value.timeout).max().unwrap_or_default();
    let readings = match run_to_the_end(words, limit, stopper) {
        Ok((output, status, process)) => {
            let check = |(read, value): (Result<_, Miss>, _)| {
                check_status(status, &process, value).and(read.map_err(Miss::why))
            };
            Reading::all_of_output(&output, values).into_iter().zip(values).map(check).collect()
        }
        Err(error) => vec![Err(error.to_string()); values.len()],
    };
    let with_its_name = |why| format!("`{}`: {why}", words[0]);
    readings.into_iter().map(|read| Answer::Read(read.map_err(with_its_name), None)).collect()
}

fn run_to_the_end<'a>(
    words: &[String],
    limit: Duration,
    stopper: &'a Stopper,
) -> io::Result<(String, ExitStatus, Process<'a>)> {
    let (end, mut process) = (Instant::now() + limit, Process::start(words, true, stopper)?);
    let (mut output, mut part) = (Vec::new(), [0; 4096]);
    loop {
        match process.read(&mut part, Some(end.saturating_duration_since(Instant::now())))? {
            Progress::Ended(status) => {
                return Ok((decode_keeping_line_endings(&output), status, process));
            }
            Progress::Printed(length) if output.len() + length > MAX_OUTPUT => {
                return Err(io::Error::other(OUTPUT_TOO_LARGE));
            }
            Progress::Printed(length) => output.extend(&part[..length]),
        }
        if Instant::now() >= end && !process.has_ended() {
            let said = process.what_it_said();
            return Err(io::Error::other(format!(
                "it did not end within {limit:?}{said}; mend it, raise `timeout`, or use `follow` if it never ends"
            )));
        }
    }
}

/// Keeps it running, until nobody is left to send to `wanted`.
pub fn follow(words: &[String], values: &[Value], mailbox: &Mailbox, wanted: &Receiver<()>) {
    let mut backoff = Backoff::default();
    loop {
        let began = clock::now();
        let mut run = FollowedRun { values, mailbox, has_had_a_line: false };
        let ended = run.read_to_the_end(words);
        // A command like `mpc current --wait` prints its line and ends, and that line stays good.
        let trouble = |value: &Value| {
            let checked = match &ended {
                Ok((status, process)) => check_status(*status, process, value).and_then(|()| {
                    if run.has_had_a_line {
                        Ok(())
                    } else {
                        Err(format!("it ended without a line{}", process.what_it_said()))
                    }
                }),
                Err(error) => Err(error.to_string()),
            };
            checked.err().map(|why| Answer::Read(Err(format!("`{}`: {why}", words[0])), None))
        };
        mailbox.post(values.iter().map(trouble));
        if clock::now() >= began + A_GOOD_RUN {
            backoff.succeed();
        }
        let end = clock::now() + backoff.fail(clock::now(), FIRST_PAUSE, LONGEST_PAUSE);
        loop {
            match wanted.recv_timeout(end.saturating_duration_since(clock::now())) {
                Ok(()) => {}
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

struct FollowedRun<'a> {
    values: &'a [Value],
    mailbox: &'a Mailbox,
    has_had_a_line: bool,
}

impl<'a> FollowedRun<'a> {
    fn read_to_the_end(&mut self, words: &[String]) -> io::Result<(ExitStatus, Process<'a>)> {
        let mut process = Process::start(words, false, &self.mailbox.stopper)?;
        let (mut lines, mut part) = (Lines::default(), vec![0; PIPE_BYTES]);
        loop {
            match process.read(&mut part, None)? {
                Progress::Printed(length) => {
                    let began = Instant::now();
                    self.tell(lines.feed(&part[..length], self.values));
                    thread::sleep(LEAST_REST.max(began.elapsed() * REST_FOR_WORK));
                }
                Progress::Ended(status) => {
                    // After a failure the last line may have been cut short.
                    if lines.has_partial_line() && status.success() {
                        self.tell(lines.feed(b"\n", self.values));
                    }
                    return Ok((status, process));
                }
            }
        }
    }

    fn tell(&mut self, readings: Option<Vec<Result<Reading, Miss>>>) {
        let Some(readings) = readings else { return };
        // One line that is passed over is enough to explain a value that never gets a reading.
        let is_the_first = !std::mem::replace(&mut self.has_had_a_line, true);
        let answer = |(reading, value): (Result<Reading, Miss>, &Value)| match reading {
            Err(Miss::Unrelated(why)) => is_the_first.then_some(Answer::PassedOver(why)),
            reading => {
                let good_until = value.max_age.map(|age| clock::now() + age);
                Some(Answer::Read(reading.map_err(Miss::why), good_until))
            }
        };
        self.mailbox.post(readings.into_iter().zip(self.values).map(answer));
    }
}
