//! Starts, updates, repairs and stops one controller.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;

use super::instruction_set::{Look, Stage};
use super::planner::{Planner, UNSEEN};
use super::repair::Slice;
use super::transport::{GiveUp, Outcome, Traffic, Transport};
use super::update::Update;
use crate::Fault;
use crate::cog::module::Module;
use crate::picture::Picture;

/// The ways to a controller.
pub struct Wires {
    pub transport: Box<dyn Transport>,
    pub reset: Option<Box<dyn OutputPin<Error = Fault>>>,
    pub delay: Box<dyn DelayNs>,
}

impl Wires {
    fn wait(&mut self, time: Duration) {
        if !time.is_zero() {
            self.delay.delay_us(time.as_micros() as u32);
        }
    }

    /// Pulses the reset pin, if it is wired.
    fn reset(&mut self, wait: Duration) -> Result<(), Fault> {
        for high in [false, true] {
            if let Some(pin) = &mut self.reset {
                pin.set_state(high.into())?;
                self.wait(wait);
            }
        }
        Ok(())
    }

    fn run_stages(&mut self, stages: Vec<Stage>) -> Result<(), Fault> {
        for (update, wait) in stages {
            if !update.is_empty() {
                self.transport.send(&update, &|| false)?;
            }
            self.wait(wait);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum ControllerState {
    /// It needs the whole start-up.
    NotStarted,
    /// It has been started, but its registers and memory may hold anything.
    Unknown,
    Showing(Look),
}

pub struct Driver {
    module: Module,
    wires: Wires,
    planner: Box<dyn Planner>,
    update: Update,
    state: ControllerState,
}

impl Driver {
    pub fn new(module: &Module, wires: Wires) -> Self {
        Self {
            module: module.clone(),
            wires,
            planner: planner_for(module),
            update: Update::default(),
            state: ControllerState::NotStarted,
        }
    }

    /// What was sent since the last call.
    pub fn take_traffic(&mut self) -> Traffic {
        self.wires.transport.take_traffic()
    }

    /// The next `show` begins with a reset.
    pub fn restart(&mut self) {
        self.state = ControllerState::NotStarted;
    }

    /// Skips the start-up, for a controller that the last process left running at this start line.
    pub fn take_over(&mut self, start_line: u8) {
        self.state = ControllerState::Unknown;
        if self.module.scroll {
            self.planner.assume_start_line(start_line);
        }
    }

    /// For `take_over`. There is none if the bus can rewrite memory for another before that is seen.
    pub fn start_line_to_hand_over(&self) -> Option<u8> {
        let Module { size, controller, .. } = self.module;
        let bits = (size.width * size.height) as u32 * controller.levels.count().ilog2();
        let whole_frame = self.wires.transport.costs().byte_time * (bits / 8);
        (whole_frame > UNSEEN).then(|| self.planner.start_line())
    }

    /// The next `show` sends every setting and all of memory, without a blink.
    pub fn distrust(&mut self) {
        if self.state != ControllerState::NotStarted {
            self.state = ControllerState::Unknown;
        }
    }

    /// Makes the glass show `picture`, which is of the module's size and in its levels.
    pub fn show(&mut self, picture: &Picture, look: Look) -> Result<(), Fault> {
        self.show_unless(picture, look, &|| false).map(drop)
    }

    /// Likewise, but a slow bus may `give_up` half-way. It tells whether it got through; if
    /// not, the next `show` sends everything.
    pub fn show_unless(
        &mut self,
        picture: &Picture,
        look: Look,
        give_up: GiveUp<'_>,
    ) -> Result<Outcome, Fault> {
        let Self { module, wires, planner, update, state } = self;
        let instructions = &*module.tuning;
        if *state == ControllerState::NotStarted {
            wires.reset(module.reset_wait)?;
            wires.run_stages(instructions.start_up(module, look))?;
        }
        update.clear();
        let (costs, lit) = (wires.transport.costs(), look.light.is_some());
        if let ControllerState::Showing(shown) = *state {
            if shown != look {
                instructions.adjust(module, look, update);
            }
            planner.changes(picture, costs, update);
            if shown.light.is_some() != lit {
                instructions.set_display_on(lit, update);
            }
        } else {
            instructions.settings(module, look, update);
            planner.everything(picture, costs, update);
            instructions.set_display_on(lit, update);
        }
        // Nothing can be read back: after an error nothing is known about what arrived.
        *state = ControllerState::Unknown;
        let outcome = if update.is_empty() {
            Outcome::Completed
        } else {
            wires.transport.send(update, give_up)?
        };
        if outcome == Outcome::Completed {
            *state = ControllerState::Showing(look);
        }
        Ok(outcome)
    }

    /// Whether to `repair_a_slice` at a time, since the whole would hold frames up.
    pub fn repairs_in_slices(&mut self) -> bool {
        let transport = &self.wires.transport;
        matches!(self.state, ControllerState::Showing(_))
            && self.planner.in_slices().is_some_and(|slices| slices.count(transport.costs()) > 1)
    }

    /// Sends every setting and the next part of memory again, if it `repairs_in_slices`.
    pub fn repair_a_slice(&mut self) -> Result<Option<Slice>, Fault> {
        let Self { module, wires, planner, update, state } = self;
        let (ControllerState::Showing(look), Some(slices)) = (*state, planner.in_slices()) else {
            return Ok(None);
        };
        let costs = wires.transport.costs();
        update.clear();
        // Memory is only written right once the settings are.
        module.tuning.settings(module, look, update);
        let is_the_last = slices.write_next(costs, update);
        module.tuning.set_display_on(look.light.is_some(), update);
        *state = ControllerState::Unknown;
        wires.transport.send(update, &|| false)?;
        *state = ControllerState::Showing(look);
        Ok(Some(Slice { count: slices.count(costs), is_the_last, bus_time: costs.time_of(update) }))
    }

    /// Power save. The next `show` wakes it.
    pub fn sleep(&mut self) -> Result<(), Fault> {
        if self.module.tuning.forgets_in_sleep() {
            self.restart();
        }
        self.distrust();
        self.wires.run_stages(self.module.tuning.sleep(&self.module))
    }
}

pub fn planner_for(module: &Module) -> Box<dyn Planner> {
    module.tuning.planner(module)
}
