//! Starts the panels' threads, reloads, keeps what must outlast the process, and stops in order.

mod power_down;
pub mod reload_socket;
mod status_log;
mod threads;
mod watchdog;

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
use crate::linux::service::{is_a_service, notify};
use crate::panel::{Panel, Status};
use crate::registry::{Registry, ReloadReply};
use crate::simulator::Simulator;
use crate::storage::{Folders, Handover, LayerFiles, NoticeFiles, Resume, SavedSettings};

#[derive(Clone)]
pub enum Hardware {
    Linux(Arc<Linux>),
    Simulated(Arc<Simulator>),
}

pub struct Setup {
    pub config: Config,
    /// What a reload reads.
    pub config_path: Option<PathBuf>,
    pub folders: Folders,
    pub hardware: Hardware,
}

pub struct Supervisor {
    registry: Arc<Registry>,
    reloads: mpsc::Receiver<ReloadReply>,
    config_path: Option<PathBuf>,
    hardware: Hardware,
    threads: PanelThreads,
    saved: SavedSettings,
    saving: JoinSet<io::Result<()>>,
    /// The simulator has nothing to hand over.
    handover: Option<Handover>,
    status_line: String,
    /// They serve the clients and feed the watchdog.
    _tasks: JoinSet<()>,
    _lock: Option<std::fs::File>,
}

