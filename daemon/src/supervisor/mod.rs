//! The supervisor, which starts the panels' threads, reloads the configuration, saves the state
//! that must outlast the process, and shuts the daemon down in order.

mod power_down;
pub mod reload_socket;
mod status_log;
mod threads;
mod watchdog;

use std::collections::BTreeMap;
use std::future::pending;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use paneld_config::{Config, PanelConfig};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;
pub use power_down::{after_service, before_service, power_down};
use sd_notify::NotifyState;
use threads::PanelThreads;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::failure::Failure;
use crate::linux::Linux;
use crate::linux::service::{is_systemd_service, notify};
use crate::panel::{Panel, State, Status};
use crate::registry::{Registry, ReloadReply};
use crate::simulator::Simulator;
use crate::storage::{Directories, Handover, LayerFiles, NoticeFiles, ResumeState, SavedSettings};

/// The time that the D-Bus connections get at shutdown to send their last signals and replies.
const SHUTDOWN_GRACE_PERIOD: Duration = Duration::from_millis(10);

/// The hardware on which the panels run.
#[derive(Clone)]
pub enum Hardware {
    /// Real panels, driven through the kernel's devices.
    Linux(Arc<Linux>),
    /// Simulated panels, as with `paneld --simulate`.
    Simulated(Arc<Simulator>),
}

/// The parameters with which the supervisor starts.
pub struct Setup {
    /// The initial configuration.
    pub config: Config,
    /// The file that a reload reads. With `None`, a reload succeeds and does nothing.
    pub config_path: Option<PathBuf>,
    /// The daemon's runtime and state directories.
    pub directories: Directories,
    /// The real or simulated hardware on which the panels run.
    pub hardware: Hardware,
}

/// The owner of the panels' threads, and the daemon's main loop.
pub struct Supervisor {
    /// The state that is shared with the D-Bus connections and the signal handlers.
    registry: Arc<Registry>,
    /// The queue of reload requests.
    reloads: mpsc::Receiver<ReloadReply>,
    /// The file that a reload reads. With `None`, a reload succeeds and does nothing.
    config_path: Option<PathBuf>,
    hardware: Hardware,
    threads: PanelThreads,
    /// The brightness, contrast and inversion of each panel, which survive a restart.
    settings: SavedSettings,
    /// The background task that is writing the settings file. The set holds at most one task.
    settings_write: JoinSet<io::Result<()>>,
    /// The files that let the next process keep the panels running after a crash. This is `None` in
    /// the simulator, whose panels end with the process, and during shutdown.
    handover: Option<Handover>,
    /// The status text that was last sent to systemd, which `systemctl status` shows.
    status_line: String,
    /// The tasks that serve clients and feed the watchdog. Dropping the set aborts them.
    _tasks: JoinSet<()>,
    /// The locked runtime directory, which keeps a second daemon out. This is `None` if the
    /// directory could not be opened.
    _lock: Option<std::fs::File>,
}

/// The state that the previous process left behind. It is empty if that process exited cleanly.
#[derive(Default)]
struct PreviousRun {
    /// The configurations of the panels that the previous process was running.
    panels: Vec<PanelConfig>,
    /// The settings and idle state to restore to each panel, by panel name. This is empty unless
    /// systemd restarted the service after a crash.
    resume: BTreeMap<String, ResumeState>,
}

impl PreviousRun {
    /// Reads the previous process's configuration and, if `linux` shows that this process follows
    /// a crash, the state of its panels.
    fn read(handover: &Handover, linux: &Linux) -> Self {
        let panels = handover.previous_config().panels;
        let resume =
            if linux.follows_crash() { handover.read_resume_state() } else { BTreeMap::new() };
        Self { panels, resume }
    }

    /// Returns the settings and idle state that a crashed process left for `panel` to carry on
    /// with. Returns `None` if no state was left for the panel, or if its configuration has changed
    /// in a way that needs a restart.
    fn resume_for(&self, panel: &Panel) -> Option<&ResumeState> {
        let resume = self.resume.get(panel.name())?;
        let is_compatible = self.panels.iter().any(|old| old.can_become(&panel.config()));
        is_compatible.then_some(resume)
    }

