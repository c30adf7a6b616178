//! The main loop of a COG panel's thread. It copies the source into the scene, and sends the scene
//! to the glass.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_config::{CogConfig, LightConfig};
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment, earliest};
use paneld_core::cog::{DisplaySettings, Driver, Outcome, Pacer};
use paneld_core::picture::Picture;

use super::backlight::Backlight;
use super::canvas::Canvas;
use super::power_down::switch_off;
use super::source_reader::SourceReader;
use super::start_line_file::StartLineFile;
use crate::board::{self, Board};
use crate::idle_timer::IdleTimer;
use crate::panel::{Panel, State, Wishes};

/// The delay before the first retry after a bus error. It doubles with each further failure.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(20);
/// The upper limit of the delay between retries.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(2);
/// The number of consecutive failures after which the bus and pins are closed and opened again,
/// because the devices may have been replaced. This repeats at each multiple of the number.
const FAILURES_BEFORE_REOPENING: u32 = 8;

/// The files that a COG panel's thread uses.
pub struct CogFiles {
    /// The path of the built-in framebuffer, a file that paneld creates for programs to draw in.
    pub framebuffer_path: PathBuf,
    /// The reader of the panel's source, which is the framebuffer that it mirrors.
    pub source_reader: SourceReader,
    /// The file that saves the controller's start line (its scroll position) in case of a crash.
    pub start_line_file: StartLineFile,
}

/// The power state in which the driver last left the glass.
#[derive(Clone, Copy, PartialEq, Eq)]
enum GlassPower {
    /// Nothing has been sent yet, the controller is to be restarted, or the last transfer failed
    /// or was interrupted.
    Unknown,
    /// The controller is in power-save mode.
    Off,
    /// The controller is running, and holds a complete frame.
    On,
}

/// The result of one operation on the driver.
#[derive(Clone, Copy, PartialEq, Eq)]
enum DriveResult {
    /// The operation succeeded, and sent at least one byte.
    Sent,
    /// The operation succeeded without using the bus.
    NothingSent,
    /// The devices could not be opened, or a transfer failed.
    Failed,
}

/// The state of the thread that drives a COG panel (a small LCD or OLED). The thread shows the
/// panel's source framebuffer on the display, with the clients' layers and notices over it.
pub struct Mirror<'a, B: Board> {
    board: &'a B,
    /// The state that this thread shares with the rest of the daemon.
    panel: &'a Panel,
    /// This thread's copy of the configuration, which is replaced on a reload.
    cog: CogConfig,
    /// The path of the built-in framebuffer's file, used only if that is the source.
    framebuffer_path: PathBuf,
    /// The reader of the framebuffer that the panel mirrors.
    source_reader: SourceReader,
    /// The buffers in which each frame is composed before it is sent.
    canvas: Canvas,
    /// The controller's driver, or `None` while its bus and pins are not open.
    driver: Option<Driver>,
    /// True if the previous process crashed and left the controller running, and the driver has yet
    /// to be told to skip the controller's start-up.
    needs_takeover: bool,
    /// The file that saves the controller's start line (its scroll position) in case of a crash.
    start_line_file: StartLineFile,
    light: Backlight<'a, B>,
    /// The schedule that limits reads of the source, and frames sent, to the frame rate.
    pacer: Pacer,
    /// The state that was requested of the panel when `step` last ran.
    wishes: Wishes,
    /// The power state in which the driver last left the glass.
    glass_power: GlassPower,
    /// The time since which a frame has been waiting to be sent, or `None` if none is waiting.
    stale_since: Option<Moment>,
    /// The time at which the controller's settings and memory, or the next part of that memory, are
    /// resent to repair any corruption. It is `None` if no repair is scheduled.
    next_repair: Option<Moment>,
    /// The contrast, inversion and OLED brightness that were last passed to the driver.
    display_settings: DisplaySettings,
    idle_timer: IdleTimer,
    /// True if the panel was too dark to be read when `step` last ran, so that no frame was sent.
    was_dark: bool,
    /// The timer that delays the next use of the driver after a failure.
    backoff: Backoff,
    /// The error of the last operation on the driver, or `None` if that succeeded.
    fault: Option<Fault>,
}

