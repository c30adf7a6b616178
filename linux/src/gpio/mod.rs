//! Finds and requests GPIO lines through the GPIO character device.
//!
//! A *level* here is electrical. *High* and *on* are logical, so they mean a low level on a pin
//! that is configured as inverted.

mod abi;
mod find;

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use abi::CONSUMER;
use abi::{Chip, EDGE_BUFFER_SIZE, Handle, LineInfo};
use embedded_hal::digital::{ErrorType, OutputPin};
pub use find::header_holders;
use paneld_config::{Located, Pin, is_header_chip};
use paneld_core::Fault;
use paneld_core::input::knob::ContactEdge;
use paneld_core::tft_sequence::Found;
use paneld_core::user_text::quoted;

use super::fd_store;

/// The longest time to wait for systemd to close a line handle that it was asked to release.
const RELEASE_TIMEOUT: Duration = Duration::from_millis(500);

/// A configured GPIO line that has been located on its chip, but not yet requested.
pub struct FoundLine {
    /// The pin as it is configured, with its place in the configuration for error messages.
    pin: Located<Pin>,
    /// The open GPIO chip that has the line.
    chip: Chip,
    /// The line's index on its chip.
    offset: u32,
    /// The name of the peripheral that the pin is muxed to, if the caller knows of one. It is used
    /// in error messages, because a strict pin controller reports such a line as used but not by
    /// whom.
    pub owner: Option<String>,
}

impl FoundLine {
    /// Locates `pin` on the machine's GPIO chips, without requesting it.
    pub fn find(pin: &Located<Pin>) -> Result<Self, Fault> {
        let (chip, offset) = find::line(pin).map_err(|problem| pin.place.fault(problem))?;
        Ok(Self { pin: pin.clone(), chip, offset, owner: None })
    }

    /// Returns the path of the line's chip, such as `/dev/gpiochip0`.
    pub fn chip_path(&self) -> PathBuf {
        self.chip.metadata().path().into()
    }

    /// Returns the line's GPIO (BCM) number, or `None` if it is not on a Pi's header chip.
    pub fn gpio(&self) -> Option<u32> {
        is_header_chip(self.chip.metadata().label()).then_some(self.offset)
    }

    /// Returns true if the line's chip is an MCP23xxx expander, which accepts a request for a
    /// pull-up or pull-down but does not apply it.
    pub fn ignores_pulls(&self) -> bool {
        self.chip.metadata().label().starts_with("mcp23")
    }

    /// Returns the name of the line's handle in systemd's file descriptor store, such as
    /// `gpiochip0-25`. That store keeps the handle open while paneld is not running.
    pub fn store_name(&self) -> String {
        format!("{}-{}", self.chip.metadata().name(), self.offset)
    }

    /// Queries who is using the line now, and whether it is an output.
    fn info(&mut self) -> Result<LineInfo, Fault> {
        self.chip.info(self.offset).map_err(|error| self.io_fault(error))
    }

    /// Returns the name of the program or driver that is using the line, or `None` if it is free. A
    /// consumer that has no label is reported as `owner`, or else as "the kernel".
    pub fn holder(&mut self) -> Result<Option<String>, Fault> {
        let unnamed = self.owner.clone().unwrap_or("the kernel".into());
        Ok(self.info()?.holder.map(|name| if name.is_empty() { unnamed } else { name }))
    }

    /// Returns the error that reports that the line is in use by `holder`, with a remedy.
    pub fn busy_fault(&self, holder: &str) -> Fault {
        let remedy = match holder {
            CONSUMER => "stop the other paneld, or name this line only once",
            _ => "choose a free line (gpioinfo lists them)",
        };
        let pin = &self.pin;
        let holder = quoted(holder);
        pin.place.fault(format!("{} is in use by {holder}; {remedy}", pin.value))
    }

