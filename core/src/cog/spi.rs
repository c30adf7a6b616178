//! SPI, with a pin that tells instructions from data.

use std::sync::Mutex;
use std::time::Duration;

use embedded_hal::digital::OutputPin;

use super::transport::{Costs, GiveUp, Outcome, Port, Traffic, Transport};
use super::update::Update;
use crate::{Fault, lock};

/// What the system calls and the RS pin are assumed to take.
const TRANSFER_MICROS: u64 = 20;
/// The bytes of one transfer: spidev's buffer holds no more, unless it is told to.
const MAX_TRANSFER: usize = 4096;
/// At a slow clock they are fewer, so that a frame can be given up half-way. The widest page fits.
const MAX_SLOW_TRANSFER: usize = 132;
/// Under this clock a frame takes long enough to be worth giving up.
const SLOW_HZ: u32 = 1_000_000;

/// The kernel does not know of a select that paneld drives, and would clock another panel's bytes
/// into the selected one. Panels on one SPI bus therefore take turns, by the bus's number.
static BUS_LOCKS: [Mutex<()>; 16] = [const { Mutex::new(()) }; 16];

pub struct Spi<S, P> {
    port: S,
    turn: &'static Mutex<()>,
    rs: P,
    rs_level: Option<bool>,
    /// The pin, and the level that selects.
    select: Option<(P, bool)>,
    /// The clock at which bus time is counted.
    counted_hz: u64,
    traffic: Traffic,
}

impl<S: Port, P: OutputPin<Error = Fault>> Spi<S, P> {
    /// `rs` is low, and `select` deselects.
    pub fn new(port: S, counted_hz: u32, bus: usize, rs: P, select: Option<(P, bool)>) -> Self {
        let (turn, counted_hz) = (&BUS_LOCKS[bus % BUS_LOCKS.len()], counted_hz.into());
        Self {
            port,
            turn,
            rs,
            rs_level: Some(false),
            select,
            counted_hz,
            traffic: Traffic::default(),
        }
    }

    fn select(&mut self, selected: bool) -> Result<(), Fault> {
        self.select.as_mut().map_or(Ok(()), |(pin, high)| pin.set_state((selected == *high).into()))
    }

    fn transfer(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        let is_slow = self.port.hz() < SLOW_HZ;
        for (is_data, bytes) in update.pieces(if is_slow { MAX_SLOW_TRANSFER } else { MAX_TRANSFER }) {
            if is_slow && give_up() {
                return Ok(Outcome::Interrupted);
            }
            // RS must hold 360 ns after the last clock, which returning from one system call and
            // entering the next takes many times over.
            if self.rs_level.take() != Some(is_data) {
                self.rs.set_state(is_data.into())?;
            }
            self.rs_level = Some(is_data);
            self.traffic.bytes += bytes.len() as u64;
            self.traffic.transfers += 1;
            self.port.write(bytes)?;
        }
        Ok(Outcome::Completed)
    }
}

impl<S: Port, P: OutputPin<Error = Fault>> Transport for Spi<S, P> {
    fn costs(&self) -> Costs {
        let transfer = (TRANSFER_MICROS * self.counted_hz / 8_000_000) as u32;
        // Two transfers and a column address.
        let new_run = u8::try_from(2 * transfer + 2).unwrap_or(u8::MAX);
        Costs { new_run, transfer, byte_time: Duration::from_secs(8) / self.port.hz() }
    }

    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        let _turn = lock(self.turn);
        let sent = self.select(true).and_then(|()| self.transfer(update, give_up));
        // Also after an error: deselecting clears the controller's count of bits.
        let deselected = self.select(false);
        sent.and_then(|outcome| deselected.map(|()| outcome))
    }

    fn take_traffic(&mut self) -> Traffic {
        let Traffic { bytes, transfers, .. } = std::mem::take(&mut self.traffic);
        let micros = bytes * 8_000_000 / self.counted_hz + TRANSFER_MICROS * transfers;
        Traffic { bytes, transfers, micros }
    }
}