    /// Powers down the previous process's panels that `config` no longer has, or has changed in a
    /// way that needs a restart. A panel that had `keep_picture` is left as it is. Errors are
    /// logged.
    fn power_down_obsolete(&self, linux: &Linux, config: &Config) {
        let is_kept = |old: &PanelConfig| config.panels.iter().any(|new| old.can_become(new));
        let obsolete = self.panels.iter().filter(|old| !is_kept(old));
        if let Err(fault) = power_down::power_down_all(linux, obsolete) {
            tracing::error!("{fault}");
        }
    }
}

impl Supervisor {
    /// Locks the runtime directory, restores the state that a crashed process left, starts a
    /// thread for each panel, and notifies systemd that the service is ready.
    ///
    /// `connect` makes the panels available to clients, and returns the tasks that serve them. It
    /// can also detect a second daemon, so no pin is changed until it has succeeded.
    pub async fn start(
        setup: Setup,
        connect: impl AsyncFnOnce(Arc<Registry>) -> Result<JoinSet<()>, Failure>,
    ) -> Result<Self, Failure> {
        let Setup { config, config_path, directories, hardware } = setup;
        let lock = directories.lock()?;
        let settings = SavedSettings::open(&directories.state);
        let mut handover = None;
        let mut previous = PreviousRun::default();
        if let Hardware::Linux(linux) = &hardware {
            let files = Handover::new(&directories);
            previous = PreviousRun::read(&files, linux);
            handover = Some(files);
        }

        let (mut registry, reloads) = Registry::new(directories);
        let panels: Vec<_> =
            config.panels.iter().map(|panel| new_panel(&registry, &settings, panel)).collect();
        let mut resumed = Vec::new();
        for panel in &panels {
            if let Some(resume) = previous.resume_for(panel) {
                resume.apply(panel);
                resumed.push(&**panel);
            }
        }
        if handover.is_some() && is_systemd_service() {
            registry.layer_files = LayerFiles::restore(&registry.directories, &resumed);
            registry.notice_files = NoticeFiles::restore(&registry.directories, &resumed);
        }
        if let Hardware::Simulated(simulator) = &hardware {
            registry.simulator = Some(simulator.clone());
        }
        let registry = Arc::new(registry);
        registry.set_panels(panels.clone());

        let mut tasks = connect(registry.clone()).await?;
        tasks.spawn(reload_socket::serve(registry.clone()));
        let watchdog_task = watchdog::task(registry.clone())
            .map_err(|error| Fault(format!("cannot time systemd's watchdog: {error}")))?;
        if let Some(task) = watchdog_task {
            tasks.spawn(task);
        }

        if let (Hardware::Linux(linux), Some(handover)) = (&hardware, &handover) {
            linux.configure(&config.panels);
            linux.store_crash_marker();
            previous.power_down_obsolete(linux, &config);
            handover.save_config(&config);
        }
        let mut threads = PanelThreads::default();
        for panel in panels {
            let is_resumed = previous.resume_for(&panel).is_some();
            threads.start(&hardware, &registry.directories, panel, is_resumed);
        }
        threads.update_inputs(&hardware);
        if config.panels.is_empty() {
            tracing::info!("no panels are configured; add one with `sudo panelctl setup`");
        }
        let mut supervisor = Self {
            registry,
            reloads,
            config_path,
            hardware,
            threads,
            settings,
            settings_write: JoinSet::new(),
            handover,
            status_line: String::new(),
            _tasks: tasks,
            _lock: lock,
        };
        supervisor.registry.remove_unused_framebuffers();
        supervisor.on_panels_changed();
        notify(&[NotifyState::Ready]);
        Ok(supervisor)
    }

    /// Returns the shared state, through which others can reach the panels or stop the daemon.
    pub fn registry(&self) -> Arc<Registry> {
        self.registry.clone()
    }

