//! The thread that reads one panel's keys and knob from their GPIO lines.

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

use super::Wakeup;
use crate::linux::Linux;
use crate::panel::{Origin, Panel};

/// The delay before the first retry of a GPIO line that has failed, is busy or chatters (changes
/// faster than a hand could make it). It doubles with each further failure.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(500);
/// The upper limit of the delay before a line is retried.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(8);
/// The time that a pull-up or pull-down resistor is given to bring a newly claimed line to its
/// level.
const PULL_SETTLE_TIME: Duration = Duration::from_millis(1);

/// The configuration of a key or a knob, together with the state machine that decodes its edges.
enum InputKind<'a> {
    /// A key, which has one line.
    Key(&'a Key, Debouncer),
    /// A rotary encoder, which has two lines.
    Knob(&'a Knob, KnobDecoder),
}

/// A key or a knob, with its GPIO lines and its retry state.
struct GpioInput<'a> {
    kind: InputKind<'a>,
    /// The claimed lines, in the order of `pins`. Either all are claimed, or this is empty.
    lines: Vec<KeyLine>,
    /// True if the last wait found edge events pending on any of `lines`.
    has_edges: bool,
    /// The timer that delays claiming the lines again after a failure.
    backoff: Backoff,
    /// The failure for which the lines were released, until they are claimed again. It is `None`
    /// while they work, and before the first claim.
    fault: Option<Fault>,
}

/// Runs the thread that reads the GPIO keys and knob in `config` and passes their events to
/// `panel`, until the `stop` pipe is closed.
///
/// A key or knob that fails is reported as the panel's fault and retried later, while the others
/// keep working.
pub fn listen(board: &Linux, panel: &Panel, config: &PanelConfig, stop: &PipeReader) {
    let mut inputs = Vec::new();
    for key in &config.keys {
        inputs.push(GpioInput::new(InputKind::Key(key, Debouncer::default())));
    }
    if let Some(knob) = &config.knob {
        let decoder = KnobDecoder::new(knob.detent_edges, [false; 2]);
        inputs.push(GpioInput::new(InputKind::Knob(knob, decoder)));
    }

    loop {
        for input in &mut inputs {
            if let Err(fault) = input.step(board, panel) {
                input.release_lines(panel);
                input.backoff.fail(clock::now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
                input.fault = Some(fault);
            }
        }
        panel.report_line_fault(inputs.iter().find_map(|input| input.fault.as_ref()));

        let fds = inputs.iter().flat_map(|input| &input.lines).map(KeyLine::as_fd);
        let deadline = inputs.iter().filter_map(GpioInput::deadline).min();
        let Wakeup::Ready(ready) = super::wait(fds, deadline, stop) else { break };
        // `ready` has one entry for each line, in the order of `inputs`.
        let mut start = 0;
        for input in &mut inputs {
            let end = start + input.lines.len();
            input.has_edges = ready[start..end].contains(&true);
            start = end;
        }
    }

    for input in &mut inputs {
        input.release_lines(panel);
    }
    panel.report_line_fault(None);
}

impl<'a> GpioInput<'a> {
    /// Creates an input whose lines are not claimed yet. The first `step` claims them.
    fn new(kind: InputKind<'a>) -> Self {
        Self { kind, lines: Vec::new(), has_edges: false, backoff: Backoff::default(), fault: None }
    }

    /// Returns the configured pins: one for a key, and two for a knob.
    fn pins(&self) -> &'a [Located<Pin>] {
        match self.kind {
            InputKind::Key(key, _) => std::slice::from_ref(&key.pin),
            InputKind::Knob(knob, _) => &knob.pins,
        }
    }

    /// Returns the time at which `step` has to run even without an edge: the retry time if the
    /// lines are released, and otherwise the decoder's next timeout. Returns `None` if there is
    /// none.
    fn deadline(&self) -> Option<Moment> {
        if self.lines.is_empty() {
            // Passing `Moment::ZERO` gives the retry time even if that has already passed.
            return self.backoff.pending_retry(Moment::ZERO);
        }
        match &self.kind {
            InputKind::Key(_, debouncer) => debouncer.deadline(),
            InputKind::Knob(_, decoder) => decoder.deadline(),
        }
    }

    /// Decodes the pending edges, and passes the resulting key events to `panel`. If the lines are
    /// not claimed, it claims them instead, once the retry delay has passed.
    ///
    /// Returns an error if a line cannot be claimed or read, or if it chatters (changes faster than
    /// a hand could make it).
    fn step(&mut self, board: &Linux, panel: &Panel) -> Result<(), Fault> {
        let now = clock::now();
        if self.lines.is_empty() {
            if self.backoff.pending_retry(now).is_none() {
                self.claim_lines(board)?;
            }
            return Ok(());
        }
        // Edges are read at a deadline too, because a contact has settled only if it has had no
        // edge since the deadline was set.
        let is_due = self.deadline().is_some_and(|due| due <= now);
        let mut edges =
            if self.has_edges || is_due { gpio::take_edges(&self.lines)? } else { Vec::new() };
        let chatters = match &mut self.kind {
            InputKind::Key(key, debouncer) => {
                if !edges.is_empty() {
                    debouncer.record_edges(edges.len(), now);
                }
                if let Some(action) = debouncer.step(now, || self.lines[0].is_down())? {
                    panel.on_key(&key.name, action, Origin::Hardware);
                }
                debouncer.is_chattering()
            }
            InputKind::Knob(_, decoder) => {
                for detent in decoder.step(&mut edges, now) {
                    panel.press_and_release(detent.name(), false, Origin::Hardware);
                }
                decoder.is_chattering()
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

    /// Claims the GPIO lines, resets the decoder to their current levels, and clears the fault. It
    /// sleeps for `PULL_SETTLE_TIME`.
    fn claim_lines(&mut self, board: &Linux) -> Result<(), Fault> {
        self.lines =
            self.pins().iter().map(|pin| board.claim_key_line(pin)).collect::<Result<_, _>>()?;
        thread::sleep(PULL_SETTLE_TIME);
        // Discard the edges that happened while the lines settled.
        gpio::take_edges(&self.lines)?;
        match &mut self.kind {
            // An ordinary key that is down from the start may be stuck, and is ignored. For
            // `presence`, somebody who is there from the start counts, so its debouncer starts as
            // released and is made to read the line.
            InputKind::Key(key, debouncer) if key.name == PRESENCE => {
                *debouncer = Debouncer::new(false);
                debouncer.record_edges(0, clock::now());
            }
            InputKind::Key(_, debouncer) => *debouncer = Debouncer::new(self.lines[0].is_down()?),
            InputKind::Knob(knob, decoder) => {
                let closed = [self.lines[0].is_down()?, self.lines[1].is_down()?];
                *decoder = KnobDecoder::new(knob.detent_edges, closed);
            }
        }
        self.fault = None;
        Ok(())
    }

    /// Releases the GPIO lines, which also stops their interrupts. If a key is held, its release is
    /// sent to `panel`.
    fn release_lines(&mut self, panel: &Panel) {
        self.lines.clear();
        let InputKind::Key(key, debouncer) = &mut self.kind else { return };
        if let Some(action) = debouncer.release() {
            panel.on_key(&key.name, action, Origin::Hardware);
        }
    }
}
