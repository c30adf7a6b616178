//! Starts, updates, repairs and stops one controller.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{OutputPin, PinState};

use super::instruction_set::{DisplaySettings, Stage};
use super::planner::{MAX_INVISIBLE_REWRITE, Planner, RepairProgress};
use super::repair::Slice;
use super::transport::{GiveUp, Outcome, Traffic, Transport};
use super::update::Update;
use crate::Fault;
use crate::cog::module::Module;
use crate::picture::Picture;

/// The hardware through which a driver reaches its controller.
pub struct Wires {
    /// The SPI or I2C connection.
    pub transport: Box<dyn Transport>,
    /// The controller's active-low reset pin, or `None` if that is not wired.
    pub reset: Option<Box<dyn OutputPin<Error = Fault>>>,
    /// The timer that blocks the thread during a reset, start-up or power-down.
    pub delay: Box<dyn DelayNs>,
}

impl Wires {
    /// Blocks the thread for `time`.
    fn wait(&mut self, time: Duration) {
        if !time.is_zero() {
            self.delay.delay_us(time.as_micros() as u32);
        }
    }

    /// Sets the reset pin low and then high, and waits for `wait` after each edge. Does nothing if
    /// the pin is not wired.
    fn reset(&mut self, wait: Duration) -> Result<(), Fault> {
        for level in [PinState::Low, PinState::High] {
            if let Some(pin) = &mut self.reset {
                pin.set_state(level)?;
                self.wait(wait);
            }
        }
        Ok(())
    }

    /// Sends the instructions of each stage (a step of a start-up or power-down) and waits for its
    /// time. Stops at the first error.
    fn run_stages(&mut self, stages: Vec<Stage>) -> Result<(), Fault> {
        for Stage { update, wait } in stages {
            if !update.is_empty() {
                self.transport.send(&update, &|| false)?;
            }
            self.wait(wait);
        }
        Ok(())
    }
}

/// What the driver knows about its controller, which it cannot read back.
#[derive(Clone, Copy, PartialEq)]
enum ControllerState {
    /// The controller needs a reset and the whole start-up.
    NotStarted,
    /// The controller has been started, but its registers and memory may hold anything.
    Unknown,
    /// The controller has the last picture, and all its registers are set for these settings.
    Showing(DisplaySettings),
}

/// Shows pictures on one module, and sends only what has changed since the last one.
pub struct Driver {
    module: Module,
    wires: Wires,
    planner: Box<dyn Planner>,
    /// The buffer in which each update is built. It is reused, so that frames do not allocate.
    update: Update,
    state: ControllerState,
}

impl Driver {
    /// Returns a driver for `module`. It sends nothing yet: the first `show` starts the controller.
    pub fn new(module: &Module, wires: Wires) -> Self {
        Self {
            module: module.clone(),
            wires,
            planner: planner_for(module),
            update: Update::default(),
            state: ControllerState::NotStarted,
        }
    }

    /// Returns the counts of what was sent since the last call, and resets them.
    pub fn take_traffic(&mut self) -> Traffic {
        self.wires.transport.take_traffic()
    }

    /// Makes the next `show` begin with a reset and the whole start-up.
    pub fn restart(&mut self) {
        self.state = ControllerState::NotStarted;
    }

    /// Makes the next `show` skip the reset and start-up, for a controller that the previous paneld
    /// process left running. `start_line` is the line of memory that it shows at the top, and is
    /// ignored if the module may not scroll.
    pub fn take_over(&mut self, start_line: u8) {
        self.state = ControllerState::Unknown;
        if self.module.scroll {
            self.planner.assume_start_line(start_line);
        }
    }

    /// Returns the start line (the line of memory shown at the top) that the next paneld process
    /// should pass to `take_over`. Returns `None` if the bus is so fast that rewriting all of
    /// memory for another start line would not be visible.
    pub fn start_line_to_hand_over(&self) -> Option<u8> {
        let Module { size, controller, .. } = self.module;
        let frame_bits = (size.width * size.height) as u32 * controller.levels.count().ilog2();
        let frame_time = self.wires.transport.costs().byte_time * (frame_bits / 8);
        (frame_time > MAX_INVISIBLE_REWRITE).then(|| self.planner.start_line())
    }

