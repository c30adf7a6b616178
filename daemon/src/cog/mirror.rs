//! A COG's thread: it keeps the glass equal to the scene, and the scene to the source.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_config::{CogConfig, LightConfig};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment, earliest};
use paneld_core::cog::{Driver, Look, Outcome, Pacer};
use paneld_core::picture::Picture;

use super::backlight::Backlight;
use super::canvas::Canvas;
use super::power_down::switch_off;
use super::source_reader::SourceReader;
use super::start_line_file::StartLineFile;
use crate::board::{self, Board};
use crate::idle_timer::IdleTimer;
use crate::panel::{Panel, State, Wishes};

const FIRST_RETRY_DELAY: Duration = Duration::from_millis(20);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(2);
/// After this many failures in a row the devices may have been replaced, and are opened again.
const FAILURES_BEFORE_REOPENING: u32 = 8;

/// The built-in framebuffer's path, the source's reader, and the file for the start line.
pub type CogFiles = (PathBuf, SourceReader, StartLineFile);

pub struct Mirror<'a, B: Board> {
    board: &'a B,
    panel: &'a Panel,
    cog: CogConfig,
    /// Where the built-in framebuffer is, if that is the source.
    framebuffer: PathBuf,
    source_reader: SourceReader,
    canvas: Canvas,
    driver: Option<Driver>,
    /// The last process crashed and left the controller running.
    resumed: bool,
    start_line_file: StartLineFile,
    light: Backlight<'a, B>,
    pacer: Pacer,
    /// The wishes as of the last step.
    wishes: Wishes,
    /// Whether the glass is on, if that is known.
    on: Option<bool>,
    /// Since when the glass has been behind the scene.
    stale_since: Option<Moment>,
    next_repair: Option<Moment>,
    /// What the glass was last told.
    look: Look,
    idle_timer: IdleTimer,
    /// Nothing could be seen at the last step, so nothing was sent.
    was_dark: bool,
    backoff: Backoff,
    fault: Option<Fault>,
}

impl<'a, B: Board> Mirror<'a, B> {
    /// `source_reader` is made by the caller, so that the file exists before this thread runs.
    pub fn new(
        board: &'a B,
        panel: &'a Panel,
        cog: &CogConfig,
        light: &'a LightConfig,
        (framebuffer, source_reader, start_line_file): CogFiles,
        resumed: bool,
    ) -> Self {
        // A reload may have come since `cog` was read.
        let wishes = Wishes { reloads: 0, ..panel.wishes() };
        panel.scene().set_shift(cog.shift, board.now());
        Self {
            board,
            panel,
            cog: cog.clone(),
            framebuffer,
            source_reader,
            canvas: Canvas::new(cog, &panel.config()),
            driver: None,
            resumed,
            start_line_file,
            light: Backlight::new(board, light),
            pacer: Pacer::new(wishes.fps, board.now()),
            wishes,
            on: None,
            stale_since: None,
            next_repair: None,
            look: Look::default(),
            idle_timer: IdleTimer::new(board, panel),
            was_dark: false,
            backoff: Backoff::default(),
            fault: None,
        }
    }

    /// Runs until the panel is told to stop, and leaves the module as configured for when the
    /// daemon is gone. A panic, too, is only passed on after that.
    pub fn run(mut self) -> Result<(), Fault> {
        let ran = catch_unwind(AssertUnwindSafe(|| {
            while !self.panel.wishes().stop {
                let wake = self.step();
                self.panel.wait_or_poll(
                    wake,
                    [self.source_reader.inotify(), self.idle_timer.clock_jump_fd()],
                );
            }
        }));
        let left = match self.cog.keep_picture {
            true if ran.is_ok() => self.leave_picture(),
            true => Ok(()),
            false => switch_off(self.board, &mut self.light, self.driver.as_mut()),
        };
        ran.map_or_else(|panic| resume_unwind(panic), |()| left)
    }

