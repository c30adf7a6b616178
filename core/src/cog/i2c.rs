//! I2C, where a control byte tells instructions from data.

use std::time::Duration;

use super::transport::{Costs, GiveUp, Outcome, Port, Traffic, Transport};
use super::update::Update;
use crate::Fault;

/// All the rest of the message is instructions, or data.
const INSTRUCTIONS: u8 = 0x00;
const DATA: u8 = 0x40;
/// One instruction byte follows, and then another control byte.
const ONE_INSTRUCTION: u8 = 0x80;
/// So many instruction bytes cost no more in front of the data than in a message of their own.
const MAX_INLINE_INSTRUCTIONS: usize = 2;
/// The bytes of one message, so that others on the bus never wait for a whole frame. The widest page fits.
const MAX_PAYLOAD: usize = 132;
const CLOCKS_PER_BYTE: u64 = 9;

pub struct I2c<S> {
    port: S,
    message: Vec<u8>,
    traffic: Traffic,
}

impl<S: Port> I2c<S> {
    pub fn new(port: S) -> Self {
        Self { port, message: Vec::with_capacity(160), traffic: Traffic::default() }
    }
}

impl<S: Port> Transport for I2c<S> {
    fn costs(&self) -> Costs {
        // The address, a column address with its two control bytes, and the data's.
        let new_run = 6;
        Costs {
            new_run,
            transfer: 2,
            byte_time: Duration::from_secs(CLOCKS_PER_BYTE) / self.port.hz(),
        }
    }

    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        self.message.clear();
        let mut transfers = update.pieces(MAX_PAYLOAD).peekable();
        while let Some((is_data, bytes)) = transfers.next() {
            if !is_data && bytes.len() <= MAX_INLINE_INSTRUCTIONS && transfers.peek().is_some() {
                self.message.extend(bytes.iter().flat_map(|byte| [ONE_INSTRUCTION, *byte]));
                continue;
            }
            if give_up() {
                return Ok(Outcome::Interrupted);
            }
            self.message.push(if is_data { DATA } else { INSTRUCTIONS });
            self.message.extend(bytes);
            let with_address = 1 + self.message.len() as u64;
            self.traffic.bytes += with_address;
            self.traffic.transfers += 1;
            self.traffic.micros +=
                with_address * CLOCKS_PER_BYTE * 1_000_000 / u64::from(self.port.hz());
            self.port.write(&self.message)?;
            self.message.clear();
        }
        Ok(Outcome::Completed)
    }

    fn take_traffic(&mut self) -> Traffic {
        std::mem::take(&mut self.traffic)
    }
}
