//! Reads each value that is wanted, as often as it asks for.

use std::sync::mpsc as blocking;
use std::thread;
use std::time::{Duration, SystemTime};

use paneld_core::clock::Moment;
use paneld_linux::clock;
use paneld_pages::file::{Origin, Value};
use paneld_pages::{PLACEHOLDER, Reading, Readings};
use tokio::sync::mpsc;

use super::files_and_commands;
use super::machine::{Counts, Machine};
use super::network::Network;
use crate::warn;

type Answer = (usize, Result<Reading, String>);

/// How often a sensor or the like is looked for that the machine does not have.
const LOOK_FOR_THE_ABSENT: Duration = Duration::from_secs(20);

struct Entry {
    value: Value,
    due: Moment,
    counts: Counts,
    /// Asks its thread, once it has one.
    ask: Option<blocking::Sender<()>>,
    /// When its thread should have answered, while that is reading.
    answer_due: Option<Moment>,
    was_read: bool,
    has_complained: bool,
}

pub struct Sampler {
    pub readings: Readings,
    entries: Vec<Entry>,
    machine: Machine,
    network: Network,
    answers: (mpsc::UnboundedSender<Answer>, mpsc::UnboundedReceiver<Answer>),
}

/// The next multiple of `period` on the wall clock. So all that is due is done in one waking, just
/// as the clock's own figures change.
pub fn next_tick(period: Duration) -> Moment {
    let wall = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    clock::now() + period - Duration::from_nanos((wall.as_nanos() % period.as_nanos()) as u64)
}

impl Sampler {
    pub fn new(values: &[Value]) -> Self {
        let entry = |value: &Value| Entry {
            value: value.clone(),
            due: Moment::ZERO,
            counts: None,
            ask: None,
            answer_due: None,
            was_read: false,
            has_complained: false,
        };
        Self {
            readings: Readings::new(values.len()),
            entries: values.iter().map(entry).collect(),
            machine: Machine::default(),
            network: Network::default(),
            answers: mpsc::unbounded_channel(),
        }
    }

    /// Reads those of `wanted` that are due, or has them read. Returns when the next is.
    pub fn sample(&mut self, wanted: impl Iterator<Item = usize>) -> Option<Moment> {
        // Deadlines that were worked out one after another differ by a little.
        let soon = clock::now() + Duration::from_millis(2);
        wanted
            .map(|at| {
                if self.entries[at].due <= soon {
                    self.read(at);
                }
                self.entries[at].due
            })
            .min()
    }

    pub fn read(&mut self, at: usize) {
        let (now, entry) = (clock::now(), &mut self.entries[at]);
        let every = entry.value.every;
        entry.due = Some(next_tick(every))
            .filter(|due| *due > now + every / 4)
            .unwrap_or(next_tick(every) + every);
        match (files_and_commands::time_limit(&entry.value.origin), entry.answer_due) {
            (None, _) => {
                let reading = self.built_in(at).unwrap_or(Reading::Absent);
                if reading == Reading::Absent
                    && matches!(
                        self.entries[at].value.origin,
                        Origin::Temperature | Origin::UnderVoltage
                    )
                {
                    self.entries[at].due = next_tick(LOOK_FOR_THE_ABSENT);
                }
                self.record(at, Ok(reading));
            }
            (Some(_), Some(due)) if due <= now => {
                self.record(at, Err("reading it hangs; check its file or disk".into()))
            }
            (Some(_), Some(_)) => {}
            (Some(limit), None) => {
                entry.answer_due = Some(now + limit);
                let (origin, answers) = (&entry.value.origin, &self.answers.0);
                let _ = entry
                    .ask
                    .get_or_insert_with(|| reader(at, origin.clone(), answers.clone()))
                    .send(());
            }
        }
    }

    fn built_in(&mut self, at: usize) -> Option<Reading> {
        let (Entry { value, counts, .. }, machine) = (&mut self.entries[at], &mut self.machine);
        match &value.origin {
            Origin::Host => Some(machine.host()),
            Origin::Address(interface) => self.network.address(interface.as_deref()),
            Origin::Interface => self.network.interface().map(Reading::text),
            Origin::Traffic(interface, way) => {
                self.network.traffic(interface.as_deref(), *way, &mut machine.files, counts)
            }
            Origin::Cpu => machine.cpu(counts),
            Origin::Load => machine.load(),
            Origin::Memory(share) => machine.memory(*share),
            Origin::Temperature => machine.temperature(),
            Origin::UnderVoltage => machine.under_voltage(),
            Origin::Uptime => machine.uptime(),
            Origin::Clock(_) | Origin::Disk(..) | Origin::File(_) | Origin::Command(..) => None,
        }
    }

    fn record(&mut self, at: usize, outcome: Result<Reading, String>) {
        let entry = &mut self.entries[at];
        let not_a_number = || "it is not a number, so it cannot be scaled or rounded".to_owned();
        let reading =
            outcome.and_then(|reading| reading.adjusted(&entry.value).ok_or_else(not_a_number));
        if let Some(why) = reading.as_ref().err().filter(|_| !entry.has_complained) {
            warn(format!("the value {} shows as {PLACEHOLDER}: {why}", entry.value.name));
            entry.has_complained = true;
        }
        entry.was_read = true;
        self.readings.record(at, reading.unwrap_or_default());
    }

    /// Waits until a thread has answered. It may be cancelled.
    pub async fn receive(&mut self) {
        if let Some((at, outcome)) = self.answers.1.recv().await {
            self.entries[at].answer_due = None;
            self.record(at, outcome);
        }
    }

    /// When the first answer for any of these is due, if one is still awaited.
    pub fn first_answers_due(&self, values: impl Iterator<Item = usize>) -> Option<Moment> {
        values
            .map(|at| &self.entries[at])
            .filter(|entry| !entry.was_read)
            .filter_map(|entry| entry.answer_due)
            .max()
    }
}

/// A thread that reads once for each time that it is asked, and ends with its asker.
fn reader(
    at: usize,
    origin: Origin,
    answers: mpsc::UnboundedSender<Answer>,
) -> blocking::Sender<()> {
    let (ask, asked) = blocking::channel();
    let failed = answers.clone();
    let work = move || {
        asked.iter().for_each(|()| _ = answers.send((at, files_and_commands::read(&origin))))
    };
    if let Err(error) = thread::Builder::new().spawn(work) {
        let _ = failed.send((at, Err(format!("it got no thread: {error}"))));
    }
    ask
}
