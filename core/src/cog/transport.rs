//! What carries a controller's bytes, and what that costs.

use std::time::Duration;

use super::update::Update;
use crate::Fault;

/// An spidev, or one address on an I2C bus.
pub trait Port {
    /// One transfer or message. After an error it is not known how much arrived.
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault>;
    /// The bus's clock.
    fn hz(&self) -> u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Costs {
    /// What starting another run within a page costs, counted in bytes. A gap of no more than this
    /// is cheaper to send than to skip.
    pub new_run: u8,
    /// What a transfer or message costs beyond its bytes, counted in bytes.
    pub transfer: u32,
    pub byte_time: Duration,
}

impl Costs {
    pub fn time_of(self, update: &Update) -> Duration {
        let cost = |(_, bytes): (bool, &[u8])| self.transfer + bytes.len() as u32;
        self.byte_time * update.transfers().map(cost).sum()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// On I2C, with the address and control bytes.
    pub bytes: u64,
    pub transfers: u64,
    /// By the transport's model.
    pub micros: u64,
}

/// Asked between transfers, so that a slow bus does not hold up a stop.
pub type GiveUp<'a> = &'a dyn Fn() -> bool;

/// How sending an update ended, when the bus reported no error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All of the update was sent.
    Completed,
    /// The `GiveUp` callback stopped the update before its end.
    Interrupted,
}

pub trait Transport {
    fn costs(&self) -> Costs;
    /// Tells whether it sent all of `update`.
    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault>;
    /// What was sent since the last call.
    fn take_traffic(&mut self) -> Traffic;
}

impl Port for Box<dyn Port> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        (**self).write(bytes)
    }

    fn hz(&self) -> u32 {
        (**self).hz()
    }
}
