//! `panelctl setup` leads from a wired module to the status pages on its display. The crate
//! `paneld_setup` asks the questions and makes the decisions, and this module does its I/O.

mod board;
mod daemon;
mod files;
mod host;
mod programs;
mod terminal;

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use host::RealHost;
use paneld_setup::{Options, Stop};
use terminal::Terminal;
use tokio::signal::unix::{SignalKind, signal};

use crate::args;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::target::Target;

/// Runs setup against the daemon on the system bus, or on the bus that `--bus` names. A simulator
/// is never meant, since setup edits the service's configuration.
pub async fn run(target: &Target, arguments: args::Setup) -> Outcome {
    let args::Setup { model, i2c, yes, dry_run } = arguments;
    let options = Options { model, i2c, panel: target.panel.clone(), yes, dry_run };
    options.check().map_err(to_failure)?;
    let bus = target.bus.as_deref().unwrap_or("system").parse()?;
    if !dry_run && !rustix::process::geteuid().is_root() {
        return Err(Failure::NeedsRoot("setup"));
    }

    // The dialogue blocks, so it runs on its own thread while this one waits for signals.
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let (mut terminal, interrupter) = Terminal::new();
    let host_interrupter = interrupter.clone();
    let mut dialogue = tokio::task::spawn_blocking(move || {
        paneld_setup::run(&options, &mut RealHost::new(bus, host_interrupter), &mut terminal)
    });
    let mut last_signal = libc::SIGINT;
    let result = loop {
        last_signal = tokio::select! {
            result = &mut dialogue => break result.map_err(|error| failed("setup", error))?,
            _ = interrupt.recv() => libc::SIGINT,
            _ = terminate.recv() => libc::SIGTERM,
            _ = hang_up.recv() => libc::SIGHUP,
        };
        interrupter.interrupt();
    };
    match result {
        Err(Stop::Interrupted) => Err(Failure::Exit(ExitStatus::from_raw(last_signal))),
        result => result.map_err(to_failure),
    }
}

fn to_failure(stop: Stop) -> Failure {
    match stop {
        Stop::Usage(message) => Failure::Usage(message),
        Stop::Failed(message) => Failure::Failed(message),
        Stop::Interrupted => Failure::Failed("setup was interrupted".into()),
    }
}
