//! Forwards panelctl's signals to the program, or, once the program has exited, to the background
//! processes that it left running.

use std::fs;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use paneld_core::lock;
use rustix::process::{Pid, Signal, getpgid, getpgrp, kill_process};

use crate::linux::process::SignalFd;
use crate::shared::signal_witness::{Recipients, SignalMatcher, Witness, WitnessGroup};

/// The state of the thread that forwards panelctl's signals to the program.
#[derive(Default)]
pub struct SignalRelay {
    /// The running program, or `None` before it has started and after it has exited.
    program: Mutex<Option<Program>>,
    /// True once panelctl has received a signal meant for the program, other than SIGWINCH.
    pub was_signalled: AtomicBool,
}

/// The running program to which signals are forwarded.
struct Program {
    pid: Pid,
    /// The idle shell whose signals show which ones the program has received too, or `None` if it
    /// has not been started. It is stored here so that it is killed when the program exits;
    /// otherwise it would be mistaken for an orphan.
    witness: Option<Witness>,
}

impl SignalRelay {
    /// Records the PID of the program that has just started. `None` records that the program has
    /// exited, and kills the witness (the idle shell that detects which signals reach the program
    /// directly).
    pub fn set_program(&self, pid: Option<Pid>) {
        *lock(&self.program) = pid.map(|pid| Program { pid, witness: None });
    }

    /// Forwards each of `signals` to the program unless the program has received it too. After the
    /// program's exit, signals go to the background processes that it left instead. This blocks
    /// until reading a signal fails, so call it on a dedicated thread, once the program has
    /// started.
    pub fn run(&self, signals: &SignalFd) {
        let mut matcher = SignalMatcher::default();
        if let Some(program) = lock(&self.program).as_mut() {
            (program.witness, matcher) = Witness::start(WitnessGroup::Inherited);
        }
        while let Ok((received, recipients)) = matcher.next_signal(signals) {
            if received.signal != Signal::WINCH {
                self.was_signalled.store(true, Relaxed);
            }
            let guard = lock(&self.program);
            let Some(program) = guard.as_ref() else {
                for orphan in list_orphans() {
                    let _ = kill_process(orphan, received.signal);
                }
                continue;
            };
            // The witness only represents the program while both are in panelctl's process group.
            let reached_program = recipients == Recipients::PanelctlAndWitness
                && getpgid(Some(program.pid)) == Ok(getpgrp());
            if !reached_program && !received.was_sent_to_job {
                let _ = kill_process(program.pid, received.signal);
            }
        }
    }
}

/// Returns the PIDs of panelctl's direct children, by scanning `/proc`. After the program has
/// exited, these are the orphans that panelctl has adopted from it.
fn list_orphans() -> Vec<Pid> {
    let our_pid = std::process::id().to_string();
    let is_child = |directory: &Path| {
        // The parent's PID is the second field after the command name, which is in parentheses.
        let stat = fs::read_to_string(directory.join("stat")).unwrap_or_default();
        let parent = stat.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(1));
        parent == Some(&our_pid)
    };
    let children =
        paneld_linux::list_directory("/proc").into_iter().filter(|(_, path)| is_child(path));
    children.filter_map(|(name, _)| Pid::from_raw(name.parse().ok()?)).collect()
}
