//! A TFT's pins and dimmer, by signal.

use embedded_hal::digital::OutputPin;
use paneld_config::{LightConfig, Located, Pin, TftConfig};
use paneld_core::Fault;
use paneld_core::tft_sequence::{Edge, Found, Signal};

use crate::board::{Board, Dimmer};

struct Rail<'a, B: Board> {
    signal: Signal,
    pin: &'a Located<Pin>,
    /// False for a strap that stays low.
    rises: bool,
    held: Option<B::Pin>,
}

/// What taking the devices showed.
pub struct FoundRails {
    /// How many signals may be high.
    pub height: usize,
    /// Every one of them is exactly as wanted.
    pub as_wanted: bool,
    pub fault: Option<Fault>,
}

pub struct Rails<'a, B: Board> {
    board: &'a B,
    light: &'a LightConfig,
    /// From the top of the ladder down.
    pins: Vec<Rail<'a, B>>,
    dimmer: Option<B::Dimmer>,
    /// The level that the dimmer was last set to.
    level: Option<f64>,
}

impl<'a, B: Board> Rails<'a, B> {
    pub fn new(board: &'a B, tft: &'a TftConfig, light: &'a LightConfig) -> Self {
        let rail = |signal, pin, rises| Rail { signal, pin, rises, held: None };
        let pins = (light.enable.iter().map(|pin| rail(Signal::LedEnable, pin, true)))
            .chain(tft.vled.iter().map(|pin| rail(Signal::Vled, pin, true)))
            .chain(tft.power.iter().map(|power| rail(Signal::Lvds, &power.lvds, true)))
            .chain(tft.straps.iter().map(|strap| rail(Signal::Straps, &strap.pin, strap.high)))
            .chain(tft.power.iter().map(|power| rail(Signal::Vdd, &power.vdd, true)));
        Self { board, light, pins: pins.collect(), dimmer: None, level: None }
    }

    pub fn is_wired(&self, signal: Signal) -> bool {
        match signal {
            Signal::Pwm => self.light.dimmer.is_some(),
            _ => self.pins.iter().any(|rail| rail.signal == signal),
        }
    }

    /// Takes the devices that are not held yet; those that are must be off. A device that cannot be
    /// had does not stop the others, which may have to be taken down.
    pub fn claim(&mut self, wanted: usize) -> FoundRails {
        let mut claim = FoundRails { height: 0, as_wanted: true, fault: None };
        let mut note = |signal: Signal, rises: bool, found: Result<Found, Fault>| {
            let expected = if rises && signal.rung() < wanted { Found::On } else { Found::Off };
            claim.as_wanted &= found == Ok(expected);
            match found {
                Ok(Found::Off) => {}
                Ok(_) => claim.height = claim.height.max(signal.rung() + 1),
                Err(fault) => claim.fault = Some(fault),
            }
        };
        if let Some(device) = &self.light.dimmer {
            let found = take(&mut self.dimmer, || self.board.dimmer(device, &self.light.duty));
            note(Signal::Pwm, true, found);
        }
        for rail in &mut self.pins {
            note(rail.signal, rail.rises, take(&mut rail.held, || self.board.adopt(rail.pin)));
        }
        claim
    }

    /// Moves all the devices of a signal that are held, also after one of them fails.
    pub fn make(&mut self, Edge { signal, rises }: Edge, level: f64) -> Result<(), Fault> {
        if signal == Signal::Pwm {
            self.level = None;
            return match &mut self.dimmer {
                Some(dimmer) if !rises => dimmer.switch_off(),
                _ if rises => self.dim(level),
                _ => Ok(()),
            };
        }
        let mut outcome = Ok(());
        for rail in self.pins.iter_mut().filter(|rail| rail.signal == signal) {
            if let Some(pin) = &mut rail.held {
                outcome = outcome.and(pin.set_state((rises && rail.rises).into()));
            }
        }
        outcome
    }

    pub fn dim(&mut self, level: f64) -> Result<(), Fault> {
        if let Some(dimmer) = &mut self.dimmer
            && self.level != Some(level)
        {
            dimmer.set(level)?;
            self.level = Some(level);
        }
        Ok(())
    }

    /// Lets go of a signal's devices, so that the next `claim` opens them anew.
    pub fn release(&mut self, signal: Signal) {
        if signal == Signal::Pwm {
            self.dimmer = None;
        }
        self.pins.iter_mut().filter(|rail| rail.signal == signal).for_each(|rail| rail.held = None);
    }
}

fn take<T>(
    held: &mut Option<T>,
    open: impl FnOnce() -> Result<(T, Found), Fault>,
) -> Result<Found, Fault> {
    if held.is_some() {
        return Ok(Found::Off);
    }
    let (device, found) = open()?;
    *held = Some(device);
    Ok(found)
}
