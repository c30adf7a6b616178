//! Drives the backlight of a COG panel. Unlike a TFT's, it needs no power sequence.

use std::time::Duration;

use embedded_hal::digital::OutputPin;
use paneld_config::LightConfig;
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};

use crate::board::{Board, Dimmer};

/// The delay before the first retry after a failure. It doubles with each further failure.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(100);
/// The upper limit of the delay between retries.
const MAX_RETRY_DELAY: Duration = Duration::from_secs(2);

/// The open devices of a backlight. A device that is not configured is `None`.
struct Devices<B: Board> {
    /// The device that sets the brightness.
    dimmer: Option<B::Dimmer>,
    /// The `led_enable` pin, which switches the light on and off.
    enable: Option<B::Pin>,
}

/// What the backlight's devices were last set to.
#[derive(Clone, Copy, PartialEq)]
enum Applied {
    /// The devices have not been set yet, or the last attempt failed.
    Unknown,
    /// The light is off.
    Off,
    /// The light is on at this brightness level, from 1 to 100.
    On(f64),
}

/// The backlight of a COG panel.
///
/// The backlight has its own fault and retry timer, so the picture is still updated while the
/// light fails.
pub struct Backlight<'a, B: Board> {
    /// The real or simulated machine on which the devices are opened.
    board: &'a B,
    config: &'a LightConfig,
    /// The open devices. They are opened on first use, and closed after a failure.
    devices: Option<Devices<B>>,
    /// The state that the devices are known to be in, cached to skip redundant writes.
    applied: Applied,
    /// The timer that delays the next attempt after a failure.
    pub backoff: Backoff,
    /// The error of the last attempt to set the light, or `None` if that succeeded.
    pub fault: Option<Fault>,
}

impl<'a, B: Board> Backlight<'a, B> {
    /// Creates a backlight without opening its devices. The first `update` opens them.
    pub fn new(board: &'a B, config: &'a LightConfig) -> Self {
        Self {
            board,
            config,
            devices: None,
            applied: Applied::Unknown,
            backoff: Backoff::default(),
            fault: None,
        }
    }

    /// Sets the light to `level` (1 to 100), or switches it off for `None`.
    ///
    /// Does nothing if the light is already at that level, or while a retry delay is running. A
    /// failure is stored in `self.fault`. Returns the time at which to retry, or `None` if no retry
    /// is pending.
    pub fn update(&mut self, level: Option<f64>, now: Moment) -> Option<Moment> {
        let wanted = level.map_or(Applied::Off, Applied::On);
        if self.applied != wanted && self.backoff.pending_retry(now).is_none() {
            self.fault = self.apply(level).err();
            if self.fault.is_none() {
                self.applied = wanted;
                self.backoff.succeed();
            } else {
                self.applied = Applied::Unknown;
                self.devices = None;
                self.backoff.fail(now, FIRST_RETRY_DELAY, MAX_RETRY_DELAY);
            }
        }
        self.backoff.pending_retry(now)
    }

    /// Writes `level` (1 to 100, or `None` for off) to the devices, and opens them first if
    /// necessary.
    fn apply(&mut self, level: Option<f64>) -> Result<(), Fault> {
        let devices = match &mut self.devices {
            Some(devices) => devices,
            None => self.devices.insert(Devices::open(self.board, self.config)?),
        };
        match level {
            Some(level) => devices.switch_on(level),
            None => devices.switch_off(),
        }
    }
}

impl<B: Board> Devices<B> {
    /// Opens the configured dimmer and enable pin, without changing their outputs.
    fn open(board: &B, config: &LightConfig) -> Result<Self, Fault> {
        let mut devices = Self { dimmer: None, enable: None };
        if let Some(device) = &config.dimmer {
            let (dimmer, _found) = board.dimmer(device, &config.duty)?;
            devices.dimmer = Some(dimmer);
        }
        if let Some(pin) = &config.enable {
            let (pin, _found) = board.adopt(pin)?;
            devices.enable = Some(pin);
        }
        Ok(devices)
    }

    /// Sets the dimmer to `level` (1 to 100), and then raises the enable pin.
    fn switch_on(&mut self, level: f64) -> Result<(), Fault> {
        if let Some(dimmer) = &mut self.dimmer {
            dimmer.set(level)?;
        }
        if let Some(pin) = &mut self.enable {
            pin.set_state(true.into())?;
        }
        Ok(())
    }

    /// Lowers the enable pin, and then switches the dimmer off even if the pin failed. Returns the
    /// first error.
    fn switch_off(&mut self) -> Result<(), Fault> {
        let pin_result = self.enable.as_mut().map_or(Ok(()), |pin| pin.set_state(false.into()));
        let dimmer_result = self.dimmer.as_mut().map_or(Ok(()), Dimmer::switch_off);
        pin_result.and(dimmer_result)
    }
}
