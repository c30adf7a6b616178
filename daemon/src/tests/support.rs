//! Test support: the simulator on a virtual clock, and the helpers of the core's tests.

#[path = "../../../core/tests/support/mod.rs"]
mod shared;

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_config::{CogConfig, DimmerDevice, Located, Pin};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::{SimPin, SimPort};
use paneld_core::tft_sequence::Found;
pub use shared::*;

use crate::board::Board;
use crate::simulator::{SimDimmer, Simulator};

/// A `Board` with the simulator's hardware, and a clock that advances only when a test sets it.
#[derive(Default)]
pub struct VirtualBoard {
    /// The simulated pins, buses and modules.
    pub simulator: Simulator,
    /// The current time on the virtual monotonic clock.
    pub now: Cell<Moment>,
    /// The local wall-clock time, since a midnight, at which `now` is `Moment::ZERO`.
    pub clock_at_zero: Cell<Duration>,
}

impl Board for VirtualBoard {
    type Port = SimPort;
    type Pin = SimPin;
    type Delay = NoDelay;
    type Dimmer = SimDimmer;

    fn now(&self) -> Moment {
        self.now.get()
    }

    fn time_of_day(&self) -> Duration {
        const MILLIS_PER_DAY: u64 = 86_400_000;
        let since_first_midnight = self.clock_at_zero.get() + self.now().since_origin();
        Duration::from_millis(since_first_midnight.as_millis() as u64 % MILLIS_PER_DAY)
    }

    fn delay(&self) -> NoDelay {
        NoDelay
    }

    fn port(&self, cog: &CogConfig) -> Result<SimPort, Fault> {
        self.simulator.port(cog)
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<SimPin, Fault> {
        self.simulator.output(pin, high)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(SimPin, Found), Fault> {
        self.simulator.adopt(pin)
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(SimDimmer, Found), Fault> {
        self.simulator.dimmer(device, duty)
    }

    fn video(&self, connector: &str) -> Result<(), String> {
        self.simulator.video(connector)
    }
}
