//! The panels' threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use paneld_config::{Kind, SourceConfig};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;
use paneld_linux::source::Source;

use super::Hardware;
use crate::board::Board;
use crate::cog::Mirror;
use crate::panel::{Panel, State};
use crate::storage::Folders;
use crate::{linux, tft};

/// A fault that comes and goes is logged no more often than this.
const REPEAT_AFTER: Duration = Duration::from_secs(600);

struct Worker {
    panel: Arc<Panel>,
    thread: JoinHandle<()>,
    heartbeat: Option<u32>,
    log: StatusLog,
}

#[derive(Default)]
pub struct PanelThreads {
    workers: Vec<Worker>,
}

impl PanelThreads {
    /// `resumed` tells that the last process crashed with this panel running.
    pub fn start(
        &mut self,
        hardware: &Hardware,
        folders: &Folders,
        panel: Arc<Panel>,
        resumed: bool,
    ) {
        let (name, model) = (panel.name(), panel.config.model);
        // The framebuffer file is made here, so that it exists when the daemon says it is ready.
        let source = panel.config.cog().map(|cog| {
            let path = folders.framebuffer(name);
            if let SourceConfig::BuiltIn(layout) = &cog.source.value {
                tracing::info!("{name}: {model}, showing {} ({})", path.display(), layout.size());
            }
            cog.caution().inspect(|caution| tracing::warn!("{caution}"));
            Source::new(cog, path)
        });
        if let Hardware::Linux(linux) = hardware {
            linux.cautions(&panel.config).iter().for_each(|caution| tracing::warn!("{caution}"));
        }
        let (hardware, shared) = (hardware.clone(), panel.clone());
        let spawned = thread::Builder::new().name(name.into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| match &hardware {
                Hardware::Linux(board) => work(&**board, &shared, source, resumed),
                Hardware::Simulated(board) => work(&**board, &shared, source, resumed),
            }));
            match outcome.unwrap_or_else(|_| Err(Fault::panicked())) {
                Ok(()) => shared.report(State::Off, None, None),
                Err(fault) => shared.report(State::Fault, Some(&fault), None),
            }
            shared.report_end();
        });
        match spawned {
            Ok(thread) => {
                panel.attach(thread.thread().clone());
                self.workers.push(Worker {
                    panel,
                    thread,
                    heartbeat: None,
                    log: StatusLog::default(),
                });
            }
            Err(error) => {
                let fault =
                    Fault(format!("{name} got no thread: {error}; raise the limit on tasks"));
                tracing::error!("{fault}");
                panel.report(State::Fault, Some(&fault), None);
                panel.report_end();
            }
        }
    }

    /// Stops the chosen panels side by side, and waits until they are down.
    pub async fn stop(&mut self, chosen: impl Fn(&Panel) -> bool) {
        self.tell_to_stop(&chosen);
        for mut worker in
            self.workers.extract_if(.., |worker| chosen(&worker.panel)).collect::<Vec<_>>()
        {
            let mut changes = worker.panel.changes();
            while !worker.panel.status().ended && changes.changed().await.is_ok() {}
            worker.log.update(&worker.panel, clock::now());
            let _ = worker.thread.join();
        }
    }

    fn tell_to_stop(&self, chosen: impl Fn(&Panel) -> bool) {
        for worker in self.workers.iter().filter(|worker| chosen(&worker.panel)) {
            worker.panel.wish(|wishes| wishes.stop = true);
        }
    }

    /// The panels whose threads have been in one piece of work ever since the last call. Asking
    /// wakes none of them.
    pub fn stuck(&mut self) -> Vec<String> {
        let stuck = self.workers.iter_mut().filter_map(|worker| {
            let heartbeat = worker.panel.heartbeat();
            let same = worker.heartbeat.replace(heartbeat) == Some(heartbeat);
            (same && heartbeat.is_multiple_of(2)).then(|| worker.panel.name().into())
        });
        stuck.collect()
    }

    pub fn log_changes(&mut self, now: Moment) {
        self.workers.iter_mut().for_each(|worker| worker.log.update(&worker.panel, now));
    }
}

/// Even a panic of the main thread powers the panels down.
impl Drop for PanelThreads {
    fn drop(&mut self) {
        self.tell_to_stop(|_| true);
        self.workers.drain(..).for_each(|worker| _ = worker.thread.join());
    }
}

fn work<B: Board>(
    board: &B,
    panel: &Panel,
    source: Option<Source>,
    resumed: bool,
) -> Result<(), Fault> {
    match (&panel.config.kind, source) {
        (Kind::Cog(cog), Some(source)) => Mirror::new(board, panel, cog, source, resumed).run(),
        (Kind::Cog(_), None) => Ok(()),
        (Kind::Tft(tft), _) => {
            panel.real_time.store(linux::ask_for_real_time(), Relaxed);
            tft::run(board, panel, tft)
        }
    }
}

/// The panels' threads do not log their states themselves, since writing to a log can block.
#[derive(Default)]
struct StatusLog {
    state: Option<State>,
    /// The last fault that was logged, and when.
    fault: Option<(Fault, Moment)>,
    fault_lasts: bool,
    misses: u32,
}

impl StatusLog {
    fn update(&mut self, panel: &Panel, now: Moment) {
        let (name, status) = (panel.name(), panel.status());
        match status.fault {
            Some(fault) => {
                let known = |(last, at): &(Fault, Moment)| {
                    *last == fault && (self.fault_lasts || now < *at + REPEAT_AFTER)
                };
                if !self.fault.as_ref().is_some_and(known) {
                    match status.state {
                        State::Off | State::Stopping => tracing::warn!("{fault}"),
                        _ => tracing::error!("{fault}"),
                    }
                    (self.fault, self.fault_lasts) = (Some((fault, now)), true);
                }
            }
            None if std::mem::take(&mut self.fault_lasts) && !status.ended => {
                tracing::info!("{name}: the fault has cleared");
            }
            None => {}
        }
        if matches!(status.state, State::On | State::Off)
            && self.state.replace(status.state) != self.state
        {
            tracing::info!("{name}: {}", status.state.name());
        }
        let misses = status.measurements.misses;
        if std::mem::replace(&mut self.misses, misses) != misses {
            tracing::warn!(
                "{name}: {}; the machine stalled, so see that paneld may use real-time priority",
                status.measurements.describe_last_miss()
            );
        }
    }
}
