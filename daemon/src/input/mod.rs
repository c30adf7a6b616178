//! The threads that listen to keys, knobs and input devices. They have nothing else to do, so no
//! input can delay a frame or a power sequence.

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

/// A panel, with its configuration as a thread was given it.
type Listener = (Arc<Panel>, Arc<PanelConfig>);

/// Each panel's lines have a thread, since an expander can be slow. All devices share one, since two
/// panels may name the same, and a grab would hide it from the other.
#[derive(Default)]
pub struct InputThreads {
    lines: Vec<(Listener, Option<InputThread>)>,
    devices: (Vec<Listener>, Option<InputThread>),
}

impl InputThreads {
    /// Has the inputs of `panels` listened to, as their configurations now have them.
    pub fn update(&mut self, board: &Arc<Linux>, panels: &[Arc<Panel>]) {
        let having = |has: fn(&PanelConfig) -> bool| -> Vec<Listener> {
            let listeners = panels.iter().map(|panel| (panel.clone(), panel.config()));
            listeners.filter(|(_, config)| has(config)).collect()
        };
        let same_lines = |a: &Listener, b: &Listener| {
            Arc::ptr_eq(&a.0, &b.0) && (&a.1.keys, &a.1.knob) == (&b.1.keys, &b.1.knob)
        };
        let wanted = having(|config| !config.input_pins().is_empty());
        self.lines.retain(|(old, _)| wanted.iter().any(|new| same_lines(old, new)));
        for new in wanted {
            if !self.lines.iter().any(|(old, _)| same_lines(old, &new)) {
                let (board, (panel, config)) = (board.clone(), new.clone());
                let listen = move |stop: &PipeReader| lines::listen(&board, &panel, &config, stop);
                let thread = InputThread::start("keys", listen);
                let thread = thread.inspect_err(|fault| new.0.report_line_fault(Some(fault))).ok();
                self.lines.push((new, thread));
            }
        }

        let same_devices =
            |(a, b): (&Listener, &Listener)| Arc::ptr_eq(&a.0, &b.0) && a.1.input == b.1.input;
        let (wanted, (old, thread)) =
            (having(|config| !config.input.is_empty()), &mut self.devices);
        if wanted.len() != old.len() || !wanted.iter().zip(&*old).all(same_devices) {
            (*old, *thread) = (wanted.clone(), None);
            if !wanted.is_empty() {
                let started =
                    InputThread::start("input", move |stop| devices::listen(&wanted, stop));
                let report = |fault: &Fault| {
                    old.iter().for_each(|(panel, _)| panel.report_device_fault(Some(fault)));
                };
                *thread = started.inspect_err(report).ok();
            }
        }
    }
}

/// It gives its lines or devices back when it is dropped.
struct InputThread {
    /// Closing the pipe ends the thread.
    running: Option<(PipeWriter, JoinHandle<()>)>,
}

impl InputThread {
    fn start(name: &str, listen: impl FnOnce(&PipeReader) + Send + 'static) -> Result<Self, Fault> {
        let running = io::pipe().and_then(|(stop, running)| {
            Ok((running, thread::Builder::new().name(name.into()).spawn(move || listen(&stop))?))
        });
        let no_thread =
            |error| Fault(format!("the keys got no thread: {error}; raise the limit on tasks"));
        Ok(Self { running: Some(running.map_err(no_thread)?) })
    }
}

impl Drop for InputThread {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.running.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}

/// Waits for `deadline` or for one of `inputs`, and tells of each whether it can be read. `None` if
/// the thread is to stop.
fn wait<'a>(
    inputs: impl Iterator<Item = BorrowedFd<'a>>,
    deadline: Option<Moment>,
    stop: &'a PipeReader,
) -> Option<Vec<bool>> {
    let time = deadline
        .and_then(|due| Timespec::try_from(due.saturating_duration_since(clock::now())).ok());
    let mut all: Vec<_> = inputs
        .chain([stop.as_fd()])
        .map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN))
        .collect();
    let _ = poll(&mut all, time.as_ref());
    let mut ready: Vec<bool> = all.iter().map(|fd| !fd.revents().is_empty()).collect();
    (ready.pop() == Some(false)).then_some(ready)
}
