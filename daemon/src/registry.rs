//! The state that the supervisor shares with the D-Bus connections, the signal handlers and the
//! simulator's view.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use paneld_config::SourceConfig;
use paneld_core::{Fault, lock};
use tokio::sync::{Notify, mpsc, oneshot, watch};

use crate::panel::Panel;
use crate::simulator::Simulator;
use crate::storage::{Directories, LayerFiles, NoticeFiles};

/// The maximum number of reload requests that can wait for the supervisor. Further requests are
/// refused.
const MAX_QUEUED_RELOADS: usize = 16;

/// A queued reload request: the channel on which the supervisor sends the reload's result.
pub type ReloadReply = oneshot::Sender<Result<(), Fault>>;

/// The daemon's shared state: the current panels, the daemon's files, and the channels that ask
/// the supervisor to stop or reload.
pub struct Registry {
    /// The daemon's runtime and state directories.
    pub directories: Directories,
    /// The simulated hardware, or `None` if the panels are real.
    pub simulator: Option<Arc<Simulator>>,
    /// The files from which the next process restores the layers after a crash.
    pub layer_files: LayerFiles,
    /// The files from which the next process restores the notices after a crash.
    pub notice_files: NoticeFiles,
    /// The current panels, in the order of the configuration.
    panels: Mutex<Vec<Arc<Panel>>>,
    /// The channel that notifies its subscribers when any panel changes, is added or is removed.
    pub changes: watch::Sender<()>,
    /// The notification that tells the supervisor to shut down. `Registry::stop` sends it.
    pub stop_requested: Notify,
    /// The sending end of the supervisor's queue of reload requests.
    reloads: mpsc::Sender<ReloadReply>,
}

impl Registry {
    /// Creates a registry without panels. Also returns the receiving end of the queue of reload
    /// requests, which the supervisor reads.
    pub fn new(directories: Directories) -> (Self, mpsc::Receiver<ReloadReply>) {
        let (reloads, reload_queue) = mpsc::channel(MAX_QUEUED_RELOADS);
        let registry = Self {
            directories,
            simulator: None,
            layer_files: LayerFiles::default(),
            notice_files: NoticeFiles::default(),
            panels: Mutex::default(),
            changes: watch::Sender::default(),
            stop_requested: Notify::new(),
            reloads,
        };
        (registry, reload_queue)
    }

    /// Returns the current panels, in the order of the configuration.
    pub fn panels(&self) -> Vec<Arc<Panel>> {
        lock(&self.panels).clone()
    }

    /// Returns the path of the panel's built-in framebuffer (a file that paneld creates for
    /// programs to draw in), or `None` if the panel mirrors something else or is a TFT.
    pub fn framebuffer_path(&self, panel: &Panel) -> Option<PathBuf> {
        let is_built_in = matches!(panel.config().cog()?.source.value, SourceConfig::BuiltIn(_));
        is_built_in.then(|| self.directories.framebuffer_path(panel.name()))
    }

    /// Deletes the framebuffer files in the runtime directory that no current panel uses.
    pub fn remove_unused_framebuffers(&self) {
        let panels = self.panels();
        self.directories.retain_framebuffers(|name| {
            panels
                .iter()
                .any(|panel| panel.name() == name && self.framebuffer_path(panel).is_some())
        });
    }

    /// Replaces the list of panels, and notifies the subscribers of `changes`.
    pub fn set_panels(&self, panels: Vec<Arc<Panel>>) {
        *lock(&self.panels) = panels;
        self.changes.send_replace(());
    }

    /// Asks the supervisor to power the panels down in order and exit. Does not wait for that. A
    /// panel with `keep_picture` is left as it is.
    pub fn stop(&self) {
        self.stop_requested.notify_one();
    }

    /// Queues a reload of the configuration, and returns a channel that will carry its result.
    /// Returns `None` if the queue is full or the daemon is shutting down.
    pub fn request_reload(&self) -> Option<oneshot::Receiver<Result<(), Fault>>> {
        let (reply, outcome) = oneshot::channel();
        self.reloads.try_send(reply).ok()?;
        Some(outcome)
    }
}