    /// Returns the error that reports that a system call on the line failed with `error`.
    fn io_fault(&self, error: impl std::fmt::Display) -> Fault {
        let pin = &self.pin.value;
        self.pin.place.fault(format!("{pin} failed: {error}; check its chip, and dmesg"))
    }

    /// Returns the error that reports that the line cannot be used for a key, because it has no
    /// interrupt.
    fn no_interrupt_fault(&self) -> Fault {
        self.pin.place.fault(format!(
            "{} is on a chip that gives it no interrupt, and paneld does not poll; use a pin of the \
             header, or wire the chip's interrupt line to one and name that pin in the chip's \
             overlay",
            self.pin.value
        ))
    }

    /// Returns true if the kernel reports the line as an output, for example because another
    /// program left it driven.
    pub fn is_output(&mut self) -> Result<bool, Fault> {
        Ok(self.info()?.is_output)
    }

    /// Requests the line. `Some(level)` makes it an output at that electrical level (true is high),
    /// and `None` leaves its direction and level unchanged.
    fn request(&mut self, level: Option<bool>) -> Result<Handle, Fault> {
        self.request_with(|chip, offset| chip.request(offset, level))
    }

    /// Requests the line as an input that reports the edges of a key or a knob's contact. It gets a
    /// pull-up, or a pull-down if the pin is inverted (written with `!`), to hold its level while
    /// the switch is open.
    pub fn request_key(mut self) -> Result<KeyLine, Fault> {
        let pulls_up = !self.pin.inverted;
        // The closure returns `None` if the line has no interrupt, which gets its own message.
        let handle =
            self.request_with(|chip, offset| match chip.request_edges(offset, pulls_up) {
                Ok(handle) => Ok(Some(handle)),
                Err(error) if abi::is_missing_interrupt(&error) => Ok(None),
                Err(error) => Err(error),
            })?;
        let Some(handle) = handle else { return Err(self.no_interrupt_fault()) };
        Ok(KeyLine { found_line: self, handle })
    }

    /// Calls `request` with the line's chip and offset, and turns a failure into an error that
    /// names the line's holder if it has one.
    ///
    /// If paneld's consumer label is still on the line, this first blocks for up to
    /// `RELEASE_TIMEOUT` so that systemd can close its copy of the handle.
    fn request_with<T>(
        &mut self,
        request: impl FnOnce(&mut Chip, u32) -> io::Result<T>,
    ) -> Result<T, Fault> {
        let deadline = Instant::now() + RELEASE_TIMEOUT;
        while self.holder()?.as_deref() == Some(CONSUMER) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        request(&mut self.chip, self.offset).map_err(|error| match self.holder() {
            Ok(Some(holder)) => self.busy_fault(&holder),
            _ => self.io_fault(error),
        })
    }

    /// Takes the line for use as an output.
    ///
    /// An `inherited` handle, which systemd kept open from the previous process, is used unchanged
    /// and `high` is ignored. Otherwise the line is requested, and its handle is saved in systemd's
    /// file descriptor store: `Some(high)` drives it to that logical state (the opposite level on
    /// an inverted pin), and `None` leaves its direction and level unchanged.
    pub fn request_output(
        mut self,
        inherited: Option<OwnedFd>,
        high: Option<bool>,
    ) -> Result<OutputLine, Fault> {
        let handle = match inherited {
            Some(handle) => Handle::inherited(handle),
            None => {
                let level = high.map(|high| high != self.pin.inverted);
                let handle = self.request(level)?;
                fd_store::save(&self.store_name(), handle.file.as_fd());
                handle
            }
        };
        Ok(OutputLine { found_line: self, handle: Some(handle), is_driven: false })
    }

    /// Returns an output without a handle, for a line that systemd holds but did not pass to this
    /// process.
    ///
    /// The line is released and requested again only when it is first set, because the kernel may
    /// let it float between those two steps.
    pub fn into_deferred_output(self) -> OutputLine {
        OutputLine { found_line: self, handle: None, is_driven: false }
    }
}

