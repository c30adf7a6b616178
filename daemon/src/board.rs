//! What the panels need from a machine. Linux provides it, and so does the simulator.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig, DimmerDevice, Located, Pin, spi_numbers};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::{Driver, I2c, Port, Spi, Transport, Wires};
use paneld_core::tft_sequence::Found;

/// A PWM channel, a kernel backlight or an LED driver.
pub trait Dimmer {
    /// Lights at `level`, from 1 to 100.
    fn set(&mut self, level: f64) -> Result<(), Fault>;
    fn switch_off(&mut self) -> Result<(), Fault>;
}

/// Pins are logical: for one that is active low, "high" is low on the wire.
pub trait Board {
    type Port: Port + 'static;
    type Pin: OutputPin<Error = Fault> + 'static;
    type Delay: DelayNs + 'static;
    type Dimmer: Dimmer;

    fn now(&self) -> Moment;
    /// In local time.
    fn time_of_day(&self) -> Duration {
        paneld_linux::clock::time_of_day()
    }
    fn delay(&self) -> Self::Delay;
    fn port(&self, cog: &CogConfig) -> Result<Self::Port, Fault>;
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
    /// Why a display connector has no signal, if it has none.
    fn video(&self, connector: &str) -> Result<(), String>;
}

/// Opens a COG's bus and pins.
pub fn connect<B: Board>(board: &B, cog: &CogConfig) -> Result<Driver, Fault> {
    let port = board.port(cog)?;
    let transport: Box<dyn Transport> = match &cog.bus {
        Bus::I2c { .. } => Box::new(I2c::new(port)),
        Bus::Spi { device, rs, cs } => {
            let high = cog.module.selected_high;
            let select = cs.as_ref().map(|pin| board.output(pin, !high)).transpose()?;
            let bus = spi_numbers(device).map_or(0, |(bus, _)| bus as usize);
            let (rs, select) = (board.output(rs, false)?, select.map(|pin| (pin, high)));
            Box::new(Spi::new(port, cog.module.counted_spi_hz(), bus, rs, select))
        }
    };
    let reset = cog.reset.as_ref().map(|pin| board.output(pin, true)).transpose()?;
    let (reset, delay) = (reset.map(|pin| Box::new(pin) as _), Box::new(board.delay()));
    Ok(Driver::new(&cog.module, Wires { transport, reset, delay }))
}