    /// Makes the next `show` resend every setting and all of memory. That repairs the controller
    /// without a reset, so the display does not blink.
    pub fn force_full_update(&mut self) {
        if self.state != ControllerState::NotStarted {
            self.state = ControllerState::Unknown;
        }
    }

    /// Shows `picture` on the glass with `settings`, and first starts the controller if necessary.
    /// The picture must have the module's size and use only the controller's levels of grey. After
    /// an error, the next call resends everything.
    pub fn show(&mut self, picture: &Picture, settings: DisplaySettings) -> Result<(), Fault> {
        self.show_interruptible(picture, settings, &|| false)?;
        Ok(())
    }

    /// Shows `picture` as [`Self::show`] does, but stops between transfers if `give_up` returns
    /// true. After an interrupted update, the next call resends everything.
    pub fn show_interruptible(
        &mut self,
        picture: &Picture,
        settings: DisplaySettings,
        give_up: GiveUp<'_>,
    ) -> Result<Outcome, Fault> {
        let Self { module, wires, planner, update, state } = self;
        let instructions = &*module.tuning;
        if *state == ControllerState::NotStarted {
            wires.reset(module.reset_wait)?;
            wires.run_stages(instructions.start_up(module, settings))?;
        }
        update.clear();
        let costs = wires.transport.costs();
        let is_on = settings.brightness.is_some();
        if let ControllerState::Showing(old_settings) = *state {
            if old_settings != settings {
                instructions.adjust(module, settings, update);
            }
            planner.plan_changes(picture, costs, update);
            if old_settings.brightness.is_some() != is_on {
                instructions.set_display_on(is_on, update);
            }
        } else {
            instructions.settings(module, settings, update);
            planner.plan_full_update(picture, costs, update);
            instructions.set_display_on(is_on, update);
        }
        // The controller cannot be read back, so after an error it is not known what has arrived.
        *state = ControllerState::Unknown;
        let outcome = if update.is_empty() {
            Outcome::Completed
        } else {
            wires.transport.send(update, give_up)?
        };
        if outcome == Outcome::Completed {
            *state = ControllerState::Showing(settings);
        }
        Ok(outcome)
    }

    /// Returns true if the next repair (a resend of all settings and memory) should be sent in
    /// parts with `repair_slice`, because sending it at once would delay frames. Returns false if
    /// one part would hold it all, the planner cannot split it, or the controller's state is
    /// unknown.
    pub fn repairs_in_slices(&mut self) -> bool {
        let transport = &self.wires.transport;
        matches!(self.state, ControllerState::Showing(_))
            && self.planner.as_slices().is_some_and(|slices| slices.count(transport.costs()) > 1)
    }

    /// Resends every setting and the next slice (part) of memory, in case noise has corrupted them,
    /// and returns a description of that slice. Sends nothing and returns `None` if the planner
    /// cannot split memory into slices, or if the controller's state is unknown.
    pub fn repair_slice(&mut self) -> Result<Option<Slice>, Fault> {
        let Self { module, wires, planner, update, state } = self;
        let ControllerState::Showing(settings) = *state else { return Ok(None) };
        let Some(slices) = planner.as_slices() else { return Ok(None) };
        let costs = wires.transport.costs();
        update.clear();
        // The settings come first, because data lands in the right place only if they are right.
        module.tuning.settings(module, settings, update);
        let progress = slices.write_next(costs, update);
        module.tuning.set_display_on(settings.brightness.is_some(), update);
        *state = ControllerState::Unknown;
        wires.transport.send(update, &|| false)?;
        *state = ControllerState::Showing(settings);
        Ok(Some(Slice {
            count: slices.count(costs),
            is_last: progress == RepairProgress::Finished,
            bus_time: costs.bus_time(update),
        }))
    }

    /// Switches the display off and puts the controller into power save. The next `show` wakes it.
    pub fn sleep(&mut self) -> Result<(), Fault> {
        if self.module.tuning.needs_start_up_after_sleep() {
            self.restart();
        }
        self.force_full_update();
        self.wires.run_stages(self.module.tuning.sleep(&self.module))
    }
}

/// Returns a new planner, which works out the bytes to send for each picture, of the kind that
/// suits the memory of `module`'s controller.
pub fn planner_for(module: &Module) -> Box<dyn Planner> {
    module.tuning.planner(module)
}
