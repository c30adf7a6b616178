//! The thread that listens to a panel's keys. It has nothing else to do, so no line can delay a frame.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use paneld_config::Key;
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};
use paneld_core::keys::Debouncer;
use paneld_linux::clock;
use paneld_linux::gpio::KeyLine;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::linux::Linux;
use crate::panel::{Origin, Panel};

/// A line that has failed, is busy or chatters is tried again after a pause within these.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(8);
/// A pull takes a moment to bring a wire to its level.
const PULL_TIME: Duration = Duration::from_millis(1);

/// It gives its lines back when it is dropped.
pub struct KeyThread {
    /// Closing the pipe ends the thread.
    running: Option<(PipeWriter, JoinHandle<()>)>,
}

impl KeyThread {
    pub fn start(board: Arc<Linux>, panel: Arc<Panel>, keys: Vec<Key>) -> io::Result<Self> {
        let (stop, running) = io::pipe()?;
        let thread = thread::Builder::new()
            .name("keys".into())
            .spawn(move || listen(&board, &panel, keys, &stop))?;
        Ok(Self { running: Some((running, thread)) })
    }
}

impl Drop for KeyThread {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.running.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}

struct Switch {
    key: Key,
    line: Option<KeyLine>,
    debouncer: Debouncer,
    backoff: Backoff,
    fault: Option<Fault>,
}

fn listen(board: &Linux, panel: &Panel, keys: Vec<Key>, stop: &PipeReader) {
    let switch = |key| Switch {
        key,
        line: None,
        debouncer: Debouncer::default(),
        backoff: Backoff::default(),
        fault: None,
    };
    let mut switches: Vec<Switch> = keys.into_iter().map(switch).collect();
    let mut has_edges = vec![false; switches.len()];
    loop {
        for (switch, has_edges) in switches.iter_mut().zip(has_edges) {
            if let Err(fault) = switch.step(board, panel, has_edges) {
                switch.give_up(panel);
                switch.backoff.fail(clock::now(), FIRST_RETRY, LONGEST_RETRY);
                switch.fault = Some(fault);
            }
        }
        panel.report_key_fault(switches.iter().find_map(|switch| switch.fault.as_ref()));

        let due = switches.iter().filter_map(Switch::deadline).min();
        let wait = due.and_then(|due| Timespec::try_from(due.saturating_sub(clock::now())).ok());
        // A switch without a line has the pipe in its place.
        let lines =
            switches.iter().map(|switch| switch.line.as_ref().map_or(stop.as_fd(), KeyLine::as_fd));
        let mut ready: Vec<_> = lines
            .chain([stop.as_fd()])
            .map(|fd| PollFd::from_borrowed_fd(fd, PollFlags::IN))
            .collect();
        let _ = poll(&mut ready, wait.as_ref());
        has_edges = ready.iter().map(|fd| !fd.revents().is_empty()).collect();
        if has_edges.pop() == Some(true) {
            switches.iter_mut().for_each(|switch| switch.give_up(panel));
            return panel.report_key_fault(None);
        }
    }
}

impl Switch {
    fn deadline(&self) -> Option<Moment> {
        match self.line {
            Some(_) => self.debouncer.deadline(),
            None => self.backoff.waits_until(Moment::ZERO),
        }
    }

    fn step(&mut self, board: &Linux, panel: &Panel, has_edges: bool) -> Result<(), Fault> {
        let now = clock::now();
        let Some(line) = &self.line else {
            if self.backoff.waits_until(now).is_none() {
                let line = board.key(&self.key.pin)?;
                thread::sleep(PULL_TIME);
                (self.debouncer, self.fault) = (Debouncer::new(line.is_down()?), None);
                self.line = Some(line);
            }
            return Ok(());
        };
        if has_edges {
            self.debouncer.note_edges(line.take_edges()?, now);
        }
        if let Some(action) = self.debouncer.step(now, || line.is_down())? {
            panel.key(&self.key.name, action, Origin::Switch);
        }
        if self.debouncer.chatters() {
            let pin = &self.key.pin;
            return Err(pin.place.fault(format!(
                "{} chatters, so it is ignored for a while; check its switch and wire",
                pin.value
            )));
        }
        Ok(())
    }

    /// Letting the line go also ends its interrupts.
    fn give_up(&mut self, panel: &Panel) {
        self.line = None;
        self.debouncer
            .let_go()
            .inspect(|action| panel.key(&self.key.name, *action, Origin::Switch));
    }
}
