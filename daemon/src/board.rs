//! The hardware abstraction that the panels' threads use. Linux implements it, and so does the
//! simulator.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use paneld_config::{Bus, CogConfig, DimmerDevice, Located, Pin, spi_numbers};
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::{ChipSelect, Driver, I2c, Port, Spi, Transport, Wires};
use paneld_core::tft_sequence::Found;

/// A device that sets a backlight's brightness: a PWM channel, a kernel backlight or an LED driver.
pub trait Dimmer {
    /// Switches the light on at the brightness `level`, from 1 to 100.
    fn set(&mut self, level: f64) -> Result<(), Fault>;
    /// Switches the light off.
    fn switch_off(&mut self) -> Result<(), Fault>;
}

/// A machine's clocks, buses, GPIO pins, dimmers and video connectors.
///
/// Pin levels are logical: for an active-low pin, "high" is low on the wire.
pub trait Board {
    /// An open SPI or I2C device.
    type Port: Port + 'static;
    /// A GPIO line that has been claimed as an output.
    type Pin: OutputPin<Error = Fault> + 'static;
    /// The blocking delay that drivers use between commands.
    type Delay: DelayNs + 'static;
    /// An open device that sets a backlight's brightness.
    type Dimmer: Dimmer;

    /// Returns the current time on the monotonic clock.
    fn now(&self) -> Moment;
    /// Returns the local wall-clock time, as the time since midnight.
    fn time_of_day(&self) -> Duration {
        paneld_linux::clock::time_of_day()
    }
    /// Returns a blocking delay for a driver to use.
    fn delay(&self) -> Self::Delay;
    /// Opens the SPI or I2C device that `cog` names.
    fn port(&self, cog: &CogConfig) -> Result<Self::Port, Fault>;
    /// Claims `pin` as an output, and immediately drives it high or low.
    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<Self::Pin, Fault>;
    /// Claims `pin` without changing its level. Returns it with whether it was found on or off.
    fn adopt(&self, pin: &Located<Pin>) -> Result<(Self::Pin, Found), Fault>;
    /// Opens a dimmer without changing its output. Returns it with whether it was found on or off.
    /// `duty` holds the duty cycles (0.0 to 1.0) of brightness levels 1 and 100.
    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &std::ops::RangeInclusive<f64>,
    ) -> Result<(Self::Dimmer, Found), Fault>;
    /// Checks that a display connector, such as `DPI-1`, is sending a video signal. The error says
    /// why it is not.
    fn video(&self, connector: &str) -> Result<(), String>;
}

/// Opens the bus and control pins of a COG panel (a small LCD or OLED), and returns a driver that
/// uses them. Nothing is sent to the controller yet.
pub fn connect<B: Board>(board: &B, cog: &CogConfig) -> Result<Driver, Fault> {
    let port = board.port(cog)?;
    let transport: Box<dyn Transport> = match &cog.bus {
        Bus::I2c { .. } => Box::new(I2c::new(port)),
        Bus::Spi { device, rs, cs } => {
            // A chip select on a GPIO pin starts at its inactive level.
            let selected_high = cog.module.select_active_high;
            let cs_pin = cs.as_ref().map(|pin| board.output(pin, !selected_high)).transpose()?;
            let bus_number = spi_numbers(device).map_or(0, |(bus, _)| bus as usize);
            let rs_pin = board.output(rs, false)?;
            let select = cs_pin.map(|pin| ChipSelect { pin, is_active_high: selected_high });
            Box::new(Spi::new(port, cog.module.cost_model_spi_hz(), bus_number, rs_pin, select))
        }
    };
    let reset_pin = cog.reset.as_ref().map(|pin| board.output(pin, true)).transpose()?;
    let reset = reset_pin.map(|pin| Box::new(pin) as _);
    let delay = Box::new(board.delay());
    Ok(Driver::new(&cog.module, Wires { transport, reset, delay }))
}
