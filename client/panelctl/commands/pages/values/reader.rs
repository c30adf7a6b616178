//! Whatever can hang is read by a thread of its own: a file, a disk or a command.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;
use std::{io, thread};

use paneld_core::clock::Moment;
use paneld_pages::file::{Origin, Value};
use paneld_pages::value::Reading;
use tokio::sync::Notify;

use super::files::ValueFile;
use super::process::Stopper;
use super::{commands, disks};

/// For a file or a disk, which cannot be stopped, but can be given up on.
const TIME_LIMIT: Duration = Duration::from_secs(3);

pub enum Answer {
    /// Or why it could not be, and when that gets too old.
    Read(Result<Reading, String>, Option<Moment>),
    /// The file is being written, so the last reading stays.
    NotYet,
    /// A followed line does not speak of this value, for this reason.
    PassedOver(String),
}

/// It holds only the latest answer for each value, so a flood takes no memory.
pub struct Mailbox {
    answers: Mutex<Vec<Option<Answer>>>,
    ready: Arc<Notify>,
    pub stopper: Stopper,
}

impl Mailbox {
    /// One for each value, in their order.
    pub fn post(&self, answers: impl Iterator<Item = Option<Answer>>) {
        let mut waiting = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        for (waiting, answer) in waiting.iter_mut().zip(answers) {
            let says_less = waiting.is_some() && matches!(answer, Some(Answer::PassedOver(_)));
            if answer.is_some() && !says_less {
                *waiting = answer;
                self.ready.notify_one();
            }
        }
    }
}

/// Dropping it ends its command and its thread.
pub struct Reader {
    ask: mpsc::Sender<()>,
    mailbox: Arc<Mailbox>,
}

/// How long it may take to read these values, which share their origin. `None` if that needs no thread.
pub fn time_limit<'a>(values: impl Iterator<Item = &'a Value>) -> Option<Duration> {
    let limit = |value: &Value| match value.origin {
        Origin::File(_) | Origin::Disk(..) => Some(TIME_LIMIT),
        // It is stopped before that.
        Origin::Command(_) | Origin::Follow(_) => Some(value.timeout + Duration::from_secs(1)),
        _ => None,
    };
    values.filter_map(limit).max()
}

impl Reader {
    /// For values that share their origin. `ready` is told of each answer.
    pub fn start(values: Vec<Value>, ready: Arc<Notify>) -> io::Result<Self> {
        let answers = Mutex::new(values.iter().map(|_| None).collect());
        let mailbox = Arc::new(Mailbox { answers, ready, stopper: Stopper::default() });
        let ((ask, asked), own) = (mpsc::channel(), mailbox.clone());
        thread::Builder::new().spawn(move || serve(&values, &own, &asked))?;
        Ok(Self { ask, mailbox })
    }

    pub fn ask(&self) {
        let _ = self.ask.send(());
    }

    /// Those that have come, each with its value's place among this reader's.
    pub fn take_answers(&self) -> Vec<(usize, Answer)> {
        let mut waiting = self.mailbox.answers.lock().unwrap_or_else(PoisonError::into_inner);
        waiting
            .iter_mut()
            .enumerate()
            .filter_map(|(at, answer)| Some((at, answer.take()?)))
            .collect()
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.mailbox.stopper.stop();
    }
}

fn serve(values: &[Value], mailbox: &Mailbox, asked: &mpsc::Receiver<()>) {
    let mut file = ValueFile::default();
    while asked.recv().is_ok() {
        let answers = match &values[0].origin {
            Origin::File(path) => file.read(path, values),
            Origin::Disk(disk, _) => disks::read(disk, values),
            Origin::Command(words) => commands::run(words, values, &mailbox.stopper),
            Origin::Follow(words) => return commands::follow(words, values, mailbox, asked),
            _ => return,
        };
        mailbox.post(answers.into_iter().map(Some));
    }
}
