//! Starts and stops the thread of each panel, and the threads that read the panels' inputs.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};

use paneld_config::{CogConfig, Kind, PanelConfig, SourceConfig};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;

use super::Hardware;
use super::status_log::StatusLog;
use crate::board::Board;
use crate::cog::{CogFiles, Mirror, SourceReader, StartLineFile};
use crate::input::InputThreads;
use crate::panel::{Panel, State};
use crate::storage::Directories;
use crate::{linux, tft};

/// A panel and the thread that drives it.
struct Worker {
    panel: Arc<Panel>,
    thread: JoinHandle<()>,
    /// The record of what has been logged about the panel.
    log: StatusLog,
}

/// The threads of all running panels and their inputs. Dropping this value powers the panels down,
/// except those with `keep_picture`, and waits for their threads.
#[derive(Default)]
pub struct PanelThreads {
    /// The panels whose threads have been started and not yet joined.
    workers: Vec<Worker>,
    /// The threads that read the panels' keys, knobs and input devices.
    inputs: InputThreads,
}

impl PanelThreads {
    /// Logs the warnings about the panel's configuration, and spawns the thread that drives the
    /// panel. A failure to spawn the thread is reported as the panel's fault.
    ///
    /// `is_resumed` is true if the panel carries on from a crashed process with compatible hardware
    /// settings, so that a COG controller's start-up is skipped.
    pub fn start(
        &mut self,
        hardware: &Hardware,
        directories: &Directories,
        panel: Arc<Panel>,
        is_resumed: bool,
    ) {
        let name = panel.name();
        let config = panel.config();
        // Create the framebuffer file here rather than in the thread, so that it exists when the
        // daemon reports that it is ready.
        let files = config.cog().map(|cog| open_cog_files(hardware, directories, &config, cog));
        for caution in config.cautions() {
            tracing::warn!("{caution}");
        }
        if let Hardware::Linux(linux) = hardware {
            for caution in linux.cautions(&config) {
                tracing::warn!("{caution}");
            }
        }

        let hardware = hardware.clone();
        let shared = panel.clone();
        let spawned = thread::Builder::new().name(name.into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| match &hardware {
                Hardware::Linux(board) => run_panel(&**board, &shared, &config, files, is_resumed),
                Hardware::Simulated(board) => {
                    run_panel(&**board, &shared, &config, files, is_resumed)
                }
            }));
            match outcome.unwrap_or_else(|_| Err(Fault::panicked())) {
                Ok(()) => shared.report_state(State::Off, None, None),
                Err(fault) => shared.report_state(State::Fault, Some(&fault), None),
            }
            shared.report_end();
        });
        match spawned {
            Ok(thread) => {
                panel.attach_thread(thread.thread().clone());
                self.workers.push(Worker { panel, thread, log: StatusLog::default() });
            }
            Err(error) => {
                let fault =
                    Fault(format!("{name} got no thread: {error}; raise the limit on tasks"));
                tracing::error!("{fault}");
                panel.report_state(State::Fault, Some(&fault), None);
                panel.report_end();
            }
        }
    }

    /// Makes the input threads match the current configurations of the running panels. Does
    /// nothing for simulated hardware.
    pub fn update_inputs(&mut self, hardware: &Hardware) {
        let Hardware::Linux(board) = hardware else { return };
        let panels: Vec<_> = self.workers.iter().map(|worker| worker.panel.clone()).collect();
        self.inputs.update(board, &panels);
    }

    /// Powers down, in parallel, the panels for which `should_stop` returns true, and waits until
    /// their threads have exited. A panel with `keep_picture` is left as it is, but its thread
    /// exits too.
    pub async fn stop(&mut self, should_stop: impl Fn(&Panel) -> bool) {
        self.request_stop(&should_stop);
        let stopping: Vec<_> =
            self.workers.extract_if(.., |worker| should_stop(&worker.panel)).collect();
        for mut worker in stopping {
            let mut changes = worker.panel.changes();
            while !worker.panel.status().has_ended {
                if changes.changed().await.is_err() {
                    break;
                }
            }
            worker.log.update(&worker.panel, clock::now());
            let _ = worker.thread.join();
        }
    }

    /// Asks the threads of the panels for which `should_stop` returns true to power down and exit.
    /// Does not wait for them. The thread of a panel with `keep_picture` exits without powering it
    /// down.
    pub fn request_stop(&self, should_stop: impl Fn(&Panel) -> bool) {
        for worker in self.workers.iter().filter(|worker| should_stop(&worker.panel)) {
            worker.panel.update_wishes(|wishes| wishes.stop = true);
        }
    }

    /// Logs what has changed in each panel's status since the last call.
    pub fn log_changes(&mut self, now: Moment) {
        for worker in &mut self.workers {
            worker.log.update(&worker.panel, now);
        }
    }
}

impl Drop for PanelThreads {
    /// Stops and joins all remaining threads, so that the panels are powered down even if the main
    /// thread panics. A panel with `keep_picture` is left as it is.
    fn drop(&mut self) {
        self.request_stop(|_| true);
        for worker in self.workers.drain(..) {
            let _ = worker.thread.join();
        }
    }
}

/// Prepares the files that a COG panel's thread uses. If the panel's source is the built-in
/// framebuffer, this creates that file and logs its path. `cog` is the COG part of `config`.
fn open_cog_files(
    hardware: &Hardware,
    directories: &Directories,
    config: &PanelConfig,
    cog: &CogConfig,
) -> CogFiles {
    let name = &config.name;
    let path = directories.framebuffer_path(name);
    if let SourceConfig::BuiltIn(layout) = &cog.source.value {
        tracing::info!("{name}: {}, showing {} ({})", config.model, path.display(), layout.size());
    }
    let reader = SourceReader::new(cog, &path);
    let start_line_file = match hardware {
        Hardware::Linux(_) => StartLineFile::new(directories.start_lines_dir().join(name)),
        Hardware::Simulated(_) => StartLineFile::default(),
    };
    CogFiles { framebuffer_path: path, source_reader: reader, start_line_file }
}

/// Drives a panel on the calling thread until the panel is asked to stop. This is the body of each
/// panel's thread.
///
/// `files` is `Some` for a COG panel and `None` for a TFT. `is_resumed` is true if the panel
/// carries on from a crashed process with compatible hardware settings, so that a COG controller's
/// start-up is skipped.
fn run_panel<B: Board>(
    board: &B,
    panel: &Panel,
    config: &PanelConfig,
    files: Option<CogFiles>,
    is_resumed: bool,
) -> Result<(), Fault> {
    match (&config.kind, files) {
        (Kind::Cog(cog), Some(files)) => {
            Mirror::new(board, panel, cog, &config.light, files, is_resumed).run()
        }
        (Kind::Cog(_), None) => Ok(()),
        (Kind::Tft(tft), _) => {
            let is_real_time = linux::request_real_time();
            panel.is_real_time.store(is_real_time, Relaxed);
            tft::run(board, panel, tft, &config.light)
        }
    }
}
