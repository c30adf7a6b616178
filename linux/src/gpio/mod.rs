//! GPIO lines, through the character device.

mod abi;
mod find;

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use abi::CONSUMER;
use abi::{Chip, EDGE_BUFFER_SIZE, Handle, LineInfo};
use embedded_hal::digital::{ErrorType, OutputPin};
use paneld_config::{Located, Pin, is_header_chip};
use paneld_core::Fault;
use paneld_core::input::knob::ContactEdge;
use paneld_core::tft_sequence::Found;
use paneld_core::words::quoted;

use super::store;

/// How long systemd may take to close a handle that it was told to release.
const RELEASE_TIMEOUT: Duration = Duration::from_millis(500);

/// A line that exists, not yet taken.
pub struct FoundLine {
    pin: Located<Pin>,
    chip: Chip,
    offset: u32,
    /// The peripheral that has it. A strict pin controller shows it as used, but not by whom.
    pub owner: Option<String>,
}

impl FoundLine {
    pub fn find(pin: &Located<Pin>) -> Result<Self, Fault> {
        let (chip, offset) = find::line(pin).map_err(|problem| pin.place.fault(problem))?;
        Ok(Self { pin: pin.clone(), chip, offset, owner: None })
    }

    pub fn chip_path(&self) -> PathBuf {
        self.chip.metadata().path().into()
    }

    /// Its number, if it is one of a Pi's own.
    pub fn gpio(&self) -> Option<u32> {
        is_header_chip(self.chip.metadata().label()).then_some(self.offset)
    }

    /// Whether its chip is one that takes the request for a pull, and does nothing.
    pub fn ignores_pulls(&self) -> bool {
        self.chip.metadata().label().starts_with("mcp23")
    }

    /// Its name in systemd's store.
    pub fn store_name(&self) -> String {
        format!("{}-{}", self.chip.metadata().name(), self.offset)
    }

    fn info(&mut self) -> Result<LineInfo, Fault> {
        self.chip.info(self.offset).map_err(|error| self.io_fault(error))
    }

    /// Who has taken it, if anyone has.
    pub fn holder(&mut self) -> Result<Option<String>, Fault> {
        let unnamed = self.owner.clone().unwrap_or("the kernel".into());
        Ok(self.info()?.holder.map(|name| if name.is_empty() { unnamed } else { name }))
    }

    pub fn busy(&self, holder: &str) -> Fault {
        let remedy = match holder {
            CONSUMER => "stop the other paneld, or name this line only once",
            _ => "choose a free line (gpioinfo lists them)",
        };
        let (pin, holder) = (&self.pin, quoted(holder));
        pin.place.fault(format!("{} is in use by {holder}; {remedy}", pin.value))
    }

    fn io_fault(&self, error: impl std::fmt::Display) -> Fault {
        let pin = &self.pin.value;
        self.pin.place.fault(format!("{pin} failed: {error}; check its chip, and dmesg"))
    }

    fn no_interrupt_fault(&self) -> Fault {
        self.pin.place.fault(format!(
            "{} is on a chip that gives it no interrupt, and paneld does not poll; use a pin of the \
             header, or give this one to the kernel's gpio-keys-polled and name that in `input`",
            self.pin.value
        ))
    }

    /// Whether something has left it driven.
    pub fn is_an_output(&mut self) -> Result<bool, Fault> {
        Ok(self.info()?.is_output)
    }

    /// Requests it as an output at `level`, or else just as it is.
    fn request(&mut self, level: Option<bool>) -> Result<Handle, Fault> {
        self.request_with(|chip, offset| chip.request(offset, level))
    }

    /// Takes the line as a key's, with the pull that holds it while the key is up.
    pub fn take_for_a_key(mut self) -> Result<KeyLine, Fault> {
        let pulls_up = !self.pin.inverted;
        let handle =
            self.request_with(|chip, offset| match chip.request_edges(offset, pulls_up) {
                Err(error) if abi::is_missing_interrupt(&error) => Ok(None),
                outcome => outcome.map(Some),
            })?;
        let handle = handle.ok_or_else(|| self.no_interrupt_fault())?;
        Ok(KeyLine { found_line: self, handle })
    }

