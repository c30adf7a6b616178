//! Maps the signals of a TFT's power sequence to its GPIO pins and its dimmer, and drives them.

use embedded_hal::digital::OutputPin;
use paneld_config::{LightConfig, Located, Pin, TftConfig};
use paneld_core::Fault;
use paneld_core::tft_sequence::{Edge, Found, Signal};

use crate::board::{Board, Dimmer};

/// A GPIO pin that carries a signal of the power sequence.
struct Rail<'a, B: Board> {
    /// The signal that this pin follows. Several straps (pins that choose a setting of the panel)
    /// can share `Signal::Straps`.
    signal: Signal,
    /// The pin as it is named in the configuration.
    pin: &'a Located<Pin>,
    /// True if the pin goes high with its signal, and false for a strap (a pin that chooses a
    /// setting) that always stays low.
    goes_high: bool,
    /// The claimed GPIO line, or `None` while it is not claimed.
    line: Option<B::Pin>,
}

/// The state in which `Rails::claim` found the pins and the dimmer.
pub struct FoundRails {
    /// The number of signals, counted in power-up order from the logic supply (VDD), up to and
    /// including the last that may be high.
    pub height: usize,
    /// True if every device could be opened, and is exactly in the state that is wanted.
    pub is_as_wanted: bool,
    /// The error of the last device that could not be opened, or `None` if all are open.
    pub fault: Option<Fault>,
}

/// The GPIO pins and the dimmer of a TFT panel, addressed by their signal in the power sequence.
pub struct Rails<'a, B: Board> {
    board: &'a B,
    light: &'a LightConfig,
    /// The configured pins in power-down order, from LED enable to VDD.
    pins: Vec<Rail<'a, B>>,
    /// The open dimmer, or `None` if none is configured or it is not open.
    dimmer: Option<B::Dimmer>,
    /// The level (1 to 100) that the dimmer was last set to, cached to skip redundant writes. It is
    /// `None` if the dimmer is off or its level is unknown.
    level: Option<f64>,
}

impl<'a, B: Board> Rails<'a, B> {
    /// Lists the configured pins, without opening any device. `claim` opens them.
    pub fn new(board: &'a B, tft: &'a TftConfig, light: &'a LightConfig) -> Self {
        let rail = |signal, pin, goes_high| Rail { signal, pin, goes_high, line: None };
        let mut pins = Vec::new();
        if let Some(pin) = &light.enable {
            pins.push(rail(Signal::LedEnable, pin, true));
        }
        if let Some(pin) = &tft.vled {
            pins.push(rail(Signal::Vled, pin, true));
        }
        if let Some(power) = &tft.power {
            pins.push(rail(Signal::Lvds, &power.lvds, true));
        }
        for strap in &tft.straps {
            pins.push(rail(Signal::Straps, &strap.pin, strap.high));
        }
        if let Some(power) = &tft.power {
            pins.push(rail(Signal::Vdd, &power.vdd, true));
        }
        Self { board, light, pins, dimmer: None, level: None }
    }

    /// Returns true if the configuration has a pin or a dimmer for `signal`.
    pub fn is_wired(&self, signal: Signal) -> bool {
        match signal {
            Signal::Pwm => self.light.dimmer.is_some(),
            _ => self.pins.iter().any(|rail| rail.signal == signal),
        }
    }

    /// Opens the devices that are not open yet, without changing their outputs, and compares them
    /// with a panel whose first `wanted_height` signals, in power-up order, are high.
    ///
    /// Devices that are already open are not read, and are assumed to be off. A device that fails
    /// to open does not stop the others from being opened, because they may have to be powered
    /// down.
    pub fn claim(&mut self, wanted_height: usize) -> FoundRails {
        let mut claim = FoundRails { height: 0, is_as_wanted: true, fault: None };
        let mut record = |signal: Signal, goes_high: bool, found: Result<Found, Fault>| {
            let should_be_on = goes_high && signal.rung() < wanted_height;
            let expected = if should_be_on { Found::On } else { Found::Off };
            if found != Ok(expected) {
                claim.is_as_wanted = false;
            }
            match found {
                Ok(Found::Off) => {}
                Ok(Found::On | Found::Stray) => claim.height = claim.height.max(signal.rung() + 1),
                Err(fault) => claim.fault = Some(fault),
            }
        };
        if let Some(device) = &self.light.dimmer {
            let open = || self.board.dimmer(device, &self.light.duty);
            let found = open_if_closed(&mut self.dimmer, open);
            record(Signal::Pwm, true, found);
        }
        for rail in &mut self.pins {
            let found = open_if_closed(&mut rail.line, || self.board.adopt(rail.pin));
            record(rail.signal, rail.goes_high, found);
        }
        claim
    }

    /// Raises or lowers all the open devices of the edge's signal. A rising PWM edge sets the
    /// dimmer to `level` (1 to 100), which is otherwise unused.
    ///
    /// If one pin fails, the others are still driven, and the first error is returned.
    pub fn make_edge(&mut self, Edge { signal, rises }: Edge, level: f64) -> Result<(), Fault> {
        if signal == Signal::Pwm {
            self.level = None;
            if rises {
                return self.dim(level);
            }
            return self.dimmer.as_mut().map_or(Ok(()), Dimmer::switch_off);
        }
        let mut result = Ok(());
        for rail in self.pins.iter_mut().filter(|rail| rail.signal == signal) {
            if let Some(line) = &mut rail.line {
                let is_high = rises && rail.goes_high;
                let pin_result = line.set_state(is_high.into());
                result = result.and(pin_result);
            }
        }
        result
    }

    /// Sets the dimmer to `level` (1 to 100), which also switches it on. Does nothing if no dimmer
    /// is open, or if it is already at that level.
    pub fn dim(&mut self, level: f64) -> Result<(), Fault> {
        if let Some(dimmer) = &mut self.dimmer
            && self.level != Some(level)
        {
            dimmer.set(level)?;
            self.level = Some(level);
        }
        Ok(())
    }

    /// Closes the devices of `signal`, so that the next `claim` opens them again.
    pub fn release(&mut self, signal: Signal) {
        if signal == Signal::Pwm {
            self.dimmer = None;
        }
        for rail in &mut self.pins {
            if rail.signal == signal {
                rail.line = None;
            }
        }
    }
}

/// Fills an empty `slot` with the device that `open` returns, and returns the state in which the
/// device was found. A device that is already in `slot` is assumed to be off.
fn open_if_closed<T>(
    slot: &mut Option<T>,
    open: impl FnOnce() -> Result<(T, Found), Fault>,
) -> Result<Found, Fault> {
    if slot.is_some() {
        return Ok(Found::Off);
    }
    let (device, found) = open()?;
    *slot = Some(device);
    Ok(found)
}
