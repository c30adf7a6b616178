//! Powers down panels that no daemon is running, and implements the steps that systemd runs before
//! and after the service's main process.

use std::thread;
use std::time::Duration;

use paneld_config::{Config, Kind, PanelConfig};
use paneld_core::Fault;
use paneld_linux::clock;
use tokio::sync::watch;

use crate::failure::Failure;
use crate::linux::{self, Linux};
use crate::panel::{Panel, Wishes};
use crate::storage::{Directories, FailureCount, Handover};
use crate::{cog, tft};

/// The limit on the restart delay for leaving the panels running, after a crash, for the next
/// process. With this delay or a longer one they would be unattended for too long, so they are
/// powered down instead.
const MAX_HANDOVER_DELAY: Duration = Duration::from_secs(2);

/// Implements `paneld --power-down`: powers down the panels that a dead process left running, then
/// the other panels in `config`, and deletes the files that were kept in case of a crash. A panel
/// with `keep_picture` is left as it is.
///
/// Fails with `Failure::AlreadyRunning`, and changes nothing, if a daemon is running. If a panel
/// fails to power down, the rest is still done, and `Failure::Other` is returned.
pub fn power_down(
    linux: &Linux,
    directories: &Directories,
    config: &Config,
) -> Result<(), Failure> {
    let _lock = directories.lock()?;
    let handover = Handover::new(directories);
    let left_running = handover.previous_config().panels;
    linux.configure(&[&left_running[..], &config.panels].concat());
    let left_running_outcome = power_down_all(linux, left_running.iter());
    let others = config.panels.iter().filter(|panel| !left_running.contains(panel));
    let others_outcome = power_down_all(linux, others);
    handover.remove_all();
    left_running_outcome.and(others_outcome).map_err(Failure::Other)
}

/// Implements the service's `ExecStartPre` step (`paneld --back-off`): sleeps for the restart
/// delay, which grows with each consecutive failure.
///
/// This replaces `RestartSec`, because systemd still runs `ExecStopPost` if the service is stopped
/// during this step, but not if it is stopped during `RestartSec`.
pub fn before_service(directories: &Directories) {
    thread::sleep(FailureCount::read(directories).restart_delay());
}

/// Implements the service's `ExecStopPost` step: updates the count of consecutive failures, and
/// powers the panels down unless the next process is about to take them over. The next process
/// takes over after a crash outside a shutdown, if the service is not being stopped and the restart
/// delay is below `MAX_HANDOVER_DELAY`. A panel with `keep_picture` is left as it is, and so are
/// all panels if another daemon is running.
///
/// `service_result` is systemd's `SERVICE_RESULT`, such as `success` or `signal`. `exit_status` is
/// its `EXIT_STATUS`: the main process's exit status or signal name, or empty. `is_stopping`
/// returns true if systemd has been asked to stop the service, so that no restart will follow.
pub fn after_service(
    directories: &Directories,
    service_result: &str,
    exit_status: &str,
    is_stopping: impl FnOnce() -> bool,
) -> Result<(), Failure> {
    let is_resumable_crash =
        matches!(service_result, "signal" | "core-dump") && Handover::new(directories).can_resume();
    // These exits either end the service (75 and 78 prevent a restart) or have an outside cause,
    // so they do not indicate a persistent failure.
    let resets_count = service_result == "success"
        || ["", "75", "78"].contains(&exit_status)
        || (is_resumable_crash && exit_status == "KILL");
    let mut failures = FailureCount::read(directories);
    let count_outcome = if resets_count {
        failures.reset();
        Ok(())
    } else {
        failures.record_failure(clock::now())
    };
    // After a plain crash the next process takes over the GPIO lines. No process can do that after
    // a stop, a hang or a refusal to start.
    if is_resumable_crash && failures.restart_delay() < MAX_HANDOVER_DELAY && !is_stopping() {
        return Ok(());
    }
    let outcome = match power_down(&Linux::after_service(), directories, &Config::default()) {
        Err(Failure::AlreadyRunning(_)) => Ok(()),
        outcome => outcome,
    };
    // Without a saved count the delay in `before_service` cannot grow, so wait here instead.
    if count_outcome.is_err() {
        thread::sleep(MAX_HANDOVER_DELAY);
    }
    outcome
}

/// Powers down `panels` in parallel, with a thread for each, and blocks until all have finished. A
/// panel with `keep_picture` is left as it is.
///
/// A panel that fails does not stop the others. The error joins the messages of all failures.
pub(super) fn power_down_all<'a>(
    linux: &Linux,
    panels: impl Iterator<Item = &'a PanelConfig>,
) -> Result<(), Fault> {
    thread::scope(|scope| {
        let threads: Vec<_> =
            panels.map(|config| scope.spawn(|| power_down_one(linux, config))).collect();
        let mut messages = Vec::new();
        for thread in threads {
            let outcome = thread.join().unwrap_or_else(|_| Err(Fault::panicked()));
            if let Err(Fault(message)) = outcome {
                messages.push(message);
            }
        }
        if messages.is_empty() { Ok(()) } else { Err(Fault(messages.join(". "))) }
    })
}

/// Runs one panel's power-down sequence on the calling thread, and logs its success. For a TFT,
/// this first requests real-time priority for the thread. A panel with `keep_picture` is left as it
/// is, but is still logged as powered down.
fn power_down_one(linux: &Linux, config: &PanelConfig) -> Result<(), Fault> {
    match &config.kind {
        Kind::Cog(cog) => cog::power_down(linux, cog, &config.light)?,
        Kind::Tft(tft) => {
            linux::request_real_time();
            let wishes = Wishes { stop: true, ..Wishes::from_config(config) };
            let panel = Panel::new(config.clone(), wishes, watch::Sender::default());
            tft::run(linux, &panel, tft, &config.light)?;
        }
    }
    tracing::info!("{}: powered down", config.name);
    Ok(())
}
