//! A module that is driven by the bytes on its wires, after the datasheets' instruction tables.

use crate::cog::module::Module;
use crate::picture::Picture;

/// The shade of a dot whose memory was never written, or that is scanned wrongly.
pub const UNWRITTEN: u8 = 128;

/// The bits of an I2C control byte: another follows after one byte, and what follows is data.
const ONE_BYTE: u8 = 0x80;
pub(crate) const DATA: u8 = 0x40;

/// Rows of bytes, each of which is `None` until it is written.
pub(crate) type Memory = Vec<Vec<Option<u8>>>;

/// So many pages, with a byte for each of the controller's columns.
pub(crate) fn pages(module: &Module, count: usize, byte: Option<u8>) -> Memory {
    vec![vec![byte; module.controller.memory.width]; count]
}

/// What can be told of a controller's registers from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ChipState {
    pub is_showing: bool,
    pub is_saving_power: bool,
    /// The operand of `81`.
    pub volume: u8,
    pub start_line: usize,
    /// An LCD's V0, where it is known.
    pub volts: f64,
}

/// A family's registers and memory, with the glass that they are bonded to.
pub trait Decoder: Send {
    fn reset(&mut self);
    /// Memory is lost, and the registers are reset.
    fn lose_power(&mut self);
    /// The worst that static does beyond that.
    fn scramble(&mut self);
    fn write(&mut self, byte: u8);
    /// Gives the rule that it breaks, if it does.
    fn instruct(&mut self, byte: u8) -> Result<(), String>;
    fn state(&self) -> ChipState;
    fn picture(&self) -> Picture;
}

pub struct Glass {
    /// Only its bonding is used. Mirroring is not: that has to come over the wire.
    module: Module,
    decoder: Box<dyn Decoder>,
    /// Static has struck, so the picture may be anything until it is switched on again.
    upset: bool,
    /// The datasheet's rules that were broken, each once.
    pub violations: Vec<String>,
    /// How often a picture went blank.
    pub blinks: u64,
    pub highest_volts: f64,
}

impl Glass {
    pub fn new(module: &Module) -> Self {
        let decoder = module.tuning.decoder(module);
        let (module, violations) = (module.clone(), Vec::new());
        Self { module, decoder, upset: false, violations, blinks: 0, highest_volts: 0.0 }
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    pub fn reset(&mut self) {
        self.blinks += u64::from(self.state().is_showing);
        self.decoder.reset();
    }

    pub fn lose_power(&mut self) {
        self.decoder.lose_power();
    }

    /// Does the worst that a static discharge does.
    pub fn upset(&mut self) {
        self.decoder.lose_power();
        self.decoder.scramble();
        self.upset = true;
    }

    pub fn state(&self) -> ChipState {
        self.decoder.state()
    }

    /// What someone in front of the glass sees.
    pub fn picture(&self) -> Picture {
        self.decoder.picture()
    }

    /// An I2C message, after the address.
    pub fn message(&mut self, bytes: &[u8]) {
        for (control, run) in runs(bytes) {
            if control & !(ONE_BYTE | DATA) != 0 {
                self.violate(format!("was sent the control byte {control:#04x}"));
            }
            self.transfer(control & DATA != 0, run);
        }
    }

    pub fn transfer(&mut self, is_data: bool, bytes: &[u8]) {
        if is_data {
            return bytes.iter().for_each(|byte| self.decoder.write(*byte));
        }
        for byte in bytes {
            let was_showing = self.state().is_showing;
            if let Err(rule) = self.decoder.instruct(*byte) {
                self.violate(rule);
            }
            match (was_showing, self.state().is_showing) {
                (true, false) => self.blinks += 1,
                (false, true) if !self.upset && self.picture().pixels().contains(&UNWRITTEN) => {
                    self.violate("switched on before its memory was written".into());
                }
                _ => {}
            }
        }
        self.highest_volts = self.highest_volts.max(self.state().volts);
    }

    fn violate(&mut self, rule: String) {
        if !self.violations.contains(&rule) {
            self.violations.push(rule);
        }
    }
}

pub(crate) fn forbidden(byte: u8) -> Result<(), String> {
    Err(format!("was sent {byte:#04x}, which it must not be"))
}

/// Which of the `commons` that are scanned a row of the glass is.
pub(crate) fn scanned_row(module: &Module, commons: usize, row: usize, reversed: bool) -> usize {
    let common = module.row_offset + row;
    if reversed == module.upright.rows { common } else { commons - 1 - common }
}

/// The memory line that a scanned row shows.
pub(crate) fn memory_line(module: &Module, scanned_row: usize, start: usize) -> usize {
    let lines = module.controller.memory.height;
    (lines + start - usize::from(module.start_line) + scanned_row) % lines
}

/// The runs of an I2C message, each after its control byte.
pub(crate) fn runs(mut message: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (control, rest) = message.split_first()?;
        let run;
        (run, message) =
            rest.split_at(if control & ONE_BYTE != 0 { rest.len().min(1) } else { rest.len() });
        Some((*control, run))
    })
}
