//! What the panels need from a machine. Linux provides it, and so does the simulator.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiBus;

use crate::Fault;
use crate::clock::Moment;
use crate::config::{CogConfig, DimmerDevice, Located, Pin};

/// The state of an output that was taken over without changing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Off,
    On,
    /// Possibly on, but not as this daemon would have left it.
    Stray,
}

/// A PWM channel or a kernel backlight.
pub trait Dimmer {
    /// Lights at `level`, from 1 to 100.
    fn set(&mut self, level: f64) -> Result<(), Fault>;
    fn switch_off(&mut self) -> Result<(), Fault>;
}

/// Pins are logical: for one that is active low, "high" is low on the wire.
pub trait Board {
    type Spi: SpiBus<Error = Fault>;
    type Pin: OutputPin<Error = Fault>;
    type Delay: DelayNs;
    type Dimmer: Dimmer;

    fn now(&self) -> Moment;
    fn delay(&self) -> Self::Delay;
    fn spi(&self, cog: &CogConfig) -> Result<Self::Spi, Fault>;
    /// Takes a pin and drives it at once.
    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<Self::Pin, Fault>;
    /// Takes a pin without an edge.
    fn adopt(&self, pin: &Located<Pin>) -> Result<(Self::Pin, Found), Fault>;
    /// Takes a dimmer without an edge. `duty` is that of levels 1 and 100.
    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &std::ops::RangeInclusive<f64>,
    ) -> Result<(Self::Dimmer, Found), Fault>;
}
