//! The panels' threads, and what each shares with the rest of the daemon.
//!
//! Nothing is queued: others overwrite the wishes and wake the thread, and the thread overwrites
//! its status. So the last request wins, and a flood of them takes no memory.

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
use paneld_core::clock::Moment;
use paneld_core::picture::{BLACK, Levels, Picture, Size};
use paneld_core::scene::Scene;
use paneld_core::tft_sequence::Measurements;
use paneld_core::theme::Theme;
use paneld_core::{Fault, lock};
use paneld_linux::clock;
use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};
use tokio::sync::watch;
pub use wishes::{State, Status, Wishes};

/// How often a thread looks at its source if there was no descriptor to wake it with.
const FALLBACK_POLL_INTERVAL: Duration = Duration::from_millis(30);

#[derive(Default)]
pub struct Counters {
    pub frames: AtomicU64,
    pub dropped: AtomicU64,
    pub bytes: AtomicU64,
    pub transfers: AtomicU64,
    pub bus_micros: AtomicU64,
    pub repairs: AtomicU64,
    pub errors: AtomicU64,
}

pub struct Panel {
    name: String,
    /// A reload may replace it with one that it `can_become`.
    config: Mutex<Arc<PanelConfig>>,
    pub counters: Counters,
    pub real_time: AtomicBool,
    inputs: Mutex<Inputs>,
    wishes: Mutex<Wishes>,
    status: Mutex<Status>,
    scene: Mutex<Scene>,
    thread: OnceLock<Thread>,
    /// Wakes the thread while that waits for its source or the clock too.
    eventfd: Option<OwnedFd>,
    /// Counts up as the thread begins and ends each wait, so it is even while the thread works.
    heartbeat: AtomicU32,
    /// Signalled when the wishes or the status of any panel change.
    changes: watch::Sender<()>,
}

impl Panel {
    pub fn new(config: PanelConfig, wishes: Wishes, changes: watch::Sender<()>) -> Self {
        let size = config.cog().map_or(Size::default(), |cog| cog.size());
        let state = if wishes.power { State::Starting } else { State::Off };
        Self {
            eventfd: eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK).ok(),
            name: config.name.clone(),
            config: Mutex::new(Arc::new(config)),
            counters: Counters::default(),
            real_time: AtomicBool::new(false),
            inputs: Mutex::default(),
            wishes: Mutex::new(wishes),
            status: Mutex::new(Status { state, ..Status::default() }),
            scene: Mutex::new(Scene::new(Picture::filled(size, BLACK))),
            thread: OnceLock::new(),
            heartbeat: AtomicU32::new(0),
            changes,
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn config(&self) -> Arc<PanelConfig> {
        lock(&self.config).clone()
    }

    /// Takes a configuration that needs no restart. An edited value wins over a client's.
    pub fn reconfigure(&self, config: &PanelConfig) -> Wishes {
        let (old, new) = (Wishes::configured(&self.config()), Wishes::configured(config));
        *lock(&self.config) = Arc::new(config.clone());
        fn edited<T: PartialEq>(old: T, new: T, wished: T) -> T {
            if old == new { wished } else { new }
        }
        self.wish(|wishes| {
            wishes.power = edited(old.power, new.power, wishes.power);
            wishes.light = edited(old.light, new.light, wishes.light);
            wishes.contrast = edited(old.contrast, new.contrast, wishes.contrast);
            wishes.fps = edited(old.fps, new.fps, wishes.fps);
            wishes.reloads += 1;
            wishes.requests += 1;
            *wishes
        })
    }

    /// The theme to draw in now.
    pub fn theme(&self) -> Theme {
        self.config().cog().map(|cog| cog.theme(self.wishes().inverted)).unwrap_or_default()
    }

    pub fn levels(&self) -> Levels {
        self.config().cog().map(|cog| cog.module.controller.levels).unwrap_or_default()
    }

    pub fn wishes(&self) -> Wishes {
        *lock(&self.wishes)
    }

    pub fn try_wishes(&self) -> Option<Wishes> {
        self.wishes.try_lock().ok().map(|wishes| *wishes)
    }

    pub fn wish<T>(&self, change: impl FnOnce(&mut Wishes) -> T) -> T {
        let result = change(&mut lock(&self.wishes));
        self.wake();
        self.notify_watchers();
        result
    }

    pub fn scene(&self) -> MutexGuard<'_, Scene> {
        lock(&self.scene)
    }

