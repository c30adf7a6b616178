//! Queues the commands of menu items and keys, and decides when each may start.

use std::collections::VecDeque;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Meaning;

use crate::file::Command;

/// The maximum number of jobs that can wait in one queue: a key's, the knob's or the menu's.
/// Further jobs are dropped.
pub const MAX_WAITING: usize = 64;
/// The longest time that a key's command delays the commands of other keys. Commands of the same
/// key wait until it ends.
const MAX_BLOCKING_TIME: Duration = Duration::from_secs(2);

/// One requested run of a menu item's or a key's command.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    /// The name to report the job under: the menu item's text, or the key press.
    pub title: String,
    pub command: Command,
    /// The number chosen in the menu, which is appended as the command's last argument.
    pub number: Option<String>,
    /// The name of the key that started the job, or `None` for a menu item.
    pub key: Option<String>,
    /// True if the panel reports success as well as failure, and false if it reports only failure.
    pub shows_success: bool,
}

impl Job {
    /// Returns true if both jobs belong to the same queue. Each key has a queue, and all menu items
    /// share one. The two directions of a knob share one, so that their order is kept.
    fn shares_queue_with(&self, other: &Self) -> bool {
        let is_knob_job = |job: &Self| {
            Meaning::KNOB_TURNS.iter().any(|way| job.key.as_deref() == Some(way.name()))
        };
        self.key == other.key || is_knob_job(self) && is_knob_job(other)
    }
}

/// The jobs that are waiting or running. The caller spawns the processes.
#[derive(Default)]
pub struct Jobs {
    /// The jobs of all queues that have not started, oldest first.
    waiting: VecDeque<Job>,
    /// The running jobs, each with its start time.
    running: Vec<(Job, Moment)>,
}

impl Jobs {
    /// Queues `job` and returns true, or drops it and returns false if `MAX_WAITING` jobs of the
    /// same key, knob or menu are already waiting.
    pub fn add(&mut self, job: Job) -> bool {
        let has_room =
            self.waiting.iter().filter(|other| other.shares_queue_with(&job)).count() < MAX_WAITING;
        if has_room {
            self.waiting.push_back(job);
        }
        has_room
    }

    /// Returns true if a menu item's job with this command line is waiting or running.
    pub fn is_running(&self, command: &Command) -> bool {
        let mut all = self.running.iter().map(|(job, _)| job).chain(&self.waiting);
        all.any(|job| job.key.is_none() && job.command.words == command.words)
    }

    /// Returns the earliest time at which a waiting job may start, or `None` if a job of the same
    /// key or knob must end first. A menu item's job may always start at once.
    fn turn_of(&self, job: &Job) -> Option<Moment> {
        let mut of_keys =
            self.running.iter().filter(|(other, _)| job.key.is_some() && other.key.is_some());
        of_keys.try_fold(Moment::ZERO, |turn, (other, began)| {
            (!other.shares_queue_with(job)).then(|| turn.max(*began + MAX_BLOCKING_TIME))
        })
    }

    /// Returns the first waiting job that may start `now`, and records it as running.
    pub fn take(&mut self, now: Moment) -> Option<Job> {
        let at = self
            .waiting
            .iter()
            .position(|job| self.turn_of(job).is_some_and(|turn| turn <= now))?;
        self.waiting.remove(at).inspect(|job| self.running.push((job.clone(), now)))
    }

    /// Returns the earliest time at which a waiting job may start, or `None` if no job is waiting
    /// or none can start before a running job ends.
    pub fn next_turn(&self) -> Option<Moment> {
        self.waiting.iter().filter_map(|job| self.turn_of(job)).min()
    }

    /// Records that `job` has ended, and with it any identical running job.
    pub fn end(&mut self, job: &Job) {
        self.running.retain(|(running, _)| running != job);
    }
}
