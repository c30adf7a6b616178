//! Infers from a program's instructions which OLED module it was written for.
//!
//! The instructions are parsed here separately from the emulated chip, because that chip may not
//! know them.

use std::ops::Range;

use crate::cog::module::Module;

/// The columns of the controllers that have addressing modes, in which data can continue on the
/// next memory page by itself, as on an SSD1306.
const COLUMNS_WITH_MODES: Range<usize> = 0..128;
/// The number of columns of the controllers whose data never continues on the next memory page,
/// such as the SH1106. A longer write shows that the program is for another controller.
const MAX_COLUMNS: usize = 132;

/// The clues in a program's instructions about the module that it was written for.
#[derive(Default)]
pub struct ExpectedModule {
    /// The number of commons (rows) that the program scans, or `None` unless it has set up to 64.
    pub(crate) commons: Option<usize>,
    /// The display offset (`0xD3`), if the program set one before its first data. A later offset is
    /// used for scrolling, and says nothing about the glass.
    pub(crate) offset: Option<usize>,
    /// The range that spans all columns which have been written, or `None` before the first data.
    pub(crate) columns: Option<Range<usize>>,
    /// Whether the program relies on the addressing modes of an SSD130x, by setting a window (a
    /// range of columns) or by writing more than a memory page without setting the address again.
    pub(crate) needs_modes: bool,
    /// Whether the program has switched an SSD130x's charge pump (`0x8D`).
    pub(crate) uses_charge_pump: bool,
    /// Whether the multiplex ratio or display offset is too large for a controller with 64 commons
    /// (row outputs). `commons` and `needs_modes` then mean nothing.
    pub(crate) uses_over_64_commons: bool,
    /// Whether the multiplex ratio is `0xFF`, which means 128 commons to an SH1107 and 64 to a
    /// smaller controller.
    pub(crate) may_use_128_commons: bool,
    /// Whether the program has set the rectangle to write in the way of a grey OLED (`0x15`
    /// followed by `0x75`).
    pub(crate) uses_grey_window: bool,
    /// Whether the program has written more than a memory page without setting the address again.
    pub(crate) writes_past_page: bool,
    /// The bytes so far of an instruction that still lacks operands.
    pending: Vec<u8>,
    /// The columns of the window (`0x21`), or `None` if the program last set a single column.
    window: Option<Range<usize>>,
    /// The columns that have been written since the program last set a column or a page.
    run: Range<usize>,
    /// The last three instruction bytes, with the oldest first.
    recent: [u8; 3],
}

/// Returns how many operands follow `opcode` on the monochrome OLED controllers, or 0 if the opcode
/// is unknown.
fn operand_count(opcode: u8) -> usize {
    match opcode {
        0x20 | 0x23 | 0x81 | 0x8d | 0xa8 | 0xad | 0xd3 | 0xd5 | 0xd6 | 0xd8..=0xdc | 0xfd => 1,
        0x21 | 0x22 | 0xa3 => 2,
        0x91 => 4,
        0x29 | 0x2a => 5,
        0x26 | 0x27 | 0x2c | 0x2d => 6,
        _ => 0,
    }
}

impl ExpectedModule {
    /// Parses the next byte of the program's instructions, and records in `self` what a completed
    /// instruction reveals about the module.
    pub(crate) fn on_instruction(&mut self, byte: u8) {
        // A grey OLED's window is `0x15` with two operands, followed by `0x75`.
        if self.recent[0] == 0x15 && byte == 0x75 {
            self.uses_grey_window = true;
        }
        self.recent = [self.recent[1], self.recent[2], byte];
        self.pending.push(byte);
        if self.pending.len() <= operand_count(self.pending[0]) {
            return;
        }
        let nibble = usize::from(byte & 0x0f);
        let column = self.run.start;
        match self.pending[..] {
            // The low and high halves of the column address
            [0x00..=0x0f] => self.set_column((column & 0xf0) | nibble),
            [0x10..=0x1f] => self.set_column((column & 0x0f) | (nibble << 4)),
            // The page address
            [0xb0..=0xb7] => self.run = column..column,
            // The further pages that only an SH1107 has
            [0xb8..=0xbf] => {
                self.run = column..column;
                self.uses_over_64_commons |= self.may_use_128_commons;
            }
            // The window's columns
            [0x21, first, last] => {
                self.window = Some(usize::from(first & 0x7f)..usize::from(last & 0x7f) + 1);
            }
            [0x8d, _] => self.uses_charge_pump = true,
            [0xd3, offset] if self.columns.is_none() => {
                self.offset = Some(offset.into());
                self.uses_over_64_commons |= (0x40..0x80).contains(&offset);
            }
            // The multiplex ratio
            [0xa8, 0x4f..=0x7f] => self.uses_over_64_commons = true,
            [0xa8, last_row] => {
                self.commons = Some(usize::from(last_row & 0x3f) + 1);
                self.may_use_128_commons = last_row == 0xff;
            }
            _ => {}
        }
        self.pending.clear();
    }

    /// Records that the next data goes to `column`, and forgets any window (range of columns).
    fn set_column(&mut self, column: usize) {
        self.run = column..column;
        self.window = None;
    }

    /// Records that the program has written `length` bytes of data, by updating `columns` and
    /// `needs_modes`.
    pub(crate) fn on_data(&mut self, length: usize) {
        self.run.end = self.run.end.saturating_add(length);
        // Only a controller with addressing modes goes on to the next page by itself.
        let wraps = self.run.len() > MAX_COLUMNS;
        self.writes_past_page |= wraps;
        self.needs_modes |= self.window.is_some() || wraps;
        let new = match &self.window {
            Some(window) => window.clone(),
            None if wraps => COLUMNS_WITH_MODES,
            None => self.run.clone(),
        };
        self.columns = Some(match &self.columns {
            Some(old) => old.start.min(new.start)..old.end.max(new.end),
            None => new,
        });
    }

    /// Returns whether part of the program's picture would be lost on `module`. Writing more
    /// columns than the module has does not count, because some programs do that to clear them.
    pub fn is_cut_on(&self, module: &Module) -> bool {
        let is_shifted = |used: &Range<usize>| {
            used.len() == module.size.width && used.start != module.column_offset
        };
        self.uses_over_64_commons
            || self.commons.is_some_and(|commons| commons != module.commons)
            || self.columns.as_ref().is_some_and(is_shifted)
    }

    /// Returns whether `module` is worth suggesting to the user. A module with over 64 lines of
    /// memory is suggested only if the program shows signs of needing them, and its picture fits.
    pub fn suggests(&self, module: &Module) -> bool {
        let is_wide_enough = self.uses_grey_window
            || self.columns.as_ref().is_none_or(|used| used.len() <= module.size.width);
        let has_small_memory = module.controller.memory.height <= 64;
        self.fits(module) && (has_small_memory || (self.uses_over_64_commons && is_wide_enough))
    }

    /// Returns whether the program was evidently written for something other than `module`. This is
    /// false until it has written data, because its settings alone can suit several controllers.
    pub fn rules_out(&self, module: &Module) -> bool {
        self.columns.is_some() && !self.fits(module)
    }

    /// Returns whether the program can have been written for `module`.
    fn fits(&self, module: &Module) -> bool {
        module.tuning.fits_program(module, self)
    }
}
