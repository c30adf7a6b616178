//! The commands of menu items and keys: which are running, and whose turn it is.

use std::collections::VecDeque;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::keys::Meaning;

use crate::file::Command;

/// For one key, or for the knob.
pub const MAX_WAITING: usize = 64;
/// A key's command holds up those of other keys for so long, and its own key's to its end.
const MAX_BLOCKING_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    /// The item's text, or the press.
    pub title: String,
    pub command: Command,
    /// It becomes the command's last word.
    pub number: Option<String>,
    /// `None` for a menu's item.
    pub key: Option<String>,
    /// The panel says when it is done, and not only when it fails.
    pub shows_success: bool,
}

impl Job {
    /// Both ways of a knob share a queue, so that their order is kept.
    fn shares_queue_with(&self, other: &Self) -> bool {
        let is_knob_job = |job: &Self| {
            Meaning::OF_A_KNOB.iter().any(|way| job.key.as_deref() == Some(way.name()))
        };
        self.key == other.key || is_knob_job(self) && is_knob_job(other)
    }
}

#[derive(Default)]
pub struct Jobs {
    waiting: VecDeque<Job>,
    /// With when each began.
    running: Vec<(Job, Moment)>,
}

impl Jobs {
    /// Tells whether there was room for it.
    pub fn add(&mut self, job: Job) -> bool {
        let has_room =
            self.waiting.iter().filter(|other| other.shares_queue_with(&job)).count() < MAX_WAITING;
        self.waiting.extend(has_room.then_some(job));
        has_room
    }

    /// Whether a menu's item has started this command, and it has not ended.
    pub fn is_running(&self, command: &Command) -> bool {
        let mut all = self.running.iter().map(|(job, _)| job).chain(&self.waiting);
        all.any(|job| job.key.is_none() && job.command.words == command.words)
    }

    /// When a waiting job may begin, if that is not only after another has ended.
    fn turn_of(&self, job: &Job) -> Option<Moment> {
        let mut of_keys =
            self.running.iter().filter(|(other, _)| job.key.is_some() && other.key.is_some());
        of_keys.try_fold(Moment::ZERO, |turn, (other, began)| {
            (!other.shares_queue_with(job)).then(|| turn.max(*began + MAX_BLOCKING_TIME))
        })
    }

    /// One whose turn has come. From now on it counts as running.
    pub fn take(&mut self, now: Moment) -> Option<Job> {
        let at = self
            .waiting
            .iter()
            .position(|job| self.turn_of(job).is_some_and(|turn| turn <= now))?;
        self.waiting.remove(at).inspect(|job| self.running.push((job.clone(), now)))
    }

    pub fn next_turn(&self) -> Option<Moment> {
        self.waiting.iter().filter_map(|job| self.turn_of(job)).min()
    }

    pub fn end(&mut self, job: &Job) {
        self.running.retain(|(running, _)| running != job);
    }
}