    /// A panel that is off does not watch the time itself, so its scene may be behind.
    pub fn scene_now(&self) -> MutexGuard<'_, Scene> {
        let mut scene = self.scene();
        scene.advance(clock::now());
        scene
    }

    pub fn change_scene<T>(&self, change: impl FnOnce(&mut Scene) -> T) -> T {
        let result = change(&mut self.scene());
        self.wake();
        result
    }

    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    pub fn notify_watchers(&self) {
        self.changes.send_replace(());
    }

    /// The same even number twice, some time apart, means that the thread is stuck.
    pub fn heartbeat(&self) -> u32 {
        self.heartbeat.load(Relaxed)
    }

    /// For a thread that is busy for long, but not stuck: a large frame on a slow bus can take seconds.
    pub fn note_progress(&self) {
        self.heartbeat.fetch_add(2, Relaxed);
    }

    /// Names the thread to wake.
    pub fn attach(&self, thread: Thread) {
        self.thread.get_or_init(|| thread).unpark();
    }

    fn wake(&self) {
        self.thread.get().inspect(|thread| thread.unpark());
        self.eventfd.as_ref().inspect(|eventfd| signal(eventfd));
    }

    /// For the panel's thread: waits until `deadline`, or until something changes.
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

    /// Likewise, or until one of `inputs` can be read.
    pub fn wait_or_poll(&self, deadline: Option<Moment>, inputs: [Option<BorrowedFd<'_>>; 2]) {
        if inputs.iter().all(Option::is_none) {
            return self.wait(deadline);
        }
        let Some(eventfd) = &self.eventfd else {
            return self.wait(paneld_core::clock::earliest([
                deadline,
                Some(clock::now() + FALLBACK_POLL_INTERVAL),
            ]));
        };
        let wait = deadline
            .and_then(|at| Timespec::try_from(at.saturating_duration_since(clock::now())).ok());
        let mut any = [None, inputs[0], inputs[1]]
            .map(|fd| PollFd::from_borrowed_fd(fd.unwrap_or(eventfd.as_fd()), PollFlags::IN));
        self.heartbeat.fetch_add(1, Relaxed);
        if poll(&mut any, wait.as_ref()).is_ok() && !any[0].revents().is_empty() {
            let _ = rustix::io::read(eventfd, &mut [0; 8]);
        }
        self.heartbeat.fetch_add(1, Relaxed);
    }

    /// For the panel's thread. Saying the same again costs nothing and wakes no one.
    pub fn report(&self, state: State, fault: Option<&Fault>, answered: Option<u64>) {
        let mut status = lock(&self.status);
        let answered = answered.unwrap_or(status.answered);
        if (status.state, status.fault.as_ref(), status.answered) != (state, fault, answered) {
            (status.state, status.fault, status.answered) = (state, fault.cloned(), answered);
            drop(status);
            self.notify_watchers();
        }
    }

    pub fn report_measurements(&self, measurements: Measurements) {
        if std::mem::replace(&mut lock(&self.status).measurements, measurements) != measurements {
            self.notify_watchers();
        }
    }

    pub fn report_idle(&self, is_idle: bool) {
        if std::mem::replace(&mut lock(&self.status).is_idle, is_idle) != is_idle {
            self.notify_watchers();
        }
    }

    pub fn report_end(&self) {
        // After a panic, a touchscreen must not stay grabbed.
        self.report_dimming(Dimming::default());
        lock(&self.status).ended = true;
        self.notify_watchers();
    }
}

fn signal(eventfd: &OwnedFd) {
    let _ = rustix::io::write(eventfd, &1u64.to_ne_bytes());
}
