//! A panel's keys and knob, on GPIO lines.

use std::io::PipeReader;
use std::os::fd::AsFd;
use std::thread;
use std::time::Duration;

use paneld_config::{Key, Knob, Located, PanelConfig, Pin};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};
use paneld_core::input::keys::{Debouncer, PRESENCE};
use paneld_core::input::knob::KnobDecoder;
use paneld_linux::clock;
use paneld_linux::gpio::{self, KeyLine};

use crate::linux::Linux;
use crate::panel::{Origin, Panel};

/// A line that has failed, is busy or chatters is tried again after a pause within these.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(500);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(8);
/// A pull takes a moment to bring a wire to its level.
const PULL_SETTLE_TIME: Duration = Duration::from_millis(1);

enum Part<'a> {
    Key(&'a Key, Debouncer),
    Knob(&'a Knob, KnobDecoder),
}

/// A key or a knob, and its lines.
struct Wired<'a> {
    part: Part<'a>,
    /// All of them, or none.
    lines: Vec<KeyLine>,
    has_edges: bool,
    backoff: Backoff,
    fault: Option<Fault>,
}

pub fn listen(board: &Linux, panel: &Panel, config: &PanelConfig, stop: &PipeReader) {
    let keys = config.keys.iter().map(|key| Part::Key(key, Debouncer::default()));
    let knob = config
        .knob
        .iter()
        .map(|knob| Part::Knob(knob, KnobDecoder::new(knob.detent_edges, [false; 2])));
    let mut parts: Vec<Wired<'_>> = keys.chain(knob).map(Wired::new).collect();
    loop {
        for wired in &mut parts {
            if let Err(fault) = wired.step(board, panel) {
                wired.give_up(panel);
                wired.backoff.fail(clock::now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
                wired.fault = Some(fault);
            }
        }
        panel.report_line_fault(parts.iter().find_map(|wired| wired.fault.as_ref()));

        let lines = parts.iter().flat_map(|wired| &wired.lines).map(KeyLine::as_fd);
        let due = parts.iter().filter_map(Wired::deadline).min();
        let Some(ready) = super::wait(lines, due, stop) else { break };
        let mut ready = ready.into_iter();
        for wired in &mut parts {
            wired.has_edges = ready.by_ref().take(wired.lines.len()).filter(|is| *is).count() > 0;
        }
    }
    parts.iter_mut().for_each(|wired| wired.give_up(panel));
    panel.report_line_fault(None);
}

impl<'a> Wired<'a> {
    fn new(part: Part<'a>) -> Self {
        Self { part, lines: Vec::new(), has_edges: false, backoff: Backoff::default(), fault: None }
    }

    fn pins(&self) -> &'a [Located<Pin>] {
        match self.part {
            Part::Key(key, _) => std::slice::from_ref(&key.pin),
            Part::Knob(knob, _) => &knob.pins,
        }
    }

    fn deadline(&self) -> Option<Moment> {
        match &self.part {
            _ if self.lines.is_empty() => self.backoff.waits_until(Moment::ZERO),
            Part::Key(_, debouncer) => debouncer.deadline(),
            Part::Knob(_, decoder) => decoder.deadline(),
        }
    }

    fn step(&mut self, board: &Linux, panel: &Panel) -> Result<(), Fault> {
        let now = clock::now();
        if self.lines.is_empty() {
            return if self.backoff.waits_until(now).is_none() { self.take(board) } else { Ok(()) };
        }
        // A deadline is met only by a contact that has had no edge since.
        let is_due = self.deadline().is_some_and(|due| due <= now);
        let mut edges =
            if self.has_edges || is_due { gpio::take_edges(&self.lines)? } else { Vec::new() };
        let chatters = match &mut self.part {
            Part::Key(key, debouncer) => {
                if !edges.is_empty() {
                    debouncer.note_edges(edges.len(), now);
                }
                if let Some(action) = debouncer.step(now, || self.lines[0].is_down())? {
                    panel.key(&key.name, action, Origin::Switch);
                }
                debouncer.chatters()
            }
            Part::Knob(_, decoder) => {
                for detent in decoder.step(&mut edges, now) {
                    panel.press(detent.name(), false, Origin::Switch);
                }
                decoder.chatters()
            }
        };
        if chatters {
            let pins: Vec<_> = self.pins().iter().map(|pin| pin.to_string()).collect();
            return Err(self.pins()[0].place.fault(format!(
                "{} chatters, so it is ignored for a while; check its switch and wire",
                pins.join(" or ")
            )));
        }
        Ok(())
    }

    fn take(&mut self, board: &Linux) -> Result<(), Fault> {
        self.lines = self.pins().iter().map(|pin| board.key(pin)).collect::<Result<_, _>>()?;
        thread::sleep(PULL_SETTLE_TIME);
        gpio::take_edges(&self.lines)?;
        match &mut self.part {
            // Unlike a stuck key, somebody who is there from the start counts.
            Part::Key(key, debouncer) if key.name == PRESENCE => {
                *debouncer = Debouncer::new(false);
                debouncer.note_edges(0, clock::now());
            }
            Part::Key(_, debouncer) => *debouncer = Debouncer::new(self.lines[0].is_down()?),
            Part::Knob(knob, decoder) => {
                let closed = [self.lines[0].is_down()?, self.lines[1].is_down()?];
                *decoder = KnobDecoder::new(knob.detent_edges, closed);
            }
        }
        self.fault = None;
        Ok(())
    }

    /// Letting a line go also ends its interrupts.
    fn give_up(&mut self, panel: &Panel) {
        self.lines.clear();
        if let Part::Key(key, debouncer) = &mut self.part {
            debouncer.let_go().inspect(|action| panel.key(&key.name, *action, Origin::Switch));
        }
    }
}
