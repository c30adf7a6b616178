//! Tells a signal that was sent to panelctl alone from one that its program has had too, as when
//! systemd stops a service. The signal itself does not say, so an idle process stands beside the
//! program with the signals blocked, where they stay to be seen.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use rustix::process::Signal;

/// systemd signals the main process first, and the others a moment later.
const LOOKS: usize = 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(3);

pub struct Witness {
    /// Without one, every signal is taken to be panelctl's alone.
    process: Option<Child>,
    has_its_own_group: bool,
    /// A bit for each signal that an earlier process has had, and that nobody has asked about.
    unclaimed: u64,
}

impl Witness {
    /// The calling thread has to have the signals blocked, which the process inherits.
    pub fn in_this_group() -> Self {
        Self { process: start(false), has_its_own_group: false, unclaimed: 0 }
    }

    /// For a program that a signal to panelctl's process group does not reach.
    pub fn in_its_own_group() -> Self {
        Self { process: start(true), has_its_own_group: true, unclaimed: 0 }
    }

    /// It waits a little before it says no.
    pub fn has_had(&mut self, signal: Signal) -> bool {
        let bit = 1 << (signal.as_raw() - 1);
        for _ in 0..LOOKS {
            let pending = self.process.as_ref().and_then(pending).unwrap_or(0);
            if pending != 0 {
                // Nothing can clear another process's signals, so a new one takes over.
                self.unclaimed |= pending;
                let old = std::mem::replace(&mut self.process, start(self.has_its_own_group));
                old.into_iter().for_each(end);
            }
            if self.unclaimed & bit != 0 {
                self.unclaimed &= !bit;
                return true;
            }
            thread::sleep(BETWEEN_LOOKS);
        }
        false
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.process.take().into_iter().for_each(end);
    }
}

/// It is not panelctl itself, which `killall` and `pidof` would find. `wc` is on every machine,
/// and ends with its input if panelctl is killed.
fn start(has_its_own_group: bool) -> Option<Child> {
    let mut command = Command::new("wc");
    command.arg("-c").stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    if has_its_own_group {
        command.process_group(0);
    }
    command.current_dir("/").env("LC_ALL", "C").spawn().ok()
}

fn end(mut process: Child) {
    let _ = process.kill();
    let _ = process.wait();
}

fn pending(process: &Child) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{}/status", process.id())).ok()?;
    u64::from_str_radix(status.lines().find_map(|line| line.strip_prefix("ShdPnd:"))?.trim(), 16)
        .ok()
}
