//! The interfaces through which updates reach a controller, and the model of what sending costs.

use std::time::Duration;

use super::update::{TransferKind, Update};
use crate::Fault;

/// A write-only connection to a controller: an spidev device, or one address on an I2C bus.
pub trait Port {
    /// Sends `bytes` as one SPI transfer or I2C message. After an error, it is unknown how many of
    /// them arrived.
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault>;

    /// Returns the clock rate of the bus, in Hz.
    fn hz(&self) -> u32;
}

/// A transport's cost model, with which a planner compares updates. An overhead is expressed as
/// the number of bytes that could be sent in the same time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Costs {
    /// The overhead, in bytes, of moving to another column of a memory page to start a new run of
    /// consecutive data. A gap of up to this many unchanged bytes is cheaper to resend than to
    /// skip.
    pub new_run: u8,
    /// The overhead of one SPI transfer or I2C message, in bytes.
    pub transfer: u32,
    /// The time that one byte takes on the bus.
    pub byte_time: Duration,
}

impl Costs {
    /// Estimates how long sending `update` takes, including the overhead of each transfer.
    pub fn bus_time(self, update: &Update) -> Duration {
        let cost = |(_, bytes): (TransferKind, &[u8])| self.transfer + bytes.len() as u32;
        self.byte_time * update.transfers().map(cost).sum()
    }
}

/// Counters of what a transport has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// The number of bytes sent. On I2C this includes the address and control bytes.
    pub bytes: u64,
    /// The number of SPI transfers or I2C messages.
    pub transfers: u64,
    /// The bus time in microseconds, as the transport estimates it. It is not measured.
    pub micros: u64,
}

/// A callback that a transport polls between transfers, and that returns true to abandon the rest
/// of an update. It keeps a slow bus from delaying a request to stop.
pub type GiveUp<'a> = &'a dyn Fn() -> bool;

/// How sending an update ended, when the bus reported no error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// All of the update was sent.
    Completed,
    /// The `GiveUp` callback stopped the update before its end.
    Interrupted,
}

/// Sends updates over one kind of bus, marking which bytes are instructions and which are data.
pub trait Transport {
    /// Returns the cost model of this bus at its current clock rate.
    fn costs(&self) -> Costs;

    /// Sends `update`, and blocks until it has been sent or `give_up` has interrupted it. A fast
    /// bus may never call `give_up`. After an error, it is unknown how much arrived.
    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault>;

    /// Returns the traffic since the previous call, and resets the counters.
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
