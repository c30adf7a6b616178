//! Distinguishes a signal that was sent to panelctl alone from one that its child program received
//! too, as happens when systemd stops a service. Only the first kind must be forwarded.
//!
//! A signal does not carry this information. panelctl therefore starts an idle process beside the
//! program, the witness, which reports every signal that it receives.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::Signal;

use crate::linux::process::{self, ReceivedSignal, SignalFd};

/// The script of the witness, an idle shell whose signals show which ones panelctl's child program
/// has received too. It prints one character for each signal, and exits when its stdin is closed.
/// The witness is a shell rather than a second panelctl, which `killall` and `pidof` would find.
const SCRIPT: &str = "\
    for s in HUP:H INT:I QUIT:Q TERM:T USR1:1 USR2:2 ALRM:A; do trap \"printf ${s#*:}; on=1\" ${s%:*}; done
    while on=; read -r _ || [ $on ]; do :; done";
/// The character that the signal-reporting shell (`SCRIPT`) prints for each signal that it traps.
const SIGNAL_CODES: [(u8, Signal); 7] = [
    (b'H', Signal::HUP),
    (b'I', Signal::INT),
    (b'Q', Signal::QUIT),
    (b'T', Signal::TERM),
    (b'1', Signal::USR1),
    (b'2', Signal::USR2),
    (b'A', Signal::ALARM),
];

/// Returns the maximum time between panelctl and the witness (an idle shell beside the child
/// program) receiving `signal` for the two to count as one event. Beyond it, the signal counts as
/// sent to panelctl alone. The time is longer for SIGTERM, which systemd sends to a service's main
/// process first and to the other processes a moment later.
fn match_window(signal: Signal) -> Duration {
    Duration::from_millis(if signal == Signal::TERM { 250 } else { 50 })
}

/// An idle shell process that reports the signals that it receives. A signal that reaches it is
/// assumed to have reached panelctl's child program too. Dropping this kills and reaps the shell.
pub struct Witness(Child);

/// The process group in which to run the witness, an idle shell whose signals show which ones
/// panelctl's child program has received too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WitnessGroup {
    /// The witness stays in panelctl's process group.
    Inherited,
    /// The witness gets a new process group.
    New,
}

/// The processes that a signal has reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipients {
    /// Only panelctl is known to have received the signal, and not its child program.
    PanelctlOnly,
    /// The witness, an idle shell that runs beside panelctl's child program, received the signal
    /// too. The program has therefore probably received it as well.
    PanelctlAndWitness,
}

/// A matcher of panelctl's signals against those of the witness, an idle shell beside the child
/// program. A signal that both get is assumed to have reached the program too. The default has no
/// witness, so every signal counts as sent to panelctl alone.
#[derive(Default)]
pub struct SignalMatcher {
    /// The stdout of the witness shell, which prints a character for each signal that it receives.
    /// It is `None` if there is no witness or it has exited.
    pipe: Option<ChildStdout>,
    /// The recent signals that the witness shell has received and that have not been matched with
    /// one of panelctl's yet, each with the time of its report.
    witnessed: Vec<(Signal, Instant)>,
    /// The signals that panelctl has received and `next_signal` has not returned yet, oldest first,
    /// each with the time of its arrival.
    pending: VecDeque<(ReceivedSignal, Instant)>,
}

impl Witness {
    /// Spawns the idle shell, and returns it with a matcher that compares its signals with
    /// panelctl's. If spawning fails, returns `None` and a matcher that counts every signal as
    /// panelctl's alone.
    ///
    /// Pass `WitnessGroup::New` if the program is outside panelctl's process group, so that a
    /// signal to that group misses the witness just as it misses the program.
    pub fn start(group: WitnessGroup) -> (Option<Self>, SignalMatcher) {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SCRIPT, "signal-witness"]).env_clear().current_dir("/");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        process::tie_to_parent(&mut command);
        if group == WitnessGroup::New {
            command.process_group(0);
        }
        let Ok(mut child) = command.spawn() else { return (None, SignalMatcher::default()) };
        let matcher = SignalMatcher { pipe: child.stdout.take(), ..SignalMatcher::default() };
        (Some(Self(child)), matcher)
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl SignalMatcher {
    /// Waits for the next signal that panelctl receives. Returns it together with whether the
    /// witness (an idle shell beside the child program) received it too. Deciding this can delay
    /// the signal by up to its `match_window` (50 ms, or 250 ms for SIGTERM).
    pub fn next_signal(&mut self, signals: &SignalFd) -> io::Result<(ReceivedSignal, Recipients)> {
        loop {
            let Some(&(received, arrived_at)) = self.pending.front() else {
                self.poll_once(signals, None)?;
                continue;
            };
            let signal = received.signal;
            let window = match_window(signal);
            let matching_report = self.witnessed.iter().position(|(reported, reported_at)| {
                *reported == signal && *reported_at + window > arrived_at
            });
            if let Some(index) = matching_report {
                self.pending.pop_front();
                self.witnessed.remove(index);
                return Ok((received, Recipients::PanelctlAndWitness));
            }
            let time_left = window.checked_sub(arrived_at.elapsed());
            if time_left.is_none() || !self.can_report(signal) {
                self.pending.pop_front();
                return Ok((received, Recipients::PanelctlOnly));
            }
            self.poll_once(signals, time_left)?;
        }
    }

    /// Returns true if the witness (the shell that reports its signals) is running and traps
    /// `signal`.
    fn can_report(&self, signal: Signal) -> bool {
        self.pipe.is_some() && SIGNAL_CODES.iter().any(|(_, known)| *known == signal)
    }

    /// Waits up to `timeout` (for ever if `None`) for a signal to panelctl or to the witness (the
    /// shell that reports its signals), and appends it to `pending` or `witnessed`. Also discards
    /// reports that are too old to match.
    fn poll_once(&mut self, signals: &SignalFd, timeout: Option<Duration>) -> io::Result<()> {
        // Without a witness, the signalfd fills both slots.
        let report_fd = self.pipe.as_ref().map_or(signals.as_fd(), AsFd::as_fd);
        let mut poll_fds =
            [signals.as_fd(), report_fd].map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        let _ = poll(&mut poll_fds, timeout.as_ref());
        let [has_signal, has_report] = poll_fds.map(|fd| !fd.revents().is_empty());
        if has_signal {
            self.pending.push_back((signals.receive()?, Instant::now()));
        }
        let reported = if has_report { self.read_report() } else { None };
        let max_age = 2 * match_window(Signal::TERM);
        self.witnessed.retain(|(_, reported_at)| reported_at.elapsed() < max_age);
        if let Some(signal) = reported {
            self.witnessed.push((signal, Instant::now()));
        }
        Ok(())
    }

    /// Reads one character from the witness (the shell that prints one for each signal it gets),
    /// and returns the signal that it stands for. Returns `None` if there is no witness, the
    /// character is unknown or the read fails. A failed read also closes the pipe.
    fn read_report(&mut self) -> Option<Signal> {
        let mut code = [0];
        let result = self.pipe.as_mut()?.read_exact(&mut code);
        if result.is_err() {
            self.pipe = None;
            return None;
        }
        SIGNAL_CODES.iter().find(|(known, _)| *known == code[0]).map(|(_, signal)| *signal)
    }
}
