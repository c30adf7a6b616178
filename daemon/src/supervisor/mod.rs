//! Starts the panels' threads, reloads, keeps what must outlast the process, and stops in order.

mod power_down;
mod threads;

use std::future::pending;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use paneld_config::{Config, PanelConfig};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;
pub use power_down::{after_service, power_down};
use sd_notify::NotifyState;
use threads::PanelThreads;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::failure::Failure;
use crate::linux::Linux;
use crate::linux::service::{is_a_service, notify};
use crate::linux::ticker::Ticker;
use crate::panel::Panel;
use crate::registry::{Registry, ReloadReply};
use crate::simulator::Simulator;
use crate::storage::{Folders, Handover, LayerFiles, NoticeFiles, SavedSettings};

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
    /// When to feed the watchdog, if there is one.
    feeding: Option<Ticker>,
    _connections: JoinSet<()>,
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
        // Seldom, since nothing else wakes an idle service, yet with a third of the time to spare.
        let feeding = sd_notify::watchdog_enabled()
            .map(|limit| Ticker::start(limit * 17 / 25))
            .transpose()
            .map_err(|error| Fault(format!("cannot time systemd's watchdog: {error}")))?;
        let saved = SavedSettings::open(&folders.state);
        let linux = match &hardware {
            Hardware::Linux(linux) => Some(linux.clone()),
            Hardware::Simulated(_) => None,
        };
        let handover = linux.as_ref().map(|_| Handover::new(&folders));
        let left = handover.as_ref().map(Handover::left_running).unwrap_or_default().panels;
        let inherited = linux.as_ref().is_some_and(|linux| linux.follows_a_crash());
        let resume =
            handover.as_ref().filter(|_| inherited).map(Handover::resume).unwrap_or_default();
        let resume_of =
            |panel: &Panel| resume.get(panel.name()).filter(|_| left.contains(&panel.config));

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
        let registry = Arc::new(registry);
        registry.set_panels(panels.clone());

        let connections = connect(registry.clone()).await?;

        if let (Some(linux), Some(handover)) = (&linux, &handover) {
            linux.configure(&config.panels);
            linux.leave_a_mark();
            let changed = left.iter().filter(|panel| !config.panels.contains(panel));
            let _ = power_down::take_down(linux, changed)
                .inspect_err(|fault| tracing::error!("{fault}"));
            handover.note_config(&config);
        }
        let mut threads = PanelThreads::default();
        for panel in panels {
            let resumed = resume_of(&panel).is_some();
            threads.start(&hardware, &registry.folders, panel, resumed);
        }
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
            feeding,
            _connections: connections,
            _lock: lock,
        };
        supervisor.take_note();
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
                Ok(()) = tick(self.feeding.as_ref()) => self.feed_watchdog(),
                Some(outcome) = self.saving.join_next() => {
                    self.saved.written(outcome.unwrap_or(Ok(())), clock::now());
                }
                () = save, if self.saving.is_empty() => {
                    self.saving.spawn_blocking(self.saved.write(clock::now()));
                }
                _ = changes.changed() => self.take_note(),
                Some(reply) = self.reloads.recv() => drop(reply.send(self.reload().await)),
            }
        }
        self.shut_down().await
    }

    fn take_note(&mut self) {
        let (now, panels) = (clock::now(), self.registry.panels());
        self.threads.log_changes(now);
        panels.iter().for_each(|panel| self.saved.note(&panel.config, panel.wishes(), now));
        if !is_a_service() {
            return;
        }
        self.handover.iter_mut().for_each(|handover| handover.note_panels(&panels));
        let line = status_line(&panels);
        if line != self.status_line {
            notify(&[NotifyState::Status(&line)]);
            self.status_line = line;
        }
    }

    fn feed_watchdog(&mut self) {
        match &self.threads.stuck()[..] {
            [] => notify(&[NotifyState::Watchdog]),
            stuck => {
                tracing::error!("{} is stuck; leaving it to the watchdog", stuck.join(" and "))
            }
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
        self.threads.stop(|panel| !config.panels.contains(&panel.config)).await;
        self.take_note();
        self.handover.iter().for_each(|handover| handover.note_config(&config));
        if let Hardware::Linux(linux) = &self.hardware {
            linux.configure(&config.panels);
        }

        let old = self.registry.panels();
        let panels = config.panels.iter().map(|config| {
            let before = old.iter().find(|panel| panel.name() == config.name);
            if let Some(same) = before.filter(|panel| panel.config == *config) {
                return same.clone();
            }
            self.registry.notice_files.forget(&config.name);
            let panel = new_panel(&self.registry, &self.saved, config);
            if let Some(before) = before.filter(|panel| panel.config.power_on == config.power_on) {
                panel.wish(|wishes| wishes.power = before.wishes().power);
            }
            self.threads.start(&self.hardware, &self.registry.folders, panel.clone(), false);
            panel
        });
        self.registry.set_panels(panels.collect());
        notify(&[NotifyState::Ready]);
        tracing::info!("reloaded");
        Ok(())
    }

    async fn shut_down(mut self) {
        self.handover.iter().for_each(Handover::forget_panels);
        let handover = self.handover.take();
        notify(&[NotifyState::Stopping]);
        self.reloads.close();
        self.threads.stop(|_| true).await;
        handover.iter().for_each(Handover::forget_all);

        self.take_note();
        if let Some(Ok(outcome)) = self.saving.join_next().await {
            self.saved.written(outcome, clock::now());
        }
        if self.saved.due().is_some() {
            let outcome = self.saved.write(clock::now())();
            self.saved.written(outcome, clock::now());
        }
        // Gives the connections a moment to send the last states and answers.
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

fn new_panel(registry: &Registry, saved: &SavedSettings, config: &PanelConfig) -> Arc<Panel> {
    Arc::new(Panel::new(config.clone(), saved.wishes(config), registry.changes.clone()))
}

fn status_line(panels: &[Arc<Panel>]) -> String {
    let describe = |panel: &Arc<Panel>| {
        let status = panel.status();
        let why = status.fault.map(|fault| format!(" ({fault})")).unwrap_or_default();
        format!("{}: {}{why}", panel.name(), status.state.name())
    };
    match panels {
        [] => "no panels are configured".into(),
        _ => paneld_core::words::printable(
            &panels.iter().map(describe).collect::<Vec<_>>().join(", "),
        ),
    }
}

async fn tick(ticker: Option<&Ticker>) -> io::Result<()> {
    match ticker {
        Some(ticker) => ticker.tick().await,
        None => pending().await,
    }
}

async fn sleep_until(deadline: Option<Moment>) {
    match deadline {
        Some(deadline) => tokio::time::sleep(deadline.saturating_sub(clock::now())).await,
        None => pending().await,
    }
}
