//! Reads each value that is wanted, as often as it asks for.

mod commands;
mod disks;
mod files;
mod machine;
mod network;
mod process;
mod reader;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use machine::{Counts, Machine};
use paneld_core::clock::{Moment, earliest};
use paneld_linux::clock;
use paneld_pages::file::{Origin, Pages, Value};
use paneld_pages::value::{Reading, Readings, Schedule, until_next_tick};
pub use process::reap_orphans;
use reader::{Answer, Reader};
use tokio::sync::Notify;

use super::complaints::Complaints;
use crate::linux::strftime;

/// How often a sensor or the like is looked for that the machine does not have.
const LOOK_FOR_THE_ABSENT: Duration = Duration::from_secs(20);
/// Deadlines that were worked out one after another differ by a little.
const SLACK: Duration = Duration::from_millis(2);

/// What one run or read serves.
#[derive(Default)]
struct Source {
    values: Vec<usize>,
    schedule: Schedule,
    counts: Counts,
    reader: Option<Reader>,
    is_being_read: bool,
    /// When its thread should have answered, unless it has been found to hang.
    answer_due: Option<Moment>,
}

#[derive(Clone, Default)]
struct Entry {
    source: usize,
    /// When its graph is due another point, if it has one.
    next_point: Option<Moment>,
    /// When a followed value goes missing unless a line comes, and what to say then.
    expires: Option<(Moment, String)>,
}

pub struct Sampler {
    pub readings: Readings,
    sources: Vec<Source>,
    entries: Vec<Entry>,
    machine: Machine,
    complaints: Complaints,
    /// A thread has answered.
    pub ready: Arc<Notify>,
}

fn wall_clock() -> Duration {
    SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}

/// The next multiple of `period` on the wall clock.
pub fn next_tick(period: Duration) -> Moment {
    clock::now() + until_next_tick(period, wall_clock())
}

impl Source {
    fn values<'a>(&self, pages: &'a Pages) -> impl Iterator<Item = &'a Value> {
        self.values.iter().map(|value| &pages.values[*value])
    }
}

impl Sampler {
    pub fn new(pages: &Pages) -> Self {
        let (mut sources, mut entries) =
            (Vec::<Source>::new(), vec![Entry::default(); pages.values.len()]);
        for value in pages.used_values() {
            let origin = &pages.values[value].origin;
            let shared = sources
                .iter()
                .position(|source| origin.shares_read_with(&pages.values[source.values[0]].origin));
            entries[value].source = shared.unwrap_or(sources.len());
            sources.extend(shared.is_none().then(Source::default));
            sources[entries[value].source].values.push(value);
        }
        pages.graph_values().for_each(|value| entries[value].next_point = Some(Moment::ZERO));
        let mut readings = Readings::new(&pages.values);
        readings.format_local_time = strftime::format_time;
        Self {
            readings,
            sources,
            entries,
            machine: Machine::default(),
            complaints: Complaints::default(),
            ready: Arc::default(),
        }
    }

    /// For an edited file. A source whose values are all described as before goes on as it was.
    pub fn carried_over(mut self, old: &Pages, pages: &Pages) -> Self {
        let mut new = Self { ready: self.ready, machine: self.machine, ..Self::new(pages) };
        let old_values = old.used_values();
        for source in &mut new.sources {
            let is_same = |before: &Source| before.values(old).eq(source.values(pages));
            let before =
                self.sources.iter().position(is_same).map(|at| self.sources.swap_remove(at));
            for &at in &source.values {
                let value = &pages.values[at];
                let alike =
                    old_values.iter().copied().filter(|was| old.values[*was].reads_like(value));
                let Some(was) = alike.min_by_key(|was| old.values[*was].name != value.name) else {
                    continue;
                };
                new.readings.copy_graph(at, &self.readings, was);
                // Anything else is read again at once, but a followed command may have no line for hours.
                if before.is_some() || value.is_followed() {
                    new.readings.latest[at] = self.readings.latest[was].clone();
                    new.entries[at].expires.clone_from(&self.entries[was].expires);
                }
            }
            if let Some(before) = before {
                *source = Source { values: std::mem::take(&mut source.values), ..before };
            }
        }
        new
    }

    /// Reads those of `wanted` that are due, or has them read. Each has the moment by which it is
    /// needed. Returns when there is more to do.
    pub fn sample(
        &mut self,
        pages: &Pages,
        wanted: impl IntoIterator<Item = (usize, Moment)>,
    ) -> Option<Moment> {
        let now = clock::now();
        let sample = |(value, by): (usize, Moment)| {
            if self.due(pages, value, by).is_some_and(|due| due <= now + SLACK) {
                self.read(pages, value);
            }
            let source = self.entries[value].source;
            if self.sources[source].answer_due.take_if(|due| *due <= now).is_some() {
                self.fail(pages, value, "reading it hangs; check its file or disk");
            }
            if let Some((_, why)) = self.entries[value].expires.take_if(|(at, _)| *at <= now) {
                self.record(pages, value, Err(why));
            }
            let expires = self.entries[value].expires.as_ref().map(|(at, _)| *at);
            earliest([self.due(pages, value, by), self.sources[source].answer_due, expires])
        };
        wanted.into_iter().filter_map(sample).min()
    }