impl<'a, B: Board> Mirror<'a, B> {
    /// Creates the thread's state, without opening the bus or the pins.
    ///
    /// The caller creates `source_reader`, so that the framebuffer's file exists before this thread
    /// runs. `needs_takeover` is true if a process that crashed has left the controller running,
    /// in which case the controller's start-up is skipped.
    pub fn new(
        board: &'a B,
        panel: &'a Panel,
        cog: &CogConfig,
        light: &'a LightConfig,
        CogFiles { framebuffer_path, source_reader, start_line_file }: CogFiles,
        needs_takeover: bool,
    ) -> Self {
        // A reload may have happened since `cog` was read. Counting from 0 makes the first step
        // apply it.
        let wishes = Wishes { reloads: 0, ..panel.wishes() };
        panel.scene().set_shift(cog.shift, board.now());
        Self {
            board,
            panel,
            cog: cog.clone(),
            framebuffer_path,
            source_reader,
            canvas: Canvas::new(cog, &panel.config()),
            driver: None,
            needs_takeover,
            start_line_file,
            light: Backlight::new(board, light),
            pacer: Pacer::new(wishes.fps, board.now()),
            wishes,
            glass_power: GlassPower::Unknown,
            stale_since: None,
            next_repair: None,
            display_settings: DisplaySettings::default(),
            idle_timer: IdleTimer::new(board, panel),
            was_dark: false,
            backoff: Backoff::default(),
            fault: None,
        }
    }

    /// Drives the panel until it is asked to stop. Then switches the module off or, with
    /// `keep_picture`, leaves the last picture on it. Returns the error of that final step. If the
    /// bus is not open, switching off affects only the backlight.
    ///
    /// A panic in the loop is caught, and rethrown only after the module has been switched off (or
    /// left as it is, with `keep_picture`).
    pub fn run(mut self) -> Result<(), Fault> {
        let loop_result = catch_unwind(AssertUnwindSafe(|| {
            while !self.panel.wishes().stop {
                let deadline = self.step();
                let fds = [self.source_reader.inotify(), self.idle_timer.clock_jump_fd()];
                self.panel.wait_or_poll(deadline, fds);
            }
        }));
        let stop_result = if !self.cog.keep_picture {
            switch_off(self.board, &mut self.light, self.driver.as_mut())
        } else if loop_result.is_ok() {
            self.send_last_frame()
        } else {
            Ok(())
        };
        if let Err(panic) = loop_result {
            resume_unwind(panic);
        }
        stop_result
    }