impl Supervisor {
    /// `connect` offers the panels to clients, and gives the tasks that serve them. No pin moves
    /// until it, too, has found that this is the only daemon.
    pub async fn start(
        setup: Setup,
        connect: impl AsyncFnOnce(Arc<Registry>) -> Result<JoinSet<()>, Failure>,
    ) -> Result<Self, Failure> {
        let Setup { config, config_path, folders, hardware } = setup;
        let lock = folders.lock()?;
        let saved = SavedSettings::open(&folders.state);
        let linux = match &hardware {
            Hardware::Linux(linux) => Some(linux.clone()),
            Hardware::Simulated(_) => None,
        };
        let handover = linux.as_ref().map(|_| Handover::new(&folders));
        let left = handover.as_ref().map(Handover::previous_config).unwrap_or_default().panels;
        let inherited = linux.as_ref().is_some_and(|linux| linux.follows_a_crash());
        let resume =
            handover.as_ref().filter(|_| inherited).map(Handover::resume).unwrap_or_default();
        let resume_of = |panel: &Panel| -> Option<&Resume> {
            resume
                .get(panel.name())
                .filter(|_| left.iter().any(|old| old.can_become(&panel.config())))
        };

        let (mut registry, reloads) = Registry::new(folders);
        let panels: Vec<_> =
            config.panels.iter().map(|panel| new_panel(&registry, &saved, panel)).collect();
        let mut resumed = Vec::new();
        for panel in &panels {
            if let Some(resume) = resume_of(panel) {
                resume.apply(panel);
                resumed.push(&**panel);
            }
        }
        if handover.is_some() && is_a_service() {
            registry.layer_files = LayerFiles::take_over(&registry.folders, &resumed);
            registry.notice_files = NoticeFiles::take_over(&registry.folders, &resumed);
        }
        if let Hardware::Simulated(simulator) = &hardware {
            registry.simulator = Some(simulator.clone());
        }
        let registry = Arc::new(registry);
        registry.set_panels(panels.clone());

        let mut tasks = connect(registry.clone()).await?;
        tasks.spawn(reload_socket::serve(registry.clone()));
        let feeding = watchdog::feed(registry.clone())
            .map_err(|error| Fault(format!("cannot time systemd's watchdog: {error}")))?;
        tasks.extend(feeding);

        if let (Some(linux), Some(handover)) = (&linux, &handover) {
            linux.configure(&config.panels);
            linux.leave_a_mark();
            let changed =
                left.iter().filter(|old| !config.panels.iter().any(|new| old.can_become(new)));
            let _ = power_down::power_down_all(linux, changed)
                .inspect_err(|fault| tracing::error!("{fault}"));
            handover.save_config(&config);
        }
        let mut threads = PanelThreads::default();
        for panel in panels {
            let resumed = resume_of(&panel).is_some();
            threads.start(&hardware, &registry.folders, panel, resumed);
        }
        threads.update_inputs(&hardware);
        if config.panels.is_empty() {
            tracing::info!("no panels are configured; add one and reload (man paneld.toml)");
        }
        let mut supervisor = Self {
            registry,
            reloads,
            config_path,
            hardware,
            threads,
            saved,
            saving: JoinSet::new(),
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

    pub fn registry(&self) -> Arc<Registry> {
        self.registry.clone()
    }

    /// Runs until `Registry::stop`, and returns with every panel down.
    pub async fn run(mut self) {
        let mut changes = self.registry.changes.subscribe();
        changes.mark_changed();
        loop {
            let save = sleep_until(self.saved.due());
            tokio::select! {
                () = self.registry.stop.notified() => break,
                Some(outcome) = self.saving.join_next() => {
                    self.saved.written(outcome.unwrap_or(Ok(())), clock::now());
                }
                () = save, if self.saving.is_empty() => {
                    self.saving.spawn_blocking(self.saved.write(clock::now()));
                }
                _ = changes.changed() => self.on_panels_changed(),
                Some(reply) = self.reloads.recv() => drop(reply.send(self.reload().await)),
            }
        }
        self.shut_down().await;
    }

    fn on_panels_changed(&mut self) {
        let (now, panels) = (clock::now(), self.registry.panels());
        self.threads.log_changes(now);
        panels.iter().for_each(|panel| self.saved.note(&panel.config(), panel.wishes(), now));
        if !is_a_service() {
            return;
        }
        self.handover.iter_mut().for_each(|handover| handover.save_resume_state(&panels));
        let line = status_line(&panels);
        if line != self.status_line {
            notify(&[NotifyState::Status(&line)]);
            self.status_line = line;
        }
    }

    async fn reload(&mut self) -> Result<(), Fault> {
        let Some(path) = &self.config_path else { return Ok(()) };
        let config = Config::load(path).inspect_err(|fault| {
            tracing::error!("{fault}");
            tracing::info!("the reload is refused, and the old configuration keeps running");
        })?;
        notify(&[NotifyState::Reloading]);
        // Those that go are down before any that comes may want their pins.
        let stays = |panel: &Panel| config.panels.iter().any(|new| panel.config().can_become(new));
        self.threads.stop(|panel| !stays(panel)).await;
        self.threads.update_inputs(&self.hardware);
        self.on_panels_changed();
        self.handover.iter().for_each(|handover| handover.save_config(&config));
        if let Hardware::Linux(linux) = &self.hardware {
            linux.configure(&config.panels);
        }

        let (old, mut panels) = (self.registry.panels(), Vec::new());
        for config in &config.panels {
            panels.push(match old.iter().find(|panel| panel.name() == config.name) {
                Some(panel) if panel.config().can_become(config) => {
                    reconfigure_in_place(panel, config).await;
                    panel.clone()
                }
                before => self.start_new_panel(config, before.map(|panel| &**panel)),
            });
        }
        self.threads.update_inputs(&self.hardware);
        self.registry.set_panels(panels);
        self.registry.remove_unused_framebuffers();
        notify(&[NotifyState::Ready]);
        tracing::info!("reloaded");
        Ok(())
    }

    fn start_new_panel(&mut self, config: &PanelConfig, before: Option<&Panel>) -> Arc<Panel> {
        self.registry.notice_files.forget(&config.name);
        let panel = new_panel(&self.registry, &self.saved, config);
        if let Some(before) = before.filter(|panel| panel.config().power_on == config.power_on) {
            panel.wish(|wishes| wishes.power = before.wishes().power);
        }
        self.threads.start(&self.hardware, &self.registry.folders, panel.clone(), false);
        panel
    }

    async fn shut_down(mut self) {
        self.handover.iter().for_each(Handover::remove_resume_state);
        let handover = self.handover.take();
        notify(&[NotifyState::Stopping]);
        self.reloads.close();
        // The panels go down meanwhile, so neither a stuck bus nor a stuck disk holds up the other.
        self.threads.request_stop(|_| true);
        self.save_now().await;
        self.threads.stop(|_| true).await;
        handover.iter().for_each(Handover::remove_all);
        self.save_now().await;
        // Gives the connections a moment to send the last states and answers.
        tokio::time::sleep(Duration::from_millis(10)).await;
    }

    async fn save_now(&mut self) {
        self.on_panels_changed();
        if let Some(Ok(outcome)) = self.saving.join_next().await {
            self.saved.written(outcome, clock::now());
        }
        if self.saved.due().is_some() {
            let outcome = self.saved.write(clock::now())();
            self.saved.written(outcome, clock::now());
        }
    }
}

/// Returns once a small panel's thread has taken the change, and so has made its framebuffer.
async fn reconfigure_in_place(panel: &Panel, config: &PanelConfig) {
    if *panel.config() == *config {
        return;
    }
    let (mut changes, asked) = (panel.changes(), panel.reconfigure(config));
    config.cautions().for_each(|caution| tracing::warn!("{caution}"));
    let is_done = |status: Status| status.answered >= asked.requests || status.ended;
    while config.cog().is_some() && !is_done(panel.status()) && changes.changed().await.is_ok() {}
}

fn new_panel(registry: &Registry, saved: &SavedSettings, config: &PanelConfig) -> Arc<Panel> {
    Arc::new(Panel::new(config.clone(), saved.wishes(config), registry.changes.clone()))
}

fn status_line(panels: &[Arc<Panel>]) -> String {
    let describe = |panel: &Arc<Panel>| {
        let status = panel.status();
        let idle = if status.is_idle { ", idle" } else { "" };
        let why = status.fault.map(|fault| format!(" ({fault})")).unwrap_or_default();
        format!("{}: {}{idle}{why}", panel.name(), status.state.name())
    };
    match panels {
        [] => "no panels are configured".into(),
        _ => paneld_core::words::printable(
            &panels.iter().map(describe).collect::<Vec<_>>().join(", "),
        ),
    }
}

async fn sleep_until(deadline: Option<Moment>) {
    match deadline {
        Some(deadline) => {
            tokio::time::sleep(deadline.saturating_duration_since(clock::now())).await;
        }
        None => pending().await,
    }
}
