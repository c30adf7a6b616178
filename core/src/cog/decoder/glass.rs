//! A simulated module, which decodes the bytes on its wires as the datasheets describe them.
//!
//! This file also has the `Decoder` trait, and the helpers that the families' decoders share.

use crate::cog::module::Module;
use crate::picture::Picture;

/// The shade that a decoder gives a dot whose memory was never written, or that is scanned with the
/// wrong settings. No correct picture has this shade.
pub const UNWRITTEN: u8 = 128;

/// The bit of an I2C control byte (Co) which says that another control byte follows after one byte.
const CONTROL_ONE_BYTE: u8 = 0x80;
/// The bit of an I2C control byte (D/C) which says that data follows, rather than instructions.
pub(crate) const CONTROL_DATA: u8 = 0x40;

/// A controller's display memory, as pages or rows of bytes. A byte is `None` until it is written.
pub(crate) type Memory = Vec<Vec<Option<u8>>>;

/// Returns a memory of `page_count` pages (groups of eight rows), with `byte` in each of the
/// controller's columns. `None` makes it unwritten.
pub(crate) fn paged_memory(module: &Module, page_count: usize, byte: Option<u8>) -> Memory {
    vec![vec![byte; module.controller.memory.width]; page_count]
}

/// A summary of a simulated controller's registers that is the same for all families.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChipState {
    /// Whether the display is on and powered, so that the glass shows a picture.
    pub is_showing: bool,
    /// Whether the controller is in its sleep or power-save state.
    pub is_saving_power: bool,
    /// The value of the register that contrast sets: an LCD's volume or an OLED's current.
    pub contrast_register: u8,
    /// The line of memory at which the scan starts.
    pub start_line: usize,
    /// The voltage (V0) from an LCD's internal regulator, or 0 if that is off or absent.
    pub volts: f64,
}

/// A simulation of one family's registers and memory, and of the glass that is bonded to them.
pub trait Decoder: Send {
    /// Sets the registers as a pulse on the reset pin does. Memory is kept.
    fn reset(&mut self);

    /// Resets the registers and makes all of memory unwritten, as a loss of power does.
    fn lose_power(&mut self);

    /// Corrupts the registers and leaves an instruction waiting for operands, which is the worst
    /// that a static discharge does to them.
    fn scramble(&mut self);

    /// Handles one byte that was sent as data.
    fn write(&mut self, byte: u8);

    /// Handles one byte that was sent as an instruction or operand. The error describes the
    /// datasheet's rule that the byte breaks.
    fn instruct(&mut self, byte: u8) -> Result<(), String>;

    /// Returns a summary of the registers.
    fn state(&self) -> ChipState;

    /// Returns what someone in front of the glass sees.
    fn picture(&self) -> Picture;
}

/// A simulated module, which also records every way in which its driver mistreats it.
pub struct Glass {
    /// The module that is simulated. Its mirroring is ignored, because the driver has to send that.
    module: Module,
    decoder: Box<dyn Decoder>,
    /// Whether a static discharge has been simulated. From then on, switching the display on with
    /// unwritten memory is not a violation.
    was_upset: bool,
    /// A description of each of the datasheet's rules that has been broken, without duplicates.
    pub violations: Vec<String>,
    /// The number of times that an instruction or a reset has blanked a visible picture.
    pub blinks: u64,
    /// The highest LCD voltage (V0) that was set at the end of any transfer.
    pub highest_volts: f64,
}

impl Glass {
    /// Returns a simulation of `module` that is switched off, and whose memory is unwritten.
    pub fn new(module: &Module) -> Self {
        Self {
            module: module.clone(),
            decoder: module.tuning.decoder(module),
            was_upset: false,
            violations: Vec::new(),
            blinks: 0,
            highest_volts: 0.0,
        }
    }

