//! The pins between the board and a controller.

use std::sync::Mutex;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiBus;

use super::instruction::Update;
use crate::Fault;
use crate::board::Board;
use crate::config::CogConfig;
use crate::panel::lock;

/// The kernel does not know of a select that paneld drives, and would clock another panel's bytes
/// into the selected one. Panels on one SPI bus therefore take turns, by the bus's number.
static TURNS: [Mutex<()>; 16] = [const { Mutex::new(()) }; 16];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    pub bytes: u64,
    pub transfers: u64,
}

impl Traffic {
    /// The planner's model: 2 µs a byte and 20 µs a transfer.
    pub fn bus_micros(self) -> u64 {
        2 * self.bytes + 20 * self.transfers
    }
}

pub struct Wire<B: Board> {
    spi: B::Spi,
    turn: &'static Mutex<()>,
    rs: B::Pin,
    rs_level: Option<bool>,
    reset: Option<B::Pin>,
    select: Option<B::Pin>,
    selected_high: bool,
    delay: B::Delay,
    pub traffic: Traffic,
}

impl<B: Board> Wire<B> {
    pub fn open(board: &B, cog: &CogConfig) -> Result<Self, Fault> {
        let selected_high = cog.module.selected_high;
        Ok(Self {
            spi: board.spi(cog)?,
            turn: &TURNS[bus_number(cog) % TURNS.len()],
            select: cog.cs.as_ref().map(|pin| board.output(pin, !selected_high)).transpose()?,
            rs: board.output(&cog.rs, false)?,
            rs_level: Some(false),
            reset: cog.reset.as_ref().map(|pin| board.output(pin, true)).transpose()?,
            selected_high,
            delay: board.delay(),
            traffic: Traffic::default(),
        })
    }

    pub fn wait(&mut self, time: Duration) {
        self.delay.delay_us(time.as_micros() as u32);
    }

    /// Pulses the reset pin, if it is wired.
    pub fn reset(&mut self, wait: Duration) -> Result<(), Fault> {
        for high in [false, true] {
            if let Some(pin) = &mut self.reset {
                pin.set_state(high.into())?;
                self.wait(wait);
            }
        }
        Ok(())
    }

    pub fn send(&mut self, update: &Update) -> Result<(), Fault> {
        if update.transfers().next().is_none() {
            return Ok(());
        }
        let _turn = lock(self.turn);
        let sent = self.select(true).and_then(|()| {
            update.transfers().try_for_each(|(is_data, bytes)| self.transfer(is_data, bytes))
        });
        // Also after an error: deselecting clears the controller's count of bits.
        sent.and(self.select(false))
    }

    fn select(&mut self, selected: bool) -> Result<(), Fault> {
        let level = selected == self.selected_high;
        self.select.as_mut().map_or(Ok(()), |pin| pin.set_state(level.into()))
    }

    fn transfer(&mut self, is_data: bool, bytes: &[u8]) -> Result<(), Fault> {
        // RS must hold 360 ns after the last clock, which returning from one system call and
        // entering the next takes many times over.
        if self.rs_level.take() != Some(is_data) {
            self.rs.set_state(is_data.into())?;
        }
        self.rs_level = Some(is_data);
        self.traffic.bytes += bytes.len() as u64;
        self.traffic.transfers += 1;
        self.spi.write(bytes)?;
        self.spi.flush()
    }
}

/// The B of `/dev/spidevB.C`, or of what a link of another name leads to.
fn bus_number(cog: &CogConfig) -> usize {
    let path = cog.spi.canonicalize().unwrap_or_else(|_| cog.spi.value.clone());
    let stem = path.file_stem().and_then(|stem| stem.to_str());
    stem.and_then(|stem| stem.strip_prefix("spidev")?.parse().ok()).unwrap_or(0)
}
