//! The state that each panel's thread shares with the rest of the daemon.
//!
//! Requests are not queued. Other threads overwrite the panel's `Wishes` and wake its thread, and
//! that thread overwrites the panel's `Status`. The last request therefore wins, and a flood of
//! requests takes no memory.

mod input;
mod key_events;
mod wishes;

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread::{self, Thread};
use std::time::Duration;

pub use input::Dimming;
use input::Inputs;
pub use key_events::{KeyEvent, Origin};
use paneld_config::PanelConfig;
use paneld_core::clock::{Moment, earliest};
use paneld_core::picture::{BLACK, Levels, Picture, Size};
use paneld_core::scene::Scene;
use paneld_core::tft_sequence::Measurements;
use paneld_core::theme::Theme;
use paneld_core::{Fault, lock};
use paneld_linux::clock;
use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};
use tokio::sync::watch;
pub use wishes::{State, Status, Wishes};

/// The longest time that a panel's thread sleeps if it has file descriptors to watch, but cannot
/// block in `poll` because its eventfd could not be created.
const FALLBACK_POLL_INTERVAL: Duration = Duration::from_millis(30);

/// The running totals of a COG panel's traffic, which clients can read as statistics.
#[derive(Default)]
pub struct Counters {
    /// The number of frames that were sent completely. A frame that needed no bytes is not counted.
    pub frames: AtomicU64,
    /// The number of scheduled reads of the source framebuffer that were skipped because the thread
    /// was late.
    pub dropped_frames: AtomicU64,
    /// The number of bytes that were sent to the controller.
    pub bytes: AtomicU64,
    /// The number of SPI or I2C transfers.
    pub transfers: AtomicU64,
    /// The bus time of the transfers in microseconds, as the transport estimates it.
    pub bus_micros: AtomicU64,
    /// The number of repairs, which resend the controller's settings and memory in case they are
    /// corrupt. A repair that is sent in several parts counts once, at its last part.
    pub repairs: AtomicU64,
    /// The number of operations on the driver that failed.
    pub errors: AtomicU64,
}

/// The shared state of one running panel: its configuration, its requested and actual state, its
/// scene (the source, layers and notices) and its key events. The panel's own thread owns the
/// hardware.
pub struct Panel {
    /// The panel's name in `paneld.toml`.
    name: String,
    /// The current configuration. A reload may replace it with one that needs no restart of the
    /// thread, as `PanelConfig::can_become` decides.
    config: Mutex<Arc<PanelConfig>>,
    /// The statistics of a COG panel's bus traffic. They stay 0 for a TFT.
    pub counters: Counters,
    /// True if the panel's thread was granted real-time scheduling. Only a TFT's asks for it.
    pub is_real_time: AtomicBool,
    /// The panel's key events, input faults and dimming, which the input threads share.
    inputs: Mutex<Inputs>,
    /// The state that is requested of the panel.
    wishes: Mutex<Wishes>,
    /// The state that the panel's thread last published.
    status: Mutex<Status>,
    /// The source, layers and notices that make up the picture. A TFT's scene has a size of zero.
    scene: Mutex<Scene>,
    /// The panel's thread, which `wake` unparks. It is unset until `attach_thread` is called.
    thread: OnceLock<Thread>,
    /// The eventfd that wakes the panel's thread while that is blocked in `poll` instead of being
    /// parked. It is `None` if it could not be created.
    eventfd: Option<OwnedFd>,
    /// A counter for the watchdog. The panel's thread increments it before and after each wait, so
    /// it is odd while the thread waits and even while the thread works.
    heartbeat: AtomicU32,
    /// The channel, shared by all panels, that is notified when any panel's requested state or
    /// status change or it has a key event.
    changes: watch::Sender<()>,
}