/// A GPIO input for a key or a knob's contact. Its file descriptor is readable when an edge is
/// queued. It is not saved in systemd's store, because an input need not outlast a crash.
pub struct KeyLine {
    found_line: FoundLine,
    handle: Handle,
}

impl KeyLine {
    /// Reads the line and returns true if the switch is closed now. The result is not debounced.
    pub fn is_down(&self) -> Result<bool, Fault> {
        let level = self.handle.level().map_err(|error| self.found_line.io_fault(error))?;
        Ok(level == self.found_line.pin.inverted)
    }
}

/// Reads all queued edges (changes of level) from `lines` without blocking, and returns them
/// unsorted. An edge's `contact` is the index of its line in `lines`.
///
/// No edge that stays queued is older than a returned edge, unless edges arrive faster than they
/// can be read.
pub fn take_edges(lines: &[KeyLine]) -> Result<Vec<ContactEdge>, Fault> {
    // This limit ends the loop if edges keep arriving.
    let max_edges = 2 * lines.len() * EDGE_BUFFER_SIZE as usize;
    let mut edges = Vec::new();
    loop {
        let count_before = edges.len();
        for (contact, KeyLine { found_line, handle }) in lines.iter().enumerate() {
            let batch = handle.take_edges().map_err(|error| found_line.io_fault(error))?;
            edges.extend(batch.into_iter().map(|edge| ContactEdge {
                at: edge.timestamp,
                contact,
                is_closed: edge.is_rising == found_line.pin.inverted,
            }));
        }
        if edges.len() == count_before || edges.len() > max_edges {
            return Ok(edges);
        }
    }
}

impl AsFd for KeyLine {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.handle.file.as_fd()
    }
}

/// A GPIO line that paneld uses as an output. Dropping it also removes its handle from systemd's
/// file descriptor store.
pub struct OutputLine {
    found_line: FoundLine,
    /// The line's handle, or `None` while only systemd holds the line.
    handle: Option<Handle>,
    /// True once this process has set the line, which makes it an output. This is tracked here
    /// because the direction that the kernel reports can be stale.
    is_driven: bool,
}

impl OutputLine {
    /// Returns the state in which the line was found, and starts driving it off if it reads as off.
    ///
    /// The result is `Found::On` for an output that is on. It is `Found::Stray` (possibly on, but
    /// not as paneld would have left it) if the line reads as on but is not an output, or if only
    /// systemd holds it.
    pub fn adopt_state(&mut self) -> Result<Found, Fault> {
        let Some(handle) = &self.handle else { return Ok(Found::Stray) };
        let level = handle.level().map_err(|error| self.found_line.io_fault(error))?;
        let is_on = level != self.found_line.pin.inverted;
        if !is_on {
            self.set(false)?;
            return Ok(Found::Off);
        }
        if self.found_line.is_output()? { Ok(Found::On) } else { Ok(Found::Stray) }
    }

    /// Drives the line to the logical state `high` (the opposite level on an inverted pin), making
    /// it an output first if necessary. A line that only systemd holds is released from its store
    /// and requested again.
    fn set(&mut self, high: bool) -> Result<(), Fault> {
        let level = high != self.found_line.pin.inverted;
        let result = match &self.handle {
            Some(handle) if self.is_driven => handle.set(level),
            Some(handle) => handle.make_output(level),
            None => {
                fd_store::release(&self.found_line.store_name());
                self.handle = Some(self.found_line.request(Some(level))?);
                Ok(())
            }
        };
        result.map_err(|error| self.found_line.io_fault(error))?;
        self.is_driven = true;
        Ok(())
    }
}

impl Drop for OutputLine {
    fn drop(&mut self) {
        fd_store::release(&self.found_line.store_name());
    }
}

impl ErrorType for OutputLine {
    type Error = Fault;
}

impl OutputPin for OutputLine {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(true)
    }
}