    /// When to begin reading it, unless that has begun.
    fn due(&self, pages: &Pages, value: usize, by: Moment) -> Option<Moment> {
        let (Value { origin, every, .. }, source) =
            (&pages.values[value], &self.sources[self.entries[value].source]);
        let is_absent = self.readings.latest[value] == Reading::Absent;
        let (every, lead) = match origin {
            Origin::Temperature | Origin::UnderVoltage if is_absent => {
                (LOOK_FOR_THE_ABSENT.max(*every), Duration::ZERO)
            }
            Origin::File(_) | Origin::Disk(..) | Origin::Command(_) => {
                (*every, source.schedule.lead())
            }
            // Else it would be the mean since its page last showed.
            origin if origin.is_rate() && !is_absent => (*every, *every * 5 / 4),
            _ => (*every, Duration::ZERO),
        };
        (!source.is_being_read).then(|| source.schedule.due(every).max(by.saturating_sub(lead)))
    }

    /// With all that share its source. A followed command is being read from then on.
    fn read(&mut self, pages: &Pages, at: usize) {
        let (now, value, source) =
            (clock::now(), &pages.values[at], &mut self.sources[self.entries[at].source]);
        let is_stale = |at: &&usize| source.schedule.is_stale(pages.values[**at].every, now);
        let stale: Vec<usize> = source.values.iter().filter(is_stale).copied().collect();
        source.schedule.begin(now, wall_clock());
        let Some(limit) = reader::time_limit(source.values(pages)) else {
            let reading =
                self.machine.read(&value.origin, &mut source.counts).unwrap_or(Reading::Absent);
            return self.record(pages, at, reading.adjusted(value));
        };
        for at in stale {
            self.readings.latest[at] = Reading::Awaited;
        }
        if source.reader.is_none() {
            match Reader::start(source.values(pages).cloned().collect(), self.ready.clone()) {
                Ok(reader) => source.reader = Some(reader),
                Err(error) => return self.fail(pages, at, &format!("it got no thread: {error}")),
            }
        }
        source.reader.iter().for_each(Reader::ask);
        source.is_being_read = true;
        if !value.is_followed() {
            source.answer_due = Some(now + limit);
            return;
        }
        for at in source.values.iter().filter(|at| self.readings.latest[**at] == Reading::Awaited) {
            let Value { timeout, max_age, .. } = pages.values[*at];
            let why = "its command has printed no line for it yet".into();
            self.entries[*at].expires = Some((now + max_age.unwrap_or_default().max(timeout), why));
        }
    }

    /// For when an item's command has run, which may have changed what the menu's values say.
    pub fn note_the_menus_as_outdated(&mut self, pages: &Pages) {
        for value in pages.menu_values() {
            if matches!(pages.values[value].origin, Origin::File(_) | Origin::Command(_)) {
                self.sources[self.entries[value].source].schedule.mark_outdated();
            }
        }
    }

    /// Reads a rate for the second time, which is the first that tells anything.
    pub fn read_again(&mut self, pages: &Pages, value: usize) {
        self.entries[value].next_point = self.entries[value].next_point.and(Some(Moment::ZERO));
        self.read(pages, value);
    }

    /// Stops waiting for a value's first reading.
    pub fn give_up(&mut self, pages: &Pages, value: usize) {
        if let Some((_, why)) = self.entries[value].expires.take() {
            self.record(pages, value, Err(why));
        }
    }

    /// With all that share its source.
    fn fail(&mut self, pages: &Pages, value: usize, why: &str) {
        for value in self.sources[self.entries[value].source].values.clone() {
            self.record(pages, value, Err(why.into()));
        }
    }

    fn record(&mut self, pages: &Pages, at: usize, outcome: Result<Reading, String>) {
        let value = &pages.values[at];
        if let Some(trouble) = pages.warning_for(at, &outcome) {
            self.complaints.say(&value.name, trouble);
        }
        self.readings.latest[at] = outcome.unwrap_or(Reading::Missing);
        // Another value may have its source read more often than this one asks for.
        let soon = 5 * SLACK;
        if let Some(next) =
            self.entries[at].next_point.as_mut().filter(|next| **next <= clock::now() + soon)
        {
            self.readings.add_point(at);
            if !value.is_followed() {
                *next = clock::now() + soon + until_next_tick(value.every, wall_clock() + soon);
            }
        } else {
            self.readings.fill_gap(at);
        }
    }

    /// Takes what the threads have answered.
    pub fn receive(&mut self, pages: &Pages) {
        for at in 0..self.sources.len() {
            let source = &mut self.sources[at];
            let answers = source.reader.as_ref().map(Reader::take_answers).unwrap_or_default();
            let is_followed = pages.values[source.values[0]].is_followed();
            if !is_followed && !answers.is_empty() {
                let good_until = |(_, answer): &(_, Answer)| {
                    if let Answer::Read(_, until) = answer { *until } else { None }
                };
                let has_failed =
                    answers.iter().any(|(_, answer)| !matches!(answer, Answer::Read(Ok(_), _)));
                source.schedule.end(
                    clock::now(),
                    has_failed,
                    answers.iter().filter_map(good_until).min(),
                );
                (source.is_being_read, source.answer_due) = (false, None);
            }
            for (place, answer) in answers {
                self.take(pages, self.sources[at].values[place], answer, is_followed);
            }
        }
    }

    fn take(&mut self, pages: &Pages, value: usize, answer: Answer, is_followed: bool) {
        let expires = &mut self.entries[value].expires;
        match (answer, &self.readings.latest[value]) {
            (Answer::Read(outcome, good_until), _) => {
                let why =
                    || "its last line is older than its `max_age`; check what sends it".into();
                *expires =
                    good_until.filter(|_| is_followed && outcome.is_ok()).map(|at| (at, why()));
                self.record(pages, value, outcome);
            }
            (Answer::PassedOver(why), Reading::Awaited) => {
                if let Some((_, reason)) = expires {
                    reason.clone_from(&why);
                }
            }
            (Answer::PassedOver(why), Reading::Missing) => self.record(pages, value, Err(why)),
            (Answer::PassedOver(_) | Answer::NotYet, _) => {}
        }
    }
}
