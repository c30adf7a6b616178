//! The module that the program finds, and the time that a real bus would take.

use std::time::{Duration, Instant};

use paneld_config::{PROFILES, config_for, find_profile};
use paneld_core::decoder::EmulatedOled;
use paneld_core::module::Family;
use paneld_linux::clock;

use crate::failure::{Failure, Outcome};

/// Nine clocks at 400 kHz.
const BYTE_TIME: Duration = Duration::from_nanos(22_500);
/// Answering a call takes a while too, so many short messages would else take a whole core.
const LEAST_MESSAGE_TIME: Duration = Duration::from_micros(200);
/// Less than the first is not worth a sleep, and more than the second is never owed.
const SHORTEST_WAIT: Duration = Duration::from_millis(2);
const LONGEST_WAIT: Duration = Duration::from_millis(250);

pub struct Module {
    pub chip: EmulatedOled,
    pub address: u16,
    /// When the bus would be done with the last message, once there has been one.
    pub busy_until: Option<Instant>,
}

impl Module {
    pub fn new(model: &str, address: u16) -> Outcome<Self> {
        let profile = find_profile(model).map_err(|why| Failure::Usage(format!("--as: {why}")))?;
        let panel = config_for(profile.model).ok().and_then(|mut config| config.panels.pop());
        let chip =
            panel.and_then(|panel| EmulatedOled::new(&panel.cog()?.module)).ok_or_else(|| {
                let oleds = PROFILES.iter().filter(|own| {
                    !own.is_hat()
                        && own
                            .controller()
                            .is_some_and(|chip| matches!(chip.family, Family::Oled(_)))
                });
                let oleds: Vec<_> = oleds.map(|own| own.model).collect();
                Failure::Usage(format!(
                    "--as: the {} is no OLED; name the one that the program was written for: {}",
                    profile.model,
                    oleds.join(", ")
                ))
            })?;
        Ok(Self { chip, address, busy_until: None })
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.chip.message(bytes, clock::now());
        self.take_time(bytes.len());
    }

    pub fn read(&mut self, bytes: &mut [u8]) {
        bytes.fill(self.chip.status());
        self.take_time(bytes.len());
    }

    fn take_time(&mut self, bytes: usize) {
        let (now, time) = (Instant::now(), LEAST_MESSAGE_TIME.max(BYTE_TIME * (bytes as u32 + 1)));
        self.busy_until = Some(
            (self.busy_until.map_or(now, |until| until.max(now)) + time).min(now + LONGEST_WAIT),
        );
    }

    /// Until when the program has to wait, if it is ahead of the bus.
    pub fn holds_up_until(&self) -> Option<Instant> {
        self.busy_until.filter(|until| *until > Instant::now() + SHORTEST_WAIT)
    }
}