    /// Handles reloads, panel changes and the saving of settings until `Registry::stop` is called.
    /// Returns once every panel is powered down, except those with `keep_picture`.
    pub async fn run(mut self) {
        let mut changes = self.registry.changes.subscribe();
        changes.mark_changed();
        loop {
            let write_timer = sleep_until(self.settings.next_write_at());
            tokio::select! {
                () = self.registry.stop_requested.notified() => break,
                Some(outcome) = self.settings_write.join_next() => {
                    self.settings.finish_write(outcome.unwrap_or(Ok(())), clock::now());
                }
                () = write_timer, if self.settings_write.is_empty() => {
                    let write = self.settings.prepare_write(clock::now());
                    self.settings_write.spawn_blocking(write);
                }
                _ = changes.changed() => self.on_panels_changed(),
                Some(reply) = self.reloads.recv() => {
                    let outcome = self.reload().await;
                    let _ = reply.send(outcome);
                }
            }
        }
        self.shut_down().await;
    }

    /// Logs the panels' state changes, and records their settings for the next save. Under systemd,
    /// also updates `resume.json` (the settings to restore after a crash) and the service's status
    /// text.
    fn on_panels_changed(&mut self) {
        let now = clock::now();
        let panels = self.registry.panels();
        self.threads.log_changes(now);
        for panel in &panels {
            self.settings.record(&panel.config(), panel.wishes(), now);
        }
        if !is_systemd_service() {
            return;
        }
        if let Some(handover) = &mut self.handover {
            handover.save_resume_state(&panels);
        }
        let line = status_line(&panels);
        if line != self.status_line {
            notify(&[NotifyState::Status(&line)]);
            self.status_line = line;
        }
    }

    /// Reads the configuration file again and applies it. A panel keeps running if its hardware is
    /// unchanged; the others are stopped, started or replaced. Does nothing, and succeeds, if there
    /// is no `config_path`.
    ///
    /// An error means that the file could not be loaded, and that nothing has changed.
    async fn reload(&mut self) -> Result<(), Fault> {
        let Some(path) = &self.config_path else { return Ok(()) };
        let config = Config::load(path).inspect_err(|fault| {
            tracing::error!("{fault}");
            tracing::info!("the reload is refused, and the old configuration keeps running");
        })?;
        notify(&[NotifyState::Reloading]);
        // Power the obsolete panels down first, because a new panel may need their pins.
        let is_kept =
            |panel: &Panel| config.panels.iter().any(|new| panel.config().can_become(new));
        self.threads.stop(|panel| !is_kept(panel)).await;
        self.threads.update_inputs(&self.hardware);
        self.on_panels_changed();
        if let Some(handover) = &self.handover {
            handover.save_config(&config);
        }
        if let Hardware::Linux(linux) = &self.hardware {
            linux.configure(&config.panels);
        }

        let old_panels = self.registry.panels();
        let mut panels = Vec::new();
        for panel_config in &config.panels {
            let panel = match old_panels.iter().find(|panel| panel.name() == panel_config.name) {
                Some(panel) if panel.config().can_become(panel_config) => {
                    reconfigure_in_place(panel, panel_config).await;
                    panel.clone()
                }
                replaced => self.start_new_panel(panel_config, replaced.map(Arc::as_ref)),
            };
            panels.push(panel);
        }
        self.threads.update_inputs(&self.hardware);
        self.registry.set_panels(panels);
        self.registry.remove_unused_framebuffers();
        notify(&[NotifyState::Ready]);
        tracing::info!("reloaded");
        Ok(())
    }

    /// Creates a panel during a reload, and starts its thread.
    ///
    /// `replaced` is the stopped panel that had the same name, if any. The new panel inherits its
    /// requested power state, unless the configured `power_on` has changed. The notices of the old
    /// panel are lost, and their files are deleted.
    fn start_new_panel(&mut self, config: &PanelConfig, replaced: Option<&Panel>) -> Arc<Panel> {
        self.registry.notice_files.remove_panel(&config.name);
        let panel = new_panel(&self.registry, &self.settings, config);
        if let Some(replaced) = replaced
            && replaced.config().power_on == config.power_on
        {
            panel.update_wishes(|wishes| wishes.power = replaced.wishes().power);
        }
        self.threads.start(&self.hardware, &self.registry.directories, panel.clone(), false);
        panel
    }

