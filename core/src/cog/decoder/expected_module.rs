//! What a program's instructions tell of the module that it was written for. They are read apart
//! from the emulated chip, which may not know them.

use std::ops::Range;

use crate::cog::module::Module;

/// The columns of the chips that have addressing modes.
const WITH_MODES: Range<usize> = 0..128;
/// Of those that have none.
const MAX_COLUMNS: usize = 132;

#[derive(Default)]
pub struct ExpectedModule {
    /// An instruction that still lacks operands.
    pending: Vec<u8>,
    pub(crate) commons: Option<usize>,
    /// The operand of `D3` before any data. Later ones scroll.
    pub(crate) offset: Option<usize>,
    window: Option<Range<usize>>,
    /// Without a window: the columns that have been written since one was last chosen.
    run: Range<usize>,
    /// All that have been written.
    pub(crate) columns: Option<Range<usize>>,
    pub(crate) needs_modes: bool,
    /// It has switched an SSD130x's charge pump.
    pub(crate) uses_charge_pump: bool,
    /// It scans more than 64 commons, or has set a grey OLED's window, so nothing above means anything.
    pub(crate) uses_over_64_commons: bool,
    pub(crate) uses_grey_window: bool,
    /// The last three bytes of instructions.
    recent: [u8; 3],
}

impl ExpectedModule {
    pub(crate) fn on_instruction(&mut self, byte: u8) {
        self.uses_grey_window |=
            self.uses_over_64_commons && (self.recent[0], byte) == (0x15, 0x75);
        self.recent = [self.recent[1], self.recent[2], byte];
        self.pending.push(byte);
        let operands = match self.pending[0] {
            0x20 | 0x23 | 0x81 | 0x8d | 0xa8 | 0xad | 0xd3 | 0xd5 | 0xd6 | 0xd8..=0xdc | 0xfd => 1,
            0x91 => 4,
            0x21 | 0x22 | 0xa3 => 2,
            0x29 | 0x2a => 5,
            0x26 | 0x27 | 0x2c | 0x2d => 6,
            _ => 0,
        };
        if self.pending.len() <= operands {
            return;
        }
        let (low, column) = (usize::from(byte & 0x0f), self.run.start);
        let at = |column: usize| (column..column, None);
        match self.pending[..] {
            [0x00..=0x0f] => (self.run, self.window) = at(column & 0xf0 | low),
            [0x10..=0x1f] => (self.run, self.window) = at(column & 0x0f | (low << 4)),
            [0xb0..=0xb7] => self.run = column..column,
            [0x21, first, last] => {
                self.window = Some(usize::from(first & 0x7f)..usize::from(last & 0x7f) + 1);
            }
            [0x8d, _] => self.uses_charge_pump = true,
            [0xd3, offset] if self.columns.is_none() => {
                self.offset = Some(offset.into());
                self.uses_over_64_commons |= (0x40..0x80).contains(&offset);
            }
            [0xa8, 0x4f..=0x7f] => self.uses_over_64_commons = true,
            [0xa8, last_row] => self.commons = Some(usize::from(last_row & 0x3f) + 1),
            _ => {}
        }
        self.pending.clear();
    }

    pub(crate) fn on_data(&mut self, bytes: usize) {
        self.run.end = self.run.end.saturating_add(bytes);
        // Only a chip with addressing modes goes on to the next page by itself.
        let window = self.window.clone().or((self.run.len() > MAX_COLUMNS).then_some(WITH_MODES));
        self.needs_modes |= window.is_some();
        let new = window.unwrap_or(self.run.clone());
        let old = self.columns.take().unwrap_or(new.clone());
        self.columns = Some(old.start.min(new.start)..old.end.max(new.end));
    }

    /// Whether some of the picture is lost on `module`. None is if the program only writes more
    /// columns than that has, as some do to clear them.
    pub fn is_cut_on(&self, module: &Module) -> bool {
        let is_shifted = |used: &Range<usize>| {
            used.len() == module.size.width && used.start != module.column_offset
        };
        self.uses_over_64_commons
            || self.commons.is_some_and(|commons| commons != module.commons)
            || self.columns.as_ref().is_some_and(is_shifted)
    }

    /// Whether `module` is worth naming: without a sign of 128 commons, no large one is.
    pub fn suggests(&self, module: &Module) -> bool {
        let holds_it = self.uses_grey_window
            || self.columns.as_ref().is_none_or(|used| used.len() <= module.size.width);
        self.may_be(module)
            && (self.uses_over_64_commons && holds_it || module.controller.memory.height <= 64)
    }

    /// Whether the program can have been written for `module`.
    pub fn may_be(&self, module: &Module) -> bool {
        module.tuning.fits_program(module, self)
    }
}