    /// Calls `step` once more without waiting for the frame rate, so that a picture that arrived
    /// just before the stop is the one that stays on the glass. No frame is sent during a retry
    /// delay, or to a panel that is off or dark. Returns the driver's error, if any.
    fn send_last_frame(&mut self) -> Result<(), Fault> {
        self.source_reader.maintain(self.board.now());
        self.pacer = Pacer::new(self.wishes.fps, self.board.now());
        self.step();
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Runs one iteration of the loop: applies new requests, updates the glass and the backlight,
    /// and publishes the panel's status.
    ///
    /// Returns the time at which the next step is needed, or `None` if only an event requires one.
    pub fn step(&mut self) -> Option<Moment> {
        let now = self.board.now();
        let wishes = self.panel.wishes();
        self.apply_wishes(wishes, now);

        // The backlight goes on after the glass, and off before it.
        let deadline = if wishes.power {
            let glass_deadline = self.step_powered_on(now);
            let light_deadline = self.update_backlight(now);
            earliest([glass_deadline, light_deadline])
        } else {
            let light_deadline = self.light.update(None, now);
            let glass_deadline = self.step_powered_off(now);
            earliest([glass_deadline, light_deadline])
        };
        self.report_status(now);
        deadline
    }

    /// Sets the backlight to the current brightness, provided that the glass is on, and otherwise
    /// does nothing and returns `None`. Returns the time of the next retry, fade step or idle
    /// change, if there is one.
    fn update_backlight(&mut self, now: Moment) -> Option<Moment> {
        if !self.is_glass_on() {
            return None;
        }
        let retry = self.light.update(self.idle_timer.level(now), now);
        let retry_or_fade = retry.or(self.wishes.light.next_step(now));
        earliest([retry_or_fade, self.idle_timer.deadline(now)])
    }

    /// Publishes the panel's state, idle state and fault in its shared `Status`, and marks all
    /// requests so far as answered. Of several faults, the first of these is published: the
    /// driver's, the backlight's, the source's and the inputs'. The source's counts only while the
    /// panel should be on.
    fn report_status(&self, now: Moment) {
        let is_power_wanted = self.wishes.power;
        let state = if self.fault.is_some() {
            State::Fault
        } else if is_power_wanted {
            State::On
        } else {
            State::Off
        };
        let source_fault = if is_power_wanted { self.source_reader.fault() } else { None };
        let input_fault = self.panel.input_fault();
        let fault = self
            .fault
            .as_ref()
            .or(self.light.fault.as_ref())
            .or(source_fault)
            .or(input_fault.as_ref());
        self.idle_timer.report(self.panel, is_power_wanted, now);
        self.panel.report_state(state, fault, Some(self.wishes.requests));
    }

    /// Stores the newly requested state, and acts on what has changed in it: applies a reload,
    /// schedules a controller restart or a new frame, and updates the frame rate and the idle
    /// timer. A new request whose sender waits for the result also cancels any retry delay.
    fn apply_wishes(&mut self, wishes: Wishes, now: Moment) {
        let previous = std::mem::replace(&mut self.wishes, wishes);
        if wishes.requests != previous.requests {
            // Somebody is waiting for an answer, so retry at once.
            self.backoff.cancel_delay();
            self.light.backoff.cancel_delay();
        }
        if wishes.reloads != previous.reloads {
            self.reconfigure(now);
        }
        if wishes.restarts != previous.restarts {
            if let Some(driver) = &mut self.driver {
                driver.restart();
            }
            self.glass_power = GlassPower::Unknown;
        }
        if wishes.fps != previous.fps || wishes.power != previous.power {
            self.pacer = Pacer::new(wishes.fps, now);
        }
        self.idle_timer.update(self.board, self.panel, wishes, now);
        if self.wanted_display_settings(now) != self.display_settings {
            self.stale_since.get_or_insert(now);
        }
    }

    /// Applies a reloaded configuration, and schedules a new frame. Only settings that need no
    /// restart of the hardware can have changed.
    fn reconfigure(&mut self, now: Moment) {
        let config = self.panel.config();
        let Some(cog) = config.cog() else { return };
        if cog.source != self.cog.source || cog.conversion != self.cog.conversion {
            self.source_reader = SourceReader::new(cog, &self.framebuffer_path);
        }
        self.cog = cog.clone();
        self.canvas = Canvas::new(cog, &config);
        self.pacer = Pacer::new(self.wishes.fps, now);
        self.next_repair = cog.repair.map(|repair| now + repair.interval);
        self.panel.scene().set_shift(cog.shift, now);
        self.stale_since.get_or_insert(now);
    }

    /// Returns true if the controller is known to be running, with a complete frame.
    fn is_glass_on(&self) -> bool {
        self.glass_power == GlassPower::On
    }

    /// Returns true if frames need not be sent because nobody could see them: the panel is idle at
    /// brightness 0, and the controller's settings are up to date.
    ///
    /// This applies only to negative modules (light dots on a dark background), because most other
    /// LCDs can be read without their backlight.
    fn is_dark(&self, now: Moment) -> bool {
        let is_settled =
            self.is_glass_on() && self.display_settings == self.wanted_display_settings(now);
        is_settled && self.cog.module.negative && self.idle_timer.brightness_limit(now) == Some(0)
    }

    /// Returns the contrast, inversion and brightness that the controller should have at `now`.
    /// The brightness varies only for a module that emits its own light (an OLED).
    fn wanted_display_settings(&self, now: Moment) -> DisplaySettings {
        let Wishes { contrast, inverted, .. } = self.wishes;
        let light = if self.cog.module.emits_light() {
            self.idle_timer.level(now)
        } else {
            DisplaySettings::default().brightness
        };
        DisplaySettings { contrast, inverted, brightness: light }
    }

    /// Runs the step of a panel that should be off: puts the controller into power-save mode if it
    /// is not there yet and no retry delay is running, and handles the events of the source's file
    /// without reading a frame. Returns when to call it again, or `None` if only an event requires
    /// that.
    fn step_powered_off(&mut self, now: Moment) -> Option<Moment> {
        if self.glass_power != GlassPower::Off && self.backoff.pending_retry(now).is_none() {
            self.drive(GlassPower::Off, |driver, _| driver.sleep());
        }
        let retry = self.backoff.pending_retry(now);
        let source_deadline = self.source_reader.maintain(now);
        earliest([retry, source_deadline])
    }

    /// Runs the step of a panel that should be on: reads the source, and sends a frame or a repair
    /// (a resend of the controller's settings and memory) if it is time for one. Neither is sent
    /// while the panel is too dark to be read. Returns when to call it again, or `None` if only an
    /// event requires that.
    fn step_powered_on(&mut self, now: Moment) -> Option<Moment> {
        let is_dark = self.is_dark(now);
        let has_woken = self.was_dark && !is_dark;
        self.was_dark = is_dark;
        if is_dark && !self.idle_timer.counts_pictures() {
            return self.source_reader.maintain(now);
        }
        if has_woken {
            // The current picture has to be on the glass before the light comes on.
            self.pacer = Pacer::new(self.wishes.fps, now);
            self.stale_since = Some(now);
        }

        let next_scene_change = self.advance_scene(now, now);
        self.read_source(now);

        let due_repair = self.next_repair.filter(|at| *at <= now && !is_dark);
        let repairs_in_slices =
            self.is_glass_on() && self.driver.as_mut().is_some_and(Driver::repairs_in_slices);
        if !repairs_in_slices && let Some(due) = due_repair {
            self.request_full_repair(due, now);
        }
        self.send_frame_if_due(now);
        if repairs_in_slices && due_repair.is_some() && self.is_glass_on() {
            self.send_repair_slice();
        }

        let retry = self.backoff.pending_retry(now);
        let next_frame = self.stale_since.map(|_| retry.unwrap_or(self.pacer.next_frame()));
        // A full repair can wait for a poll that is coming anyway. Slices cannot, because there may
        // be more slices than polls.
        let repair_waits_for_poll = self.source_reader.is_polled() && !repairs_in_slices;
        let next_repair = self.next_repair.filter(|_| !repair_waits_for_poll && !self.is_dark(now));
        let next_read = self.source_reader.schedule_next_read(&self.pacer, now);
        earliest([next_read, next_frame, retry, next_repair, next_scene_change])
    }

    /// Reads the source framebuffer if it is time to, and puts a new picture under the panel's
    /// layers and notices. Polls that were missed are added to the `dropped_frames` counter.
    fn read_source(&mut self, now: Moment) {
        let update = self.source_reader.read_if_due(&mut self.pacer, now);
        self.panel.counters.dropped_frames.fetch_add(update.missed_polls.into(), Relaxed);
        if let Some(since) = update.changed_since {
            self.panel.scene().set_source(self.source_reader.dots(), self.source_reader.is_empty());
            self.advance_scene(since, now);
        }
    }

    /// Makes the next frame a repair, which resends all the controller's settings and memory in
    /// case they are corrupt, and schedules the following repair. `due` is the time for which this
    /// repair was scheduled.
    fn request_full_repair(&mut self, due: Moment, now: Moment) {
        if let Some(driver) = &mut self.driver {
            driver.force_full_update();
        }
        self.panel.counters.repairs.fetch_add(1, Relaxed);
        self.next_repair = self.cog.repair.map(|repair| repair.next_after_full_repair(due, now));
        self.stale_since.get_or_insert(now);
    }

    /// Resends the settings and the next part (slice) of the controller's memory, in case they are
    /// corrupt, and schedules the next slice if this one was sent. A slice does not count as a
    /// frame, so it does not use up the next frame's turn.
    fn send_repair_slice(&mut self) {
        let began = self.board.now();
        let mut sent_slice = None;
        self.drive(GlassPower::On, |driver, _| {
            sent_slice = driver.repair_slice()?;
            Ok(())
        });
        let Some(slice) = sent_slice else { return };
        if slice.is_last {
            self.panel.counters.repairs.fetch_add(1, Relaxed);
        }
        let ended = self.board.now();
        self.next_repair =
            self.cog.repair.map(|repair| repair.next_after_slice(slice, began, ended));
    }

    /// Advances the timeouts and animations of the scene (the source, layers and notices) to `now`.
    /// If the scene has changed, marks a frame as waiting since `changed_since`, unless one is
    /// already waiting.
    ///
    /// Returns the time at which the scene next changes by itself, or `None` if nothing in it is
    /// timed.
    fn advance_scene(&mut self, changed_since: Moment, now: Moment) -> Option<Moment> {
        let mut scene = self.panel.scene();
        let next_change = scene.advance(now);
        let has_changed = scene.take_changed();
        if has_changed {
            self.stale_since.get_or_insert(changed_since);
        }
        next_change
    }

    /// Draws and sends a frame if one is waiting and the frame rate allows it, or if the glass is
    /// not on yet. Does nothing during a retry delay. On a dark panel the frame is only drawn, so
    /// that a new picture can wake the panel.
    fn send_frame_if_due(&mut self, now: Moment) {
        let is_frame_due = self.stale_since.is_some() && now >= self.pacer.next_frame();
        if self.backoff.pending_retry(now).is_some() || (self.is_glass_on() && !is_frame_due) {
            return;
        }
        if !self.is_glass_on() {
            self.next_repair = self.cog.repair.map(|repair| now + repair.interval);
            if self.fault.is_none() {
                self.panel.report_state(State::Starting, None, None);
            }
        }

        let since = self.stale_since.take().unwrap_or(now);
        let is_new_picture =
            self.canvas.draw(&self.cog, &mut self.panel.scene(), self.wishes.inverted);
        if is_new_picture {
            self.idle_timer.on_new_picture(now);
        }
        if self.is_dark(now) {
            self.pacer.record_frame(since, now);
            return;
        }

        let display_settings = self.wanted_display_settings(now);
        self.display_settings = display_settings;
        let panel = self.panel;
        let keeps_picture = self.cog.keep_picture;
        // The driver calls this during a long frame on a slow bus.
        let should_interrupt = || {
            panel.record_progress();
            let wishes = panel.wishes();
            !wishes.power || (wishes.stop && !keeps_picture)
        };
        let mut outcome = Outcome::Completed;
        let result = self.drive(GlassPower::On, |driver, picture| {
            outcome = driver.show_interruptible(picture, display_settings, &should_interrupt)?;
            Ok(())
        });
        if outcome == Outcome::Interrupted {
            self.glass_power = GlassPower::Unknown;
        } else if result == DriveResult::Sent {
            self.panel.counters.frames.fetch_add(1, Relaxed);
            self.pacer.record_frame(since, now);
        }
    }

    /// Runs `operation` on the driver through `with_driver`, and records the result in the power
    /// state, the fault and the retry timer. `power_after` is the state in which a successful
    /// operation leaves the glass. Every `FAILURES_BEFORE_REOPENING` consecutive failures close the
    /// driver, so that it is opened again.
    fn drive(
        &mut self,
        power_after: GlassPower,
        operation: impl FnOnce(&mut Driver, &Picture) -> Result<(), Fault>,
    ) -> DriveResult {
        match self.with_driver(operation) {
            Ok(bytes_sent) => {
                self.glass_power = power_after;
                self.fault = None;
                self.backoff.succeed();
                if bytes_sent > 0 { DriveResult::Sent } else { DriveResult::NothingSent }
            }
            Err(fault) => {
                self.glass_power = GlassPower::Unknown;
                self.fault = Some(fault);
                self.backoff.fail(self.board.now(), FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
                if self.backoff.failures().is_multiple_of(FAILURES_BEFORE_REOPENING) {
                    self.driver = None;
                }
                DriveResult::Failed
            }
        }
    }

    /// Calls `operation` with the driver and the canvas's picture, and returns the number of bytes
    /// that it sent.
    ///
    /// Opens the bus and pins first if necessary, and returns at once if that fails. Afterwards,
    /// saves the controller's start line (its scroll position) if the bus is slow enough to need
    /// it, and updates the panel's traffic and error counters, even if the operation failed.
    fn with_driver(
        &mut self,
        operation: impl FnOnce(&mut Driver, &Picture) -> Result<(), Fault>,
    ) -> Result<u64, Fault> {
        let driver = match &mut self.driver {
            Some(driver) => driver,
            None => self.driver.insert(board::connect(self.board, &self.cog)?),
        };
        if self.needs_takeover {
            self.needs_takeover = false;
            driver.take_over(self.start_line_file.read());
        }
        let result = operation(driver, self.canvas.picture());
        if let Some(line) = driver.start_line_to_hand_over() {
            self.start_line_file.write(line);
        }

        let traffic = driver.take_traffic();
        let counters = &self.panel.counters;
        counters.bytes.fetch_add(traffic.bytes, Relaxed);
        counters.transfers.fetch_add(traffic.transfers, Relaxed);
        counters.bus_micros.fetch_add(traffic.micros, Relaxed);
        if result.is_err() {
            counters.errors.fetch_add(1, Relaxed);
        }
        result.map(|()| traffic.bytes)
    }
}