    /// Powers all panels down, except those with `keep_picture`, which stay as they are. Also saves
    /// the settings, and deletes the files that were kept in case of a crash.
    async fn shut_down(mut self) {
        // Take the handover out, so that `on_panels_changed` cannot write the resume file again.
        let handover = self.handover.take();
        if let Some(handover) = &handover {
            handover.remove_resume_state();
        }
        notify(&[NotifyState::Stopping]);
        self.reloads.close();
        // The panels power down while the settings are saved, so that a stuck bus does not delay
        // the save, and a stuck disk does not delay the power-down.
        self.threads.request_stop(|_| true);
        self.flush_settings().await;
        self.threads.stop(|_| true).await;
        if let Some(handover) = &handover {
            handover.remove_all();
        }
        self.flush_settings().await;
        tokio::time::sleep(SHUTDOWN_GRACE_PERIOD).await;
    }

    /// Waits for any background write of the settings, and then writes the remaining changes at
    /// once. That write blocks the calling thread.
    async fn flush_settings(&mut self) {
        self.on_panels_changed();
        if let Some(Ok(outcome)) = self.settings_write.join_next().await {
            self.settings.finish_write(outcome, clock::now());
        }
        if self.settings.next_write_at().is_some() {
            let write = self.settings.prepare_write(clock::now());
            let outcome = write();
            self.settings.finish_write(outcome, clock::now());
        }
    }
}

/// Applies `config` to a running panel without restarting the panel, and logs its warnings.
///
/// For a COG panel, this waits until the thread has applied the change, so that its framebuffer
/// file exists on return. Does nothing if the configuration is unchanged, unless the panel has
/// failed. Such a panel is tried again at once, since the user may have just mended its wiring.
async fn reconfigure_in_place(panel: &Panel, config: &PanelConfig) {
    if *panel.config() == *config && panel.status().state != State::Fault {
        return;
    }
    let mut changes = panel.changes();
    let requested = panel.reconfigure(config);
    for caution in config.cautions() {
        tracing::warn!("{caution}");
    }
    if config.cog().is_none() {
        return;
    }
    let is_done = |status: Status| status.answered >= requested.requests || status.has_ended;
    while !is_done(panel.status()) {
        if changes.changed().await.is_err() {
            break;
        }
    }
}

/// Creates a panel with its saved settings applied. Does not start its thread or add it to
/// `registry`.
fn new_panel(registry: &Registry, settings: &SavedSettings, config: &PanelConfig) -> Arc<Panel> {
    let wishes = settings.initial_wishes(config);
    Arc::new(Panel::new(config.clone(), wishes, registry.changes.clone()))
}

/// Returns the one-line summary of all panels that `systemctl status` shows, such as
/// `front: on, idle, rear: off`.
fn status_line(panels: &[Arc<Panel>]) -> String {
    if panels.is_empty() {
        return "no panels are configured".into();
    }
    let describe = |panel: &Arc<Panel>| {
        let status = panel.status();
        let idle = if status.is_idle { ", idle" } else { "" };
        let fault = status.fault.map(|fault| format!(" ({fault})")).unwrap_or_default();
        format!("{}: {}{idle}{fault}", panel.name(), status.state.name())
    };
    let descriptions: Vec<_> = panels.iter().map(describe).collect();
    paneld_core::user_text::printable(&descriptions.join(", "))
}

/// Sleeps until `deadline`, or for ever if it is `None`.
async fn sleep_until(deadline: Option<Moment>) {
    match deadline {
        Some(deadline) => {
            tokio::time::sleep(deadline.saturating_duration_since(clock::now())).await;
        }
        None => pending().await,
    }
}