    /// Returns the description of the module that is simulated.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// Simulates a pulse on the reset pin, and adds one to `blinks` if a picture was showing.
    pub fn reset(&mut self) {
        if self.state().is_showing {
            self.blinks += 1;
        }
        self.decoder.reset();
    }

    /// Simulates a loss of power, which resets the registers and loses the memory.
    pub fn lose_power(&mut self) {
        self.decoder.lose_power();
    }

    /// Simulates the worst static discharge, which loses the memory and corrupts the registers.
    pub fn static_discharge(&mut self) {
        self.decoder.lose_power();
        self.decoder.scramble();
        self.was_upset = true;
    }

    /// Returns a summary of the controller's registers.
    pub fn state(&self) -> ChipState {
        self.decoder.state()
    }

    /// Returns what someone in front of the glass sees.
    pub fn picture(&self) -> Picture {
        self.decoder.picture()
    }

    /// Handles an I2C message, and records any mistreatment in `blinks` and `violations`. `bytes`
    /// is all that follows the address.
    pub fn message(&mut self, bytes: &[u8]) {
        for (control, run) in i2c_runs(bytes) {
            if (control & !(CONTROL_ONE_BYTE | CONTROL_DATA)) != 0 {
                self.add_violation(format!("was sent the control byte {control:#04x}"));
            }
            self.transfer((control & CONTROL_DATA) != 0, run);
        }
    }

    /// Handles a transfer of data (if `is_data`) or of instructions. Counts in `blinks` each time
    /// that it blanks the picture, adds the datasheet's rules that it breaks to `violations`, and
    /// updates `highest_volts`.
    pub fn transfer(&mut self, is_data: bool, bytes: &[u8]) {
        if is_data {
            for byte in bytes {
                self.decoder.write(*byte);
            }
            return;
        }
        for byte in bytes {
            let was_showing = self.state().is_showing;
            if let Err(rule) = self.decoder.instruct(*byte) {
                self.add_violation(rule);
            }
            let is_showing = self.state().is_showing;
            if was_showing && !is_showing {
                self.blinks += 1;
            }
            let was_switched_on = is_showing && !was_showing;
            if was_switched_on && !self.was_upset && self.picture().pixels().contains(&UNWRITTEN) {
                self.add_violation("switched on before its memory was written".into());
            }
        }
        self.highest_volts = self.highest_volts.max(self.state().volts);
    }

    /// Adds `rule`, the description of a broken datasheet rule, to `violations` unless it is there
    /// already.
    fn add_violation(&mut self, rule: String) {
        if !self.violations.contains(&rule) {
            self.violations.push(rule);
        }
    }
}

/// Returns the error of `Decoder::instruct` for a byte that is not a valid instruction.
pub(crate) fn forbidden(byte: u8) -> Result<(), String> {
    Err(format!("was sent {byte:#04x}, which it must not be"))
}

/// Returns the position, from 0, of the glass's `row` in a scan of `commons` row outputs.
/// `reversed` is whether the controller's scan direction is reversed (`0xC8`).
pub(crate) fn scanned_row(module: &Module, commons: usize, row: usize, reversed: bool) -> usize {
    let common = module.row_offset + row;
    if reversed == module.upright.rows { common } else { commons - 1 - common }
}

/// Returns the line of memory that is shown at position `scanned_row` of the scan, when the
/// controller's start line register holds `start_line`.
pub(crate) fn memory_line(module: &Module, scanned_row: usize, start_line: usize) -> usize {
    let lines = module.controller.memory.height;
    (lines + start_line - usize::from(module.start_line) + scanned_row) % lines
}

/// Splits an I2C message into pairs of a control byte and the bytes that it marks as data or
/// instructions: the next byte if its Co bit is set, or else all the rest.
pub(crate) fn i2c_runs(mut message: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (control, rest) = message.split_first()?;
        let length = if (control & CONTROL_ONE_BYTE) != 0 { rest.len().min(1) } else { rest.len() };
        message = &rest[length..];
        Some((*control, &rest[..length]))
    })
}
