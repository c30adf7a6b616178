//! The I2C transport, in which a control byte marks what follows as instructions or as data.

use std::time::Duration;

use super::transport::{Costs, GiveUp, Outcome, Port, Traffic, Transport};
use super::update::{TransferKind, Update};
use crate::Fault;

/// The control byte that marks the rest of the message as instructions.
const INSTRUCTIONS: u8 = 0x00;
/// The control byte that marks the rest of the message as data.
const DATA: u8 = 0x40;
/// The control byte that is followed by one instruction byte and then another control byte.
const ONE_INSTRUCTION: u8 = 0x80;
/// The most instruction bytes that are put at the front of a data message. Each needs a control
/// byte there, but up to this many cost no more than a message of their own would.
const MAX_INLINE_INSTRUCTIONS: usize = 2;
/// The most payload bytes in one message, so that other devices on the bus never wait for a whole
/// frame. The widest memory page fits. Longer transfers are split.
const MAX_PAYLOAD: usize = 132;
/// The clock cycles that a byte takes: eight bits and the acknowledgement.
const CLOCKS_PER_BYTE: u64 = 9;

/// A [`Transport`] that sends updates as I2C messages through the port `S`.
pub struct I2c<S> {
    port: S,
    /// The reusable buffer in which a message is assembled.
    message: Vec<u8>,
    /// The traffic since the last call of `take_traffic`.
    traffic: Traffic,
}

impl<S: Port> I2c<S> {
    /// Creates the transport for the controller that `port` addresses. Sends nothing.
    pub fn new(port: S) -> Self {
        Self { port, message: Vec::with_capacity(160), traffic: Traffic::default() }
    }
}

impl<S: Port> Transport for I2c<S> {
    fn costs(&self) -> Costs {
        // A new run needs the device address, a two-byte column address with its two control
        // bytes, and the control byte of the data.
        let new_run = 6;
        Costs {
            new_run,
            // The device address and a control byte.
            transfer: 2,
            byte_time: Duration::from_secs(CLOCKS_PER_BYTE) / self.port.hz(),
        }
    }

    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        self.message.clear();
        let mut transfers = update.pieces(MAX_PAYLOAD).peekable();
        while let Some((kind, bytes)) = transfers.next() {
            let is_data = kind == TransferKind::Data;
            if !is_data && bytes.len() <= MAX_INLINE_INSTRUCTIONS && transfers.peek().is_some() {
                // These instructions share a message with the piece that follows.
                self.message.extend(bytes.iter().flat_map(|byte| [ONE_INSTRUCTION, *byte]));
                continue;
            }
            if give_up() {
                return Ok(Outcome::Interrupted);
            }
            self.message.push(if is_data { DATA } else { INSTRUCTIONS });
            self.message.extend(bytes);
            // The device address takes one more byte.
            let bus_bytes = 1 + self.message.len() as u64;
            self.traffic.bytes += bus_bytes;
            self.traffic.transfers += 1;
            self.traffic.micros +=
                bus_bytes * CLOCKS_PER_BYTE * 1_000_000 / u64::from(self.port.hz());
            self.port.write(&self.message)?;
            self.message.clear();
        }
        Ok(Outcome::Completed)
    }

    fn take_traffic(&mut self) -> Traffic {
        std::mem::take(&mut self.traffic)
    }
}
