//! The SPI transport, in which the RS pin marks each transfer as instructions or as data.

use std::sync::Mutex;
use std::time::Duration;

use embedded_hal::digital::OutputPin;

use super::transport::{Costs, GiveUp, Outcome, Port, Traffic, Transport};
use super::update::{TransferKind, Update};
use crate::{Fault, lock};

/// The assumed overhead of one transfer in microseconds, for its system calls and for setting the
/// register select (RS) pin.
const TRANSFER_MICROS: u64 = 20;
/// The most bytes in one transfer, which is the default size of spidev's buffer. Longer ones are
/// split.
const MAX_TRANSFER: usize = 4096;
/// The most bytes in one transfer on a bus below `SLOW_HZ`. Longer ones are split, so that a frame
/// can be interrupted part-way. The widest memory page fits.
const MAX_SLOW_TRANSFER: usize = 132;
/// The clock rate below which a bus is slow: a frame takes long enough to be worth interrupting.
const SLOW_HZ: u32 = 1_000_000;

/// A mutex for each SPI bus, indexed by bus number, which a panel holds while it sends an update.
///
/// The kernel does not know about a chip select that paneld drives as a GPIO, and would clock
/// another panel's bytes into the selected panel.
static BUS_LOCKS: [Mutex<()>; 16] = [const { Mutex::new(()) }; 16];

/// A chip select that paneld drives as a GPIO pin.
pub struct ChipSelect<P> {
    pub pin: P,
    /// True if a high level selects the controller, and false if a low level does.
    pub is_active_high: bool,
}

/// A [`Transport`] that sends updates through the SPI port `S`, with GPIO pins of type `P`.
pub struct Spi<S, P> {
    port: S,
    /// The mutex that all panels on this bus share.
    bus_lock: &'static Mutex<()>,
    /// The register select pin, which is high for data and low for instructions.
    rs: P,
    /// The cached level of `rs` (true is high), or `None` if it is unknown after an error.
    rs_level: Option<bool>,
    /// The chip select pin, or `None` if paneld drives no such pin.
    select: Option<ChipSelect<P>>,
    /// The clock rate in Hz that is assumed for the bus time in [`Traffic`] and for the overhead
    /// of a transfer. It can differ from the port's rate.
    counted_hz: u64,
    /// The bytes and transfers since the last call of `take_traffic`, which computes their time.
    traffic: Traffic,
}

impl<S: Port, P: OutputPin<Error = Fault>> Spi<S, P> {
    /// Creates the transport for a panel on SPI bus number `bus`. Bus time is estimated as if the
    /// clock were `counted_hz`.
    ///
    /// `rs` is the pin that marks bytes as data or instructions, and `select` is the chip select
    /// pin, if paneld drives one. The caller must already have set `rs` low and the chip select
    /// inactive.
    pub fn new(port: S, counted_hz: u32, bus: usize, rs: P, select: Option<ChipSelect<P>>) -> Self {
        Self {
            port,
            bus_lock: &BUS_LOCKS[bus % BUS_LOCKS.len()],
            rs,
            rs_level: Some(false),
            select,
            counted_hz: counted_hz.into(),
            traffic: Traffic::default(),
        }
    }

    /// Asserts or releases the chip select. Does nothing if paneld drives no chip select pin.
    fn set_selected(&mut self, selected: bool) -> Result<(), Fault> {
        let Some(ChipSelect { pin, is_active_high }) = &mut self.select else { return Ok(()) };
        let is_high = selected == *is_active_high;
        pin.set_state(is_high.into())
    }

    /// Sends the transfers of `update` to the selected controller, setting the RS pin to mark each
    /// as data or instructions. Only a bus below `SLOW_HZ` checks `give_up` before each.
    fn send_transfers(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        let is_slow = self.port.hz() < SLOW_HZ;
        let max_len = if is_slow { MAX_SLOW_TRANSFER } else { MAX_TRANSFER };
        for (kind, bytes) in update.pieces(max_len) {
            let is_data = kind == TransferKind::Data;
            if is_slow && give_up() {
                return Ok(Outcome::Interrupted);
            }
            // RS must keep its level for 360 ns after the last clock. No delay is needed, because
            // returning from one system call and entering the next takes many times as long.
            if self.rs_level != Some(is_data) {
                // The level stays unknown if setting it fails.
                self.rs_level = None;
                self.rs.set_state(is_data.into())?;
                self.rs_level = Some(is_data);
            }
            self.traffic.bytes += bytes.len() as u64;
            self.traffic.transfers += 1;
            self.port.write(bytes)?;
        }
        Ok(Outcome::Completed)
    }
}

impl<S: Port, P: OutputPin<Error = Fault>> Transport for Spi<S, P> {
    fn costs(&self) -> Costs {
        // The number of bytes that the bus could send during the overhead of one transfer.
        let transfer = (TRANSFER_MICROS * self.counted_hz / 8_000_000) as u32;
        // A new run needs two more transfers and a two-byte column address.
        let new_run = u8::try_from(2 * transfer + 2).unwrap_or(u8::MAX);
        Costs { new_run, transfer, byte_time: Duration::from_secs(8) / self.port.hz() }
    }

    fn send(&mut self, update: &Update, give_up: GiveUp<'_>) -> Result<Outcome, Fault> {
        let _bus_guard = lock(self.bus_lock);
        let sent = self.set_selected(true).and_then(|()| self.send_transfers(update, give_up));
        // Deselect even after an error, because that resets the controller's bit counter.
        let deselected = self.set_selected(false);
        let outcome = sent?;
        deselected?;
        Ok(outcome)
    }

    fn take_traffic(&mut self) -> Traffic {
        let Traffic { bytes, transfers, .. } = std::mem::take(&mut self.traffic);
        let micros = bytes * 8_000_000 / self.counted_hz + TRANSFER_MICROS * transfers;
        Traffic { bytes, transfers, micros }
    }
}
