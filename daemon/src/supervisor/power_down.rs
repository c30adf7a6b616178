//! Takes down panels that no daemon is running.

use std::thread;
use std::time::Duration;

use paneld_config::{Config, Kind, PanelConfig};
use paneld_core::Fault;
use paneld_linux::clock;
use tokio::sync::watch;

use crate::failure::Failure;
use crate::linux::{self, Linux};
use crate::panel::{Panel, Wishes};
use crate::storage::{FailureCount, Folders, Handover};
use crate::{cog, tft};

/// `paneld --power-down`: first whatever a dead process left running, then the rest of `config`.
pub fn power_down(linux: &Linux, folders: &Folders, config: &Config) -> Result<(), Failure> {
    let _lock = folders.lock()?;
    let handover = Handover::new(folders);
    let left = handover.previous_config().panels;
    linux.configure(&[&left[..], &config.panels].concat());
    let others = config.panels.iter().filter(|panel| !left.contains(panel));
    let outcome = power_down_all(linux, left.iter()).and(power_down_all(linux, others));
    handover.remove_all();
    outcome.map_err(Failure::Other)
}

/// After a longer pause than this, panels would be left alone for too long to be handed over.
const MAX_HANDOVER_DELAY: Duration = Duration::from_secs(2);

/// The service's first step. Unlike during `RestartSec`, a stop during it still runs the last one.
pub fn before_service(folders: &Folders) {
    thread::sleep(FailureCount::read(folders).pause());
}

/// The service's last step, where `result` is systemd's word for how the main process ended, and
/// `status` its exit status or signal. `is_stopping` tells whether systemd has been asked to stop
/// it all the same.
pub fn after_service(
    folders: &Folders,
    result: &str,
    status: &str,
    is_stopping: impl FnOnce() -> bool,
) -> Result<(), Failure> {
    let crashed = matches!(result, "signal" | "core-dump") && Handover::new(folders).can_resume();
    // These end the service, or come from outside, and so are no failure that will last.
    let is_no_failure =
        result == "success" || ["", "75", "78"].contains(&status) || crashed && status == "KILL";
    let mut failures = FailureCount::read(folders);
    let is_counted = if is_no_failure {
        failures.forget();
        true
    } else {
        failures.add(clock::now())
    };
    // After a plain crash the next process takes the lines over. Nothing else is followed by one
    // that may: not a stop, a hang or a refusal to start.
    if crashed && failures.pause() < MAX_HANDOVER_DELAY && !is_stopping() {
        return Ok(());
    }
    let outcome = match power_down(&Linux::new(true), folders, &Config::default()) {
        Err(Failure::AlreadyRunning(_)) => Ok(()),
        outcome => outcome,
    };
    if !is_counted {
        thread::sleep(MAX_HANDOVER_DELAY);
    }
    outcome
}

/// All at once, so that none waits for another. A failure does not stop the rest.
pub(super) fn power_down_all<'a>(
    linux: &Linux,
    panels: impl Iterator<Item = &'a PanelConfig>,
) -> Result<(), Fault> {
    thread::scope(|scope| {
        let threads: Vec<_> =
            panels.map(|config| scope.spawn(|| power_down_one(linux, config))).collect();
        let outcomes = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|_| Err(Fault::panicked())));
        let faults: Vec<String> =
            outcomes.filter_map(|outcome| outcome.err().map(|fault| fault.0)).collect();
        if faults.is_empty() { Ok(()) } else { Err(Fault(faults.join(". "))) }
    })
}

fn power_down_one(linux: &Linux, config: &PanelConfig) -> Result<(), Fault> {
    match &config.kind {
        Kind::Cog(cog) => cog::power_down(linux, cog, &config.light)?,
        Kind::Tft(tft) => {
            linux::ask_for_real_time();
            let wishes = Wishes { stop: true, ..Wishes::configured(config) };
            tft::run(
                linux,
                &Panel::new(config.clone(), wishes, watch::Sender::default()),
                tft,
                &config.light,
            )?;
        }
    }
    tracing::info!("{}: powered down", config.name);
    Ok(())
}