    fn request_with<T>(
        &mut self,
        request: impl FnOnce(&mut Chip, u32) -> io::Result<T>,
    ) -> Result<T, Fault> {
        let deadline = Instant::now() + RELEASE_TIMEOUT;
        while self.holder()?.as_deref() == Some(CONSUMER) && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        request(&mut self.chip, self.offset).map_err(|error| match self.holder() {
            Ok(Some(holder)) => self.busy(&holder),
            _ => self.io_fault(error),
        })
    }

    /// Takes the line as an output at `high`, or else just as it is.
    pub fn take(
        mut self,
        inherited: Option<OwnedFd>,
        high: Option<bool>,
    ) -> Result<OutputLine, Fault> {
        let handle = match inherited {
            Some(handle) => Handle::inherited(handle),
            None => {
                let handle = self.request(high.map(|high| high != self.pin.inverted))?;
                store::keep(&self.store_name(), handle.file.as_fd());
                handle
            }
        };
        Ok(OutputLine { found_line: self, handle: Some(handle), is_driven: false })
    }

    /// A line that systemd holds but did not pass on. It is got back when it is first set, since
    /// the kernel may let it float in between.
    pub fn left_with_systemd(self) -> OutputLine {
        OutputLine { found_line: self, handle: None, is_driven: false }
    }
}

/// An input that can be read when it has had an edge. Nothing has to outlast a crash.
pub struct KeyLine {
    found_line: FoundLine,
    handle: Handle,
}

impl KeyLine {
    pub fn is_down(&self) -> Result<bool, Fault> {
        let level = self.handle.level().map_err(|error| self.found_line.io_fault(error))?;
        Ok(level == self.found_line.pin.inverted)
    }
}

/// All the edges that are waiting on `lines`, in no order. None that is left is older than any of
/// them, unless they come faster than they are read.
pub fn take_edges(lines: &[KeyLine]) -> Result<Vec<ContactEdge>, Fault> {
    let mut edges = Vec::new();
    loop {
        let before = edges.len();
        for (contact, KeyLine { found_line, handle }) in lines.iter().enumerate() {
            let taken = handle.take_edges().map_err(|error| found_line.io_fault(error))?;
            let edge = |(at, rose)| ContactEdge {
                at,
                contact,
                is_closed: rose == found_line.pin.inverted,
            };
            edges.extend(taken.into_iter().map(edge));
        }
        if edges.len() == before || edges.len() > 2 * lines.len() * EDGE_BUFFER_SIZE as usize {
            return Ok(edges);
        }
    }
}

impl AsFd for KeyLine {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.handle.file.as_fd()
    }
}

pub struct OutputLine {
    found_line: FoundLine,
    handle: Option<Handle>,
    /// This process has made it an output. The kernel's word for that can be stale.
    is_driven: bool,
}

impl OutputLine {
    /// What the line is doing. One that is off is driven so from here on.
    pub fn settle(&mut self) -> Result<Found, Fault> {
        let Some(handle) = &self.handle else { return Ok(Found::Stray) };
        let level = handle.level().map_err(|error| self.found_line.io_fault(error))?;
        match level != self.found_line.pin.inverted {
            true if self.found_line.is_an_output()? => Ok(Found::On),
            true => Ok(Found::Stray),
            false => self.set(false).map(|()| Found::Off),
        }
    }

    fn set(&mut self, high: bool) -> Result<(), Fault> {
        let level = high != self.found_line.pin.inverted;
        let set = match &self.handle {
            Some(handle) if self.is_driven => handle.set(level),
            Some(handle) => handle.make_output(level),
            None => {
                store::release(&self.found_line.store_name());
                self.handle = Some(self.found_line.request(Some(level))?);
                Ok(())
            }
        };
        self.is_driven |= set.is_ok();
        set.map_err(|error| self.found_line.io_fault(error))
    }
}

impl Drop for OutputLine {
    fn drop(&mut self) {
        store::release(&self.found_line.store_name());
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
