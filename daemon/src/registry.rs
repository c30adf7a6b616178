//! The daemon as its bus connections, signals and views see it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use paneld_config::SourceConfig;
use paneld_core::{Fault, lock};
use tokio::sync::{Notify, mpsc, oneshot, watch};

use crate::panel::Panel;
use crate::simulator::Simulator;
use crate::storage::{Folders, LayerFiles, NoticeFiles};

/// Reloads that may wait their turn.
const MAX_QUEUED_RELOADS: usize = 16;

pub type ReloadReply = oneshot::Sender<Result<(), Fault>>;

pub struct Registry {
    pub folders: Folders,
    /// If the panels are simulated.
    pub simulator: Option<Arc<Simulator>>,
    pub layer_files: LayerFiles,
    pub notice_files: NoticeFiles,
    panels: Mutex<Vec<Arc<Panel>>>,
    /// Signalled when any panel changes, comes or goes.
    pub changes: watch::Sender<()>,
    pub stop: Notify,
    reloads: mpsc::Sender<ReloadReply>,
}

impl Registry {
    pub fn new(folders: Folders) -> (Self, mpsc::Receiver<ReloadReply>) {
        let (reloads, queue) = mpsc::channel(MAX_QUEUED_RELOADS);
        let (changes, stop) = (watch::Sender::default(), Notify::new());
        (
            Self {
                folders,
                simulator: None,
                layer_files: LayerFiles::default(),
                notice_files: NoticeFiles::default(),
                panels: Mutex::default(),
                changes,
                stop,
                reloads,
            },
            queue,
        )
    }

    /// In the configuration's order.
    pub fn panels(&self) -> Vec<Arc<Panel>> {
        lock(&self.panels).clone()
    }

    /// The file of a panel whose source is the built-in framebuffer.
    pub fn framebuffer(&self, panel: &Panel) -> Option<PathBuf> {
        let built_in = matches!(panel.config().cog()?.source.value, SourceConfig::BuiltIn(_));
        built_in.then(|| self.folders.framebuffer(panel.name()))
    }

    pub fn remove_unused_framebuffers(&self) {
        let panels = self.panels();
        self.folders.remove_other_framebuffers(|name| {
            panels.iter().any(|panel| panel.name() == name && self.framebuffer(panel).is_some())
        });
    }

    pub fn set_panels(&self, panels: Vec<Arc<Panel>>) {
        *lock(&self.panels) = panels;
        self.changes.send_replace(());
    }

    /// Begins the orderly power-down.
    pub fn stop(&self) {
        self.stop.notify_one();
    }

    /// Asks for a reload, whose outcome may be awaited. `None` if too many are waiting.
    pub fn reload(&self) -> Option<oneshot::Receiver<Result<(), Fault>>> {
        let (reply, outcome) = oneshot::channel();
        self.reloads.try_send(reply).ok().map(|()| outcome)
    }
}