    /// What came just before the stop is what has to stay.
    fn leave_picture(&mut self) -> Result<(), Fault> {
        self.source_reader.poll_without_reading(self.board.now());
        self.pacer = Pacer::new(self.wishes.fps, self.board.now());
        self.step();
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Does all that is due, and returns when there will be more.
    pub fn step(&mut self) -> Option<Moment> {
        let now = self.board.now();
        let wishes = self.panel.wishes();
        self.apply(wishes, now);

        let light_off = (!wishes.power).then(|| self.light.update(None, now)).flatten();
        let wake = if wishes.power { self.stay_on(now) } else { self.stay_off(now) };
        let light_on = (wishes.power && self.on == Some(true)).then(|| {
            let retry = self.light.update(self.idle_timer.level(now), now);
            earliest([retry.or(wishes.light.next_step(now)), self.idle_timer.deadline(now)])
        });

        let state = match (&self.fault, wishes.power) {
            (Some(_), _) => State::Fault,
            (None, true) => State::On,
            (None, false) => State::Off,
        };
        let source_fault = self.source_reader.fault().filter(|_| wishes.power);
        let input_fault = self.panel.input_fault();
        let fault = self
            .fault
            .as_ref()
            .or(self.light.fault.as_ref())
            .or(source_fault)
            .or(input_fault.as_ref());
        self.idle_timer.report(self.panel, wishes.power, now);
        self.panel.report(state, fault, Some(wishes.requests));
        earliest([wake, light_off, light_on.flatten()])
    }

    fn apply(&mut self, wishes: Wishes, now: Moment) {
        let before = std::mem::replace(&mut self.wishes, wishes);
        if wishes.requests != before.requests {
            self.backoff.hurry();
            self.light.backoff.hurry();
        }
        if wishes.reloads != before.reloads {
            self.reconfigure(now);
        }
        if wishes.restarts != before.restarts {
            self.driver.iter_mut().for_each(Driver::restart);
            self.on = None;
        }
        if wishes.fps != before.fps || wishes.power != before.power {
            self.pacer = Pacer::new(wishes.fps, now);
        }
        self.idle_timer.update(self.board, self.panel, wishes, now);
        if self.wanted_look(now) != self.look {
            self.stale_since.get_or_insert(now);
        }
    }

    /// Takes over the keys that the hardware need not restart for.
    fn reconfigure(&mut self, now: Moment) {
        let config = self.panel.config();
        let Some(cog) = config.cog() else { return };
        if (&cog.source, cog.conversion) != (&self.cog.source, self.cog.conversion) {
            self.source_reader = SourceReader::new(cog, &self.framebuffer);
        }
        (self.cog, self.canvas) = (cog.clone(), Canvas::new(cog, &config));
        self.pacer = Pacer::new(self.wishes.fps, now);
        self.next_repair = cog.repair.map(|repair| now + repair.every);
        self.panel.scene().set_shift(cog.shift, now);
        self.stale_since.get_or_insert(now);
    }

    /// Whether the glass is up to date, but for a picture that nobody could see. Most LCDs can be read
    /// without their light.
    fn is_dark(&self, now: Moment) -> bool {
        let is_settled = self.on == Some(true) && self.look == self.wanted_look(now);
        is_settled && self.cog.module.negative && self.idle_timer.brightness_limit(now) == Some(0)
    }

    fn wanted_look(&self, now: Moment) -> Look {
        let Wishes { contrast, inverted, .. } = self.wishes;
        let light = if self.cog.module.emits_light() {
            self.idle_timer.level(now)
        } else {
            Look::default().light
        };
        Look { contrast, inverted, light }
    }

    fn stay_off(&mut self, now: Moment) -> Option<Moment> {
        if self.on != Some(false) && self.backoff.waits_until(now).is_none() {
            self.drive(false, |driver, _| driver.sleep());
        }
        earliest([self.backoff.waits_until(now), self.source_reader.poll_without_reading(now)])
    }

    fn stay_on(&mut self, now: Moment) -> Option<Moment> {
        let is_dark = self.is_dark(now);
        let has_woken = std::mem::replace(&mut self.was_dark, is_dark) && !is_dark;
        if is_dark && !self.idle_timer.counts_pictures() {
            return self.source_reader.poll_without_reading(now);
        } else if has_woken {
            // The present picture has to be on the glass before the light is.
            self.pacer = Pacer::new(self.wishes.fps, now);
            self.stale_since = Some(now);
        }
        let scene_changes = self.advance_scene(now, now);
        let reading = self.source_reader.look(&mut self.pacer, now);
        self.panel.counters.dropped.fetch_add(reading.missed_polls.into(), Relaxed);
        if let Some(since) = reading.changed_since {
            self.panel.scene().set_source(self.source_reader.dots(), self.source_reader.is_empty());
            self.advance_scene(since, now);
        }
        let repair_due = self.next_repair.filter(|at| *at <= now && !is_dark);
        let is_in_slices =
            self.on == Some(true) && self.driver.as_mut().is_some_and(Driver::repairs_in_slices);
        if let Some(due) = repair_due.filter(|_| !is_in_slices) {
            self.driver.iter_mut().for_each(Driver::distrust);
            self.panel.counters.repairs.fetch_add(1, Relaxed);
            self.next_repair = self.cog.repair.map(|repair| repair.after_a_whole_one(due, now));
            self.stale_since.get_or_insert(now);
        }
        self.send_if_due(now);
        if is_in_slices && repair_due.is_some() && self.on == Some(true) {
            self.repair_a_slice();
        }

        let retry = self.backoff.waits_until(now);
        let frame = self.stale_since.map(|_| retry.unwrap_or(self.pacer.next_frame()));
        // A whole repair can wait for a poll that is coming anyway, but there may be more slices than polls.
        let waits = self.source_reader.is_polled() && !is_in_slices;
        let repair = self.next_repair.filter(|_| !waits && !self.is_dark(now));
        earliest([
            self.source_reader.next_look(&self.pacer, now),
            frame,
            retry,
            repair,
            scene_changes,
        ])
    }

    /// It is no frame, so the next of those need not wait its turn.
    fn repair_a_slice(&mut self) {
        let (began, mut sent) = (self.board.now(), None);
        self.drive(true, |driver, _| driver.repair_a_slice().map(|slice| sent = slice));
        if let Some(slice) = sent {
            self.panel.counters.repairs.fetch_add(slice.is_the_last.into(), Relaxed);
            let now = self.board.now();
            self.next_repair =
                self.cog.repair.map(|repair| repair.after_a_slice(slice, began, now));
        }
    }

    /// Notes a change of the scene as dating from `since`; returns when it next changes by itself.
    fn advance_scene(&mut self, since: Moment, now: Moment) -> Option<Moment> {
        let mut scene = self.panel.scene();
        let next = scene.advance(now);
        if scene.take_changed() {
            self.stale_since.get_or_insert(since);
        }
        next
    }

    fn send_if_due(&mut self, now: Moment) {
        let frame_due = self.stale_since.is_some() && now >= self.pacer.next_frame();
        if self.backoff.waits_until(now).is_some() || (self.on == Some(true) && !frame_due) {
            return;
        }
        if self.on != Some(true) {
            self.next_repair = self.cog.repair.map(|repair| now + repair.every);
            if self.fault.is_none() {
                self.panel.report(State::Starting, None, None);
            }
        }
        let since = self.stale_since.take().unwrap_or(now);
        if self.canvas.draw(&self.cog, &mut self.panel.scene(), self.wishes.inverted) {
            self.idle_timer.on_new_picture(now);
        }
        if self.is_dark(now) {
            return self.pacer.frame(since, now);
        }
        self.look = self.wanted_look(now);
        let (look, panel, keeps) = (self.look, self.panel, self.cog.keep_picture);
        let give_up = || {
            panel.note_progress();
            let wishes = panel.wishes();
            !wishes.power || wishes.stop && !keeps
        };
        let mut outcome = Outcome::Completed;
        let show = |driver: &mut Driver, picture: &Picture| {
            outcome = driver.show_unless(picture, look, &give_up)?;
            Ok(())
        };
        let took_the_bus = self.drive(true, show);
        if outcome == Outcome::Interrupted {
            self.on = None;
        } else if took_the_bus {
            self.panel.counters.frames.fetch_add(1, Relaxed);
            self.pacer.frame(since, now);
        }
    }

    /// Has the driver leave the glass `on` or off, keeping the books. Tells whether that took the
    /// bus and went well.
    fn drive(
        &mut self,
        on: bool,
        act: impl FnOnce(&mut Driver, &Picture) -> Result<(), Fault>,
    ) -> bool {
        let counters = &self.panel.counters;
        let picture = self.canvas.picture();
        let driver = match &mut self.driver {
            Some(driver) => Ok(driver),
            none => board::connect(self.board, &self.cog).map(|driver| none.insert(driver)),
        };
        let outcome = driver.and_then(|driver| {
            if std::mem::take(&mut self.resumed) {
                driver.take_over(self.start_line_file.read());
            }
            let outcome = act(driver, picture);
            if let Some(line) = driver.start_line_to_hand_over() {
                self.start_line_file.note(line);
            }
            let traffic = driver.take_traffic();
            counters.bytes.fetch_add(traffic.bytes, Relaxed);
            counters.transfers.fetch_add(traffic.transfers, Relaxed);
            counters.bus_micros.fetch_add(traffic.micros, Relaxed);
            counters.errors.fetch_add(outcome.is_err().into(), Relaxed);
            outcome.map(|()| traffic.bytes > 0)
        });

        self.on = outcome.is_ok().then_some(on);
        self.fault = outcome.as_ref().err().cloned();
        if outcome.is_ok() {
            self.backoff.succeed();
        } else {
            self.backoff.fail(self.board.now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
            if self.backoff.failures().is_multiple_of(FAILURES_BEFORE_REOPENING) {
                self.driver = None;
            }
        }
        outcome.unwrap_or(false)
    }
}
