//! A COG's backlight, which needs no sequence.

use std::time::Duration;

use embedded_hal::digital::OutputPin;
use paneld_config::LightConfig;
use paneld_core::Fault;
use paneld_core::clock::{Backoff, Moment};

use crate::board::{Board, Dimmer};

struct Devices<B: Board> {
    dimmer: Option<B::Dimmer>,
    enable: Option<B::Pin>,
}

/// Its failures are its own: the picture goes on without it.
pub struct Backlight<'a, B: Board> {
    board: &'a B,
    config: &'a LightConfig,
    devices: Option<Devices<B>>,
    /// The level that the devices are known to be at.
    applied: Option<Option<f64>>,
    pub backoff: Backoff,
    pub fault: Option<Fault>,
}

impl<'a, B: Board> Backlight<'a, B> {
    pub fn new(board: &'a B, config: &'a LightConfig) -> Self {
        Self {
            board,
            config,
            devices: None,
            applied: None,
            backoff: Backoff::default(),
            fault: None,
        }
    }

    /// Returns when to call again if it failed.
    pub fn update(&mut self, level: Option<f64>, now: Moment) -> Option<Moment> {
        if self.applied != Some(level) && self.backoff.waits_until(now).is_none() {
            self.fault = self.apply(level).err();
            if self.fault.is_none() {
                self.applied = Some(level);
                self.backoff.succeed();
            } else {
                (self.applied, self.devices) = (None, None);
                self.backoff.fail(now, Duration::from_millis(100), Duration::from_secs(2));
            }
        }
        self.backoff.waits_until(now)
    }

    fn apply(&mut self, level: Option<f64>) -> Result<(), Fault> {
        let Devices { dimmer, enable } = match &mut self.devices {
            Some(devices) => devices,
            none => none.insert(open(self.board, self.config)?),
        };
        let mut switch = |on: bool| enable.as_mut().map_or(Ok(()), |pin| pin.set_state(on.into()));
        match level {
            Some(level) => {
                dimmer.as_mut().map_or(Ok(()), |dimmer| dimmer.set(level))?;
                switch(true)
            }
            None => switch(false).and(dimmer.as_mut().map_or(Ok(()), Dimmer::switch_off)),
        }
    }
}

fn open<B: Board>(board: &B, config: &LightConfig) -> Result<Devices<B>, Fault> {
    let dimmer = config.dimmer.as_ref().map(|dimmer| board.dimmer(dimmer, &config.duty));
    let dimmer = dimmer.transpose()?.map(|(dimmer, _)| dimmer);
    let enable = config.enable.as_ref().map(|pin| board.adopt(pin));
    Ok(Devices { dimmer, enable: enable.transpose()?.map(|(pin, _)| pin) })
}
