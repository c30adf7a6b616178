//! Passes signals on to the program, and once that has ended to what it has left running.

use std::fs;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use paneld_core::lock;
use rustix::process::{Pid, Signal, getpgid, getpgrp, kill_process};

use crate::linux::process::Signals;
use crate::shared::signal_witness::{Reports, Witness};

#[derive(Default)]
pub struct Relay {
    /// While it runs. The witness has to end with it, or would be taken for one of its orphans.
    program: Mutex<Option<(Pid, Option<Witness>)>>,
    pub was_signalled: AtomicBool,
}

impl Relay {
    pub fn set_program(&self, pid: Option<Pid>) {
        *lock(&self.program) = pid.map(|pid| (pid, None));
    }

    /// For a thread of its own, once the program has been started.
    pub fn run(&self, signals: &Signals) {
        let mut reports = Reports::default();
        if let Some((_, witness)) = lock(&self.program).as_mut() {
            (*witness, reports) = Witness::start(false);
        }
        while let Ok((received, is_witnessed)) = reports.next_signal(signals) {
            self.was_signalled.fetch_or(received.signal != Signal::WINCH, Relaxed);
            let program = lock(&self.program);
            let Some((pid, _)) = program.as_ref() else {
                orphans().into_iter().for_each(|pid| _ = kill_process(pid, received.signal));
                continue;
            };
            let is_for_all = is_witnessed && getpgid(Some(*pid)) == Ok(getpgrp());
            if !is_for_all && !received.is_for_the_job {
                let _ = kill_process(*pid, received.signal);
            }
        }
    }
}

fn orphans() -> Vec<Pid> {
    let own = std::process::id().to_string();
    let is_ours = |folder: &std::path::Path| {
        // The parent comes second after the name, which is in brackets.
        let status = fs::read_to_string(folder.join("stat")).unwrap_or_default();
        status.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(1)) == Some(&own)
    };
    let processes = paneld_linux::list("/proc").into_iter().filter(|(_, folder)| is_ours(folder));
    processes.filter_map(|(name, _)| Pid::from_raw(name.parse().ok()?)).collect()
}
