//! The threads that read keys, knobs and input devices. They do nothing else, so that no input can
//! delay a frame or a power sequence.

mod device;
mod devices;
mod lines;

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use paneld_config::PanelConfig;
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::linux::Linux;
use crate::panel::Panel;

/// A panel that receives input from an input thread.
#[derive(Clone)]
struct Listener {
    panel: Arc<Panel>,
    /// The panel's configuration at the time when the input thread was started.
    config: Arc<PanelConfig>,
}

impl Listener {
    /// Returns a `Listener` (a panel with its current configuration) for each of `panels` whose
    /// configuration satisfies `predicate`.
    fn select(panels: &[Arc<Panel>], predicate: fn(&PanelConfig) -> bool) -> Vec<Self> {
        let all = panels.iter().map(|panel| Self { panel: panel.clone(), config: panel.config() });
        all.filter(|listener| predicate(&listener.config)).collect()
    }

    /// Returns true if `other` is the same running panel, with the same GPIO keys and knob.
    fn has_same_lines(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.panel, &other.panel)
            && self.config.keys == other.config.keys
            && self.config.knob == other.config.knob
    }

    /// Returns true if `other` is the same running panel, and names the same input devices.
    fn has_same_devices(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.panel, &other.panel) && self.config.input == other.config.input
    }
}

/// The thread that reads one panel's GPIO keys and knob.
struct LineThread {
    /// The panel that the thread serves.
    listener: Listener,
    /// The thread, which is held only so that dropping it stops it. It is `None` if the thread
    /// could not be started.
    _thread: Option<InputThread>,
}

/// The daemon's input threads. Dropping this value stops and joins them all.
///
/// Each panel's GPIO lines have their own thread, because a GPIO expander can be slow. All input
/// devices share one thread, because two panels may name the same device, and a grab for one panel
/// would hide it from the other.
#[derive(Default)]
pub struct InputThreads {
    /// The threads of the panels that have GPIO keys or a knob.
    line_threads: Vec<LineThread>,
    /// The panels that name input devices, which `device_thread` serves.
    device_listeners: Vec<Listener>,
    /// The thread that reads all input devices. It is `None` if no panel names a device, or if the
    /// thread could not be started.
    device_thread: Option<InputThread>,
}

impl InputThreads {
    /// Starts, restarts and stops input threads so that they match the current configurations of
    /// `panels`. A thread whose inputs are unchanged keeps running. A failure to start a thread is
    /// reported as a fault of the panels concerned.
    pub fn update(&mut self, board: &Arc<Linux>, panels: &[Arc<Panel>]) {
        self.update_line_threads(board, panels);
        self.update_device_thread(panels);
    }

    /// Stops the threads whose panel or GPIO lines have changed or gone, and then starts a thread
    /// for each panel that has GPIO keys or a knob but no thread. A start that has failed is not
    /// retried until the panel or its lines change.
    fn update_line_threads(&mut self, board: &Arc<Linux>, panels: &[Arc<Panel>]) {
        let wanted = Listener::select(panels, |config| !config.input_pins().is_empty());
        self.line_threads.retain(|old| wanted.iter().any(|new| old.listener.has_same_lines(new)));
        for listener in wanted {
            if self.line_threads.iter().any(|old| old.listener.has_same_lines(&listener)) {
                continue;
            }
            let board = board.clone();
            let Listener { panel, config } = listener.clone();
            let started = InputThread::start("keys", move |stop| {
                lines::listen(&board, &panel, &config, stop);
            });
            if let Err(fault) = &started {
                listener.panel.report_line_fault(Some(fault));
            }
            self.line_threads.push(LineThread { listener, _thread: started.ok() });
        }
    }

    /// Restarts the thread of the input devices, if the panels that name devices or the names have
    /// changed. If no panel names a device any more, the thread is only stopped.
    fn update_device_thread(&mut self, panels: &[Arc<Panel>]) {
        let wanted = Listener::select(panels, |config| !config.input.is_empty());
        let is_unchanged = wanted.len() == self.device_listeners.len()
            && wanted
                .iter()
                .zip(&self.device_listeners)
                .all(|(new, old)| new.has_same_devices(old));
        if is_unchanged {
            return;
        }
        self.device_listeners = wanted.clone();
        // The old thread has to close its devices before the new one opens them.
        self.device_thread = None;
        if wanted.is_empty() {
            return;
        }
        match InputThread::start("input", move |stop| devices::listen(&wanted, stop)) {
            Ok(thread) => self.device_thread = Some(thread),
            Err(fault) => {
                for listener in &self.device_listeners {
                    listener.panel.report_device_fault(Some(&fault));
                }
            }
        }
    }
}

/// The handle of a running input thread. Dropping it stops and joins the thread, which releases the
/// thread's GPIO lines or input devices.
struct InputThread {
    /// The write end of the pipe whose closing stops the thread, and the thread's join handle. It
    /// is `None` only during `drop`.
    running: Option<(PipeWriter, JoinHandle<()>)>,
}

impl InputThread {
    /// Spawns a thread named `name` that runs `listen`. `listen` gets the read end of a pipe, and
    /// must return when the pipe is closed.
    fn start(name: &str, listen: impl FnOnce(&PipeReader) + Send + 'static) -> Result<Self, Fault> {
        let to_fault = |error: io::Error| {
            Fault(format!("the keys got no thread: {error}; raise the limit on tasks"))
        };
        let (stop_reader, stop_writer) = io::pipe().map_err(to_fault)?;
        let builder = thread::Builder::new().name(name.into());
        let thread = builder.spawn(move || listen(&stop_reader)).map_err(to_fault)?;
        Ok(Self { running: Some((stop_writer, thread)) })
    }
}

impl Drop for InputThread {
    fn drop(&mut self) {
        if let Some((stop_writer, thread)) = self.running.take() {
            drop(stop_writer);
            let _ = thread.join();
        }
    }
}

/// The reason why an input thread's wait ended.
enum Wakeup {
    /// The stop pipe was closed, so the thread has to exit.
    Stop,
    /// The thread should carry on. The vector holds, for each file descriptor in the order given,
    /// whether it is readable or has an error. After a timeout, all are false.
    Ready(Vec<bool>),
}

/// Blocks until one of `fds` is readable, the `stop` pipe is closed, or `deadline` is reached. A
/// `deadline` of `None` means no timeout. The wait also ends early if `poll` fails or is
/// interrupted by a signal.
fn wait<'a>(
    fds: impl Iterator<Item = BorrowedFd<'a>>,
    deadline: Option<Moment>,
    stop: &'a PipeReader,
) -> Wakeup {
    let timeout = deadline
        .and_then(|due| Timespec::try_from(due.saturating_duration_since(clock::now())).ok());
    let mut poll_fds: Vec<_> =
        fds.chain([stop.as_fd()]).map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN)).collect();
    let _ = poll(&mut poll_fds, timeout.as_ref());
    let mut ready: Vec<bool> = poll_fds.iter().map(|fd| !fd.revents().is_empty()).collect();
    // The last entry is the stop pipe's.
    let should_stop = ready.pop().unwrap_or(true);
    if should_stop { Wakeup::Stop } else { Wakeup::Ready(ready) }
}