impl Panel {
    /// Creates the shared state of a panel whose thread has yet to be started. `wishes` is the
    /// initial requested state, and `changes` is the channel on which changes are notified.
    pub fn new(config: PanelConfig, wishes: Wishes, changes: watch::Sender<()>) -> Self {
        let size = config.cog().map_or(Size::default(), |cog| cog.size());
        let state = if wishes.power { State::Starting } else { State::Off };
        Self {
            eventfd: eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).ok(),
            name: config.name.clone(),
            config: Mutex::new(Arc::new(config)),
            counters: Counters::default(),
            is_real_time: AtomicBool::new(false),
            inputs: Mutex::default(),
            wishes: Mutex::new(wishes),
            status: Mutex::new(Status { state, ..Status::default() }),
            scene: Mutex::new(Scene::new(Picture::filled(size, BLACK))),
            thread: OnceLock::new(),
            heartbeat: AtomicU32::new(0),
            changes,
        }
    }

    /// Returns the panel's name in `paneld.toml`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the panel's current configuration. A later reload does not change the returned
    /// value.
    pub fn config(&self) -> Arc<PanelConfig> {
        lock(&self.config).clone()
    }

    /// Replaces the configuration with a reloaded one that needs no restart of the thread, and
    /// returns the resulting requested state.
    ///
    /// Power, brightness, contrast and frame rate keep what clients have set, unless that setting
    /// was edited in the file. The reload counts as a request, so the caller can wait for
    /// `Status::answered` to reach the returned `requests`.
    pub fn reconfigure(&self, config: &PanelConfig) -> Wishes {
        let old = Wishes::from_config(&self.config());
        let new = Wishes::from_config(config);
        *lock(&self.config) = Arc::new(config.clone());
        self.update_wishes(|wishes| {
            if new.power != old.power {
                wishes.power = new.power;
            }
            if new.light != old.light {
                wishes.light = new.light;
            }
            if new.contrast != old.contrast {
                wishes.contrast = new.contrast;
            }
            if new.fps != old.fps {
                wishes.fps = new.fps;
            }
            wishes.reloads += 1;
            wishes.requests += 1;
            *wishes
        })
    }

    /// Returns the theme (a dark or light background) in which paneld should draw on this panel,
    /// given its current inversion. A TFT has the default theme.
    pub fn theme(&self) -> Theme {
        self.config().cog().map(|cog| cog.theme(self.wishes().inverted)).unwrap_or_default()
    }

    /// Returns the shades that the panel's dots can have. A TFT has the default, black and white.
    pub fn levels(&self) -> Levels {
        self.config().cog().map(|cog| cog.module.controller.levels).unwrap_or_default()
    }

    /// Returns a copy of the state that is currently requested of the panel.
    pub fn wishes(&self) -> Wishes {
        *lock(&self.wishes)
    }

    /// Returns a copy of the requested state without blocking, or `None` if its mutex is locked or
    /// poisoned.
    pub fn try_wishes(&self) -> Option<Wishes> {
        self.wishes.try_lock().ok().map(|wishes| *wishes)
    }

    /// Modifies the requested state by calling `change` under its mutex, and returns the result of
    /// `change`. Then wakes the panel's thread and notifies the watchers of `changes`, but does not
    /// wait for the hardware.
    pub fn update_wishes<T>(&self, change: impl FnOnce(&mut Wishes) -> T) -> T {
        let result = change(&mut lock(&self.wishes));
        self.wake();
        self.notify_watchers();
        result
    }

    /// Locks the panel's scene (its source picture, layers and notices). Changing it through the
    /// guard does not wake the panel's thread, so other threads should use `change_scene` for that.
    pub fn scene(&self) -> MutexGuard<'_, Scene> {
        lock(&self.scene)
    }

    /// Locks the panel's scene (its source picture, layers and notices) and advances it to the
    /// current time, which removes expired notices. This is needed because the thread of a panel
    /// that is off does not advance the scene itself.
    pub fn scene_now(&self) -> MutexGuard<'_, Scene> {
        let mut scene = self.scene();
        scene.advance(clock::now());
        scene
    }

    /// Modifies the scene (the source picture, layers and notices) by calling `change` under its
    /// mutex, and then wakes the panel's thread to draw it. Returns the result of `change`.
    pub fn change_scene<T>(&self, change: impl FnOnce(&mut Scene) -> T) -> T {
        let result = change(&mut self.scene());
        self.wake();
        result
    }

    /// Returns a copy of the status that the panel's thread last published.
    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    /// Returns a receiver that is notified when the requested state or the status of any panel
    /// change, or when any panel has a key event. A change to `Wishes::wakes` alone is not
    /// notified.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Notifies all receivers from `changes` that something about a panel has changed.
    pub fn notify_watchers(&self) {
        self.changes.send_replace(());
    }

    /// Returns the watchdog counter of the panel's thread, which is odd while the thread waits and
    /// even while it works. Reading the same even value twice, some time apart, means that the
    /// thread is stuck.
    pub fn heartbeat(&self) -> u32 {
        self.heartbeat.load(Relaxed)
    }

    /// Advances the heartbeat, to show the watchdog that the panel's thread is busy but not stuck.
    /// This is needed because a large frame on a slow bus can take seconds.
    pub fn record_progress(&self) {
        // Adding 2 keeps the counter even, which means "working".
        self.heartbeat.fetch_add(2, Relaxed);
    }

    /// Registers `thread` as the panel's thread, which requests will wake, and unparks it in case a
    /// request has already come. Only the first call registers a thread.
    pub fn attach_thread(&self, thread: Thread) {
        self.thread.get_or_init(|| thread).unpark();
    }

    /// Ends the current or next wait of the panel's thread, whether that is parked or in `poll`.
    fn wake(&self) {
        if let Some(thread) = self.thread.get() {
            thread.unpark();
        }
        if let Some(eventfd) = &self.eventfd {
            signal_eventfd(eventfd);
        }
    }

    /// Parks the calling thread, which must be the panel's, until `deadline` or until a change
    /// wakes it. `None` means no timeout. It may also return spuriously.
    pub fn wait(&self, deadline: Option<Moment>) {
        self.heartbeat.fetch_add(1, Relaxed);
        match deadline {
            Some(deadline) => {
                thread::park_timeout(deadline.saturating_duration_since(clock::now()));
            }
            None => thread::park(),
        }
        self.heartbeat.fetch_add(1, Relaxed);
    }

    /// Blocks the calling thread, which must be the panel's, until `deadline`, until a change wakes
    /// it, or until one of `fds` is readable. A `deadline` of `None` means no timeout. It may also
    /// return spuriously.
    pub fn wait_or_poll(&self, deadline: Option<Moment>, fds: [Option<BorrowedFd<'_>>; 2]) {
        if fds.iter().all(Option::is_none) {
            self.wait(deadline);
            return;
        }
        let Some(eventfd) = &self.eventfd else {
            let next_check = clock::now() + FALLBACK_POLL_INTERVAL;
            self.wait(earliest([deadline, Some(next_check)]));
            return;
        };
        let timeout = deadline
            .and_then(|at| Timespec::try_from(at.saturating_duration_since(clock::now())).ok());
        // The eventfd comes first. It also fills any unused slot, so that the array has a fixed
        // size and nothing is allocated.
        let wake_fd = eventfd.as_fd();
        let mut poll_fds = [wake_fd, fds[0].unwrap_or(wake_fd), fds[1].unwrap_or(wake_fd)]
            .map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN));
        self.heartbeat.fetch_add(1, Relaxed);
        let result = poll(&mut poll_fds, timeout.as_ref());
        let was_woken = result.is_ok() && !poll_fds[0].revents().is_empty();
        if was_woken {
            // Reading an eventfd resets it.
            let _ = rustix::io::read(eventfd, &mut [0; 8]);
        }
        self.heartbeat.fetch_add(1, Relaxed);
    }

    /// Publishes the panel's state and its current fault, if any. `answered` is the number of
    /// requests that have been carried out or have failed, or `None` to leave `Status::answered`
    /// unchanged.
    ///
    /// Watchers are notified only if something has changed, so repeating a report is cheap.
    pub fn report_state(&self, state: State, fault: Option<&Fault>, answered: Option<u64>) {
        let mut status = lock(&self.status);
        let answered = answered.unwrap_or(status.answered);
        if status.state == state && status.fault.as_ref() == fault && status.answered == answered {
            return;
        }
        status.fault = fault.cloned();
        status.state = state;
        status.answered = answered;
        drop(status);
        self.notify_watchers();
    }

    /// Publishes the measured intervals of a TFT's power sequence, and notifies watchers if they
    /// have changed.
    pub fn report_measurements(&self, measurements: Measurements) {
        let previous = std::mem::replace(&mut lock(&self.status).measurements, measurements);
        if previous != measurements {
            self.notify_watchers();
        }
    }

    /// Publishes whether the panel is idle, and notifies watchers if that has changed.
    pub fn report_idle(&self, is_idle: bool) {
        let was_idle = std::mem::replace(&mut lock(&self.status).is_idle, is_idle);
        if was_idle != is_idle {
            self.notify_watchers();
        }
    }

    /// Publishes that the panel's thread has finished or could not start, and notifies watchers.
    /// Also clears the dimming, so that a touchscreen is not kept from other programs after a
    /// panic.
    pub fn report_end(&self) {
        self.report_dimming(Dimming::default());
        lock(&self.status).has_ended = true;
        self.notify_watchers();
    }
}

/// Makes `eventfd` readable, which wakes a thread that polls it. Errors are ignored.
fn signal_eventfd(eventfd: &OwnedFd) {
    let _ = rustix::io::write(eventfd, &1u64.to_ne_bytes());
}
