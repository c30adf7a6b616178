//! Tells a signal that was sent to panelctl alone from one that its program has had too, as when
//! systemd stops a service. The signal itself does not say, so an idle process stands beside the
//! program and reports each signal that it gets.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::Signal;

use crate::linux::process::{self, Received, Signals};

/// It is not panelctl itself, which `killall` and `pidof` would find. It prints a letter for each
/// signal, and ends with its input.
const SCRIPT: &str = "\
    for s in HUP:H INT:I QUIT:Q TERM:T USR1:1 USR2:2 ALRM:A; do trap \"printf ${s#*:}; on=1\" ${s%:*}; done
    while on=; read -r _ || [ $on ]; do :; done";
const LETTERS: [(u8, Signal); 7] = [
    (b'H', Signal::HUP),
    (b'I', Signal::INT),
    (b'Q', Signal::QUIT),
    (b'T', Signal::TERM),
    (b'1', Signal::USR1),
    (b'2', Signal::USR2),
    (b'A', Signal::ALARM),
];

/// How far apart the two can get the same signal. systemd stops the main process first, and the
/// others a moment later.
fn window(signal: Signal) -> Duration {
    Duration::from_millis(if signal == Signal::TERM { 250 } else { 50 })
}

/// It ends when this is dropped.
pub struct Witness(Child);

/// What a witness has said. Without one, every signal is taken to be panelctl's alone.
#[derive(Default)]
pub struct Reports {
    pipe: Option<ChildStdout>,
    /// Each with when it came: the signals that the witness has had, and those that panelctl has.
    witnessed: Vec<(Signal, Instant)>,
    waiting: VecDeque<(Received, Instant)>,
}

impl Witness {
    /// Where a signal to panelctl's process group does not reach the program, the witness too
    /// `has_its_own_group`.
    pub fn start(has_its_own_group: bool) -> (Option<Self>, Reports) {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SCRIPT, "signal-witness"]).env_clear().current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        process::tie(&mut command);
        if has_its_own_group {
            command.process_group(0);
        }
        let Ok(mut child) = command.spawn() else { return (None, Reports::default()) };
        let reports = Reports { pipe: child.stdout.take(), ..Reports::default() };
        (Some(Self(child)), reports)
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Reports {
    /// Waits for a signal, and tells whether the witness has had it too.
    pub fn next_signal(&mut self, signals: &Signals) -> io::Result<(Received, bool)> {
        loop {
            let mut left = None;
            if let Some(&(received, came)) = self.waiting.front() {
                let (signal, window) = (received.signal, window(received.signal));
                let same = self
                    .witnessed
                    .iter()
                    .position(|(own, at)| *own == signal && *at + window > came);
                let may_come = self.pipe.is_some() && LETTERS.iter().any(|(_, own)| *own == signal);
                left = window.checked_sub(came.elapsed()).filter(|_| may_come);
                if same.is_some() || left.is_none() {
                    self.waiting.pop_front();
                    return Ok((received, same.map(|at| self.witnessed.remove(at)).is_some()));
                }
            }
            self.listen(signals, left)?;
        }
    }

    /// Takes a signal or a report, if one comes within `time`.
    fn listen(&mut self, signals: &Signals, time: Option<Duration>) -> io::Result<()> {
        let both = [signals.as_fd(), self.pipe.as_ref().map_or(signals.as_fd(), AsFd::as_fd)];
        let mut ready = both.map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
        let _ = poll(&mut ready, time.and_then(|time| Timespec::try_from(time).ok()).as_ref());
        let [has_a_signal, has_a_report] = ready.map(|fd| !fd.revents().is_empty());
        if has_a_signal {
            self.waiting.push_back((signals.receive()?, Instant::now()));
        }
        let mut letter = [0];
        if has_a_report {
            self.pipe.take_if(|pipe| pipe.read_exact(&mut letter).is_err());
        }
        self.witnessed.retain(|(_, at)| at.elapsed() < 2 * window(Signal::TERM));
        let reported = LETTERS.iter().find(|(own, _)| [*own] == letter);
        self.witnessed.extend(reported.map(|(_, signal)| (*signal, Instant::now())));
        Ok(())
    }
}
