//! The panels' threads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};

use paneld_config::{Kind, PanelConfig, SourceConfig};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;

use super::Hardware;
use super::status_log::StatusLog;
use crate::board::Board;
use crate::cog::{CogFiles, Mirror, SourceReader, StartLineFile};
use crate::input::InputThreads;
use crate::panel::{Panel, State};
use crate::storage::Folders;
use crate::{linux, tft};

struct Worker {
    panel: Arc<Panel>,
    thread: JoinHandle<()>,
    log: StatusLog,
}

#[derive(Default)]
pub struct PanelThreads {
    workers: Vec<Worker>,
    inputs: InputThreads,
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
        let (name, config) = (panel.name(), panel.config());
        // The framebuffer file is made here, so that it exists when the daemon says it is ready.
        let files = config.cog().map(|cog| {
            let path = folders.framebuffer(name);
            if let SourceConfig::BuiltIn(layout) = &cog.source.value {
                tracing::info!(
                    "{name}: {}, showing {} ({})",
                    config.model,
                    path.display(),
                    layout.size()
                );
            }
            let reader = SourceReader::new(cog, &path);
            let start_line_file = match hardware {
                Hardware::Linux(_) => StartLineFile::new(folders.start_lines().join(name)),
                Hardware::Simulated(_) => StartLineFile::default(),
            };
            (path, reader, start_line_file)
        });
        config.cautions().for_each(|caution| tracing::warn!("{caution}"));
        if let Hardware::Linux(linux) = hardware {
            linux.cautions(&config).iter().for_each(|caution| tracing::warn!("{caution}"));
        }
        let (hardware, shared) = (hardware.clone(), panel.clone());
        let spawned = thread::Builder::new().name(name.into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| match &hardware {
                Hardware::Linux(board) => work(&**board, &shared, &config, files, resumed),
                Hardware::Simulated(board) => work(&**board, &shared, &config, files, resumed),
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
                self.workers.push(Worker { panel, thread, log: StatusLog::default() });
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

    /// Has the running panels' inputs listened to, as their configurations now have them.
    pub fn update_inputs(&mut self, hardware: &Hardware) {
        let Hardware::Linux(board) = hardware else { return };
        let panels: Vec<_> = self.workers.iter().map(|worker| worker.panel.clone()).collect();
        self.inputs.update(board, &panels);
    }

    /// Stops the chosen panels side by side, and waits until they are down.
    pub async fn stop(&mut self, chosen: impl Fn(&Panel) -> bool) {
        self.request_stop(&chosen);
        for mut worker in
            self.workers.extract_if(.., |worker| chosen(&worker.panel)).collect::<Vec<_>>()
        {
            let mut changes = worker.panel.changes();
            while !worker.panel.status().ended && changes.changed().await.is_ok() {}
            worker.log.update(&worker.panel, clock::now());
            let _ = worker.thread.join();
        }
    }

    pub fn request_stop(&self, chosen: impl Fn(&Panel) -> bool) {
        for worker in self.workers.iter().filter(|worker| chosen(&worker.panel)) {
            worker.panel.wish(|wishes| wishes.stop = true);
        }
    }

    pub fn log_changes(&mut self, now: Moment) {
        self.workers.iter_mut().for_each(|worker| worker.log.update(&worker.panel, now));
    }
}

/// Even a panic of the main thread powers the panels down.
impl Drop for PanelThreads {
    fn drop(&mut self) {
        self.request_stop(|_| true);
        self.workers.drain(..).for_each(|worker| _ = worker.thread.join());
    }
}

fn work<B: Board>(
    board: &B,
    panel: &Panel,
    config: &PanelConfig,
    files: Option<CogFiles>,
    resumed: bool,
) -> Result<(), Fault> {
    match (&config.kind, files) {
        (Kind::Cog(cog), Some(files)) => {
            Mirror::new(board, panel, cog, &config.light, files, resumed).run()
        }
        (Kind::Cog(_), None) => Ok(()),
        (Kind::Tft(tft), _) => {
            panel.real_time.store(linux::ask_for_real_time(), Relaxed);
            tft::run(board, panel, tft, &config.light)
        }
    }
}
