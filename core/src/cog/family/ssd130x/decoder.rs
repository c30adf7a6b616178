//! Simulates a controller of the SSD130x family, by decoding its instructions and data.
//!
//! This includes the addressing modes and the hardware scroll, which only other drivers use.

use std::ops::Range;

use super::chips::Supply;
use super::scroll::Scroll;
use super::{Reference, Ssd130xTuning};
use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{
    ChipState, Decoder, Memory, UNWRITTEN, forbidden, memory_line, paged_memory, scanned_row,
};
use crate::cog::module::Module;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

/// The number of pages of memory.
const PAGES: usize = 8;

/// The addressing mode in which data goes along a page of the window (the rectangle of memory to
/// write), and then on to the next page.
const HORIZONTAL_MODE: u8 = 0;
/// The addressing mode in which data goes down a column of the window (the rectangle of memory to
/// write), and then on to the next column.
const VERTICAL_MODE: u8 = 1;
/// The addressing mode in which data goes along one page and never leaves it.
const PAGE_MODE: u8 = 2;

/// The simulated controller's registers.
#[derive(Clone, Copy, Default)]
struct Registers {
    /// Whether the display is on (`0xAF`).
    on: bool,
    /// Whether the charge pump or DC-DC converter is on.
    supply_on: bool,
    /// Whether the controller is locked (`0xFD`), so that it ignores other instructions and data.
    locked: bool,
    scroll: Scroll,
    /// Whether the segments (column outputs) are remapped (`0xA1`), which reverses the columns of
    /// later writes.
    reverse_columns: bool,
    /// Whether the rows are scanned in reverse (`0xC8`).
    reverse_rows: bool,
    /// Whether the dots are shown inverted (`0xA7`).
    inverse: bool,
    /// Whether every dot is lit, whatever memory holds (`0xA5`).
    all_on: bool,
    /// The addressing mode (`0x20`), from 0 to 3. The invalid value 3 acts as page mode.
    mode: u8,
    /// The current that drives the dots, which sets their brightness (`0x81`).
    current: u8,
    /// The number of rows that are scanned, less one (`0xA8`).
    last_row: u8,
    /// The display offset, in rows (`0xD3`).
    offset: u8,
    /// How the controller takes the rows to be wired to its commons (row outputs), from `0xDA`.
    com_pins: u8,
    reference: Reference,
    /// The line of memory at which the scan starts.
    start_line: usize,
    /// The page that the next byte of data is written to.
    page: usize,
    /// The column that the next byte of data is written to.
    column: usize,
    /// The first and last column of the window, which is the rectangle to write (`0x21`).
    window_columns: [usize; 2],
    /// The first and last page of the window, which is the rectangle to write (`0x22`).
    window_pages: [usize; 2],
}

/// A simulated controller of the SSD130x family, with its glass.
pub struct Ssd130xDecoder {
    module: Module,
    /// The settings that the glass needs, against which a strict decoder checks the registers.
    tuning: Ssd130xTuning,
    registers: Registers,
    /// The bytes so far of an instruction that still lacks operands.
    pending: Vec<u8>,
    /// The pages of memory, indexed by physical column and not by column address, because a remap
    /// (`0xA0` or `0xA1`) affects only later writes.
    memory: Memory,
    /// Whether to tolerate what the datasheet forbids, as a real chip does. Otherwise the decoder
    /// is strict, and reports it or shows a wrong picture.
    is_lenient: bool,
}

impl Ssd130xDecoder {
    /// Returns a strict decoder (one that reports what the datasheet forbids) that has just been
    /// reset, and whose memory is unwritten.
    pub(super) fn new(module: &Module, tuning: &Ssd130xTuning) -> Self {
        let mut decoder = Self {
            module: module.clone(),
            tuning: tuning.clone(),
            registers: Registers::default(),
            pending: Vec::with_capacity(8),
            memory: paged_memory(module, PAGES, None),
            is_lenient: false,
        };
        decoder.reset();
        decoder
    }

    /// Returns a decoder for another program, which tolerates what the datasheet forbids. It is in
    /// the state that a driver leaves it in: on, upright and blank.
    pub(super) fn lenient(module: &Module, tuning: &Ssd130xTuning) -> Self {
        let memory = paged_memory(module, PAGES, Some(0));
        let mut decoder = Self { memory, is_lenient: true, ..Self::new(module, tuning) };
        let regs = &mut decoder.registers;
        regs.on = true;
        regs.reverse_columns = module.upright.columns;
        regs.reverse_rows = module.upright.rows;
        regs.last_row = module.commons as u8 - 1;
        decoder
    }

    /// Returns the number of rows that the controller scans.
    fn scanned_rows(&self) -> usize {
        usize::from(self.registers.last_row) + 1
    }

    /// Returns how many rows are scanned before the glass begins, which is 0 unless the scan is
    /// reversed. Glass with fewer rows than are scanned is connected to the first row outputs,
    /// which a reversed scan reaches last.
    fn rows_above_glass(&self) -> usize {
        if self.registers.reverse_rows {
            self.scanned_rows().saturating_sub(self.module.commons)
        } else {
            0
        }
    }

    /// Returns the pages that the glass shows when the start line and the display offset are 0.
    fn frame_pages(&self) -> Range<usize> {
        let first_row = self.rows_above_glass();
        let end_row = self.scanned_rows().min(first_row + self.module.size.height);
        first_row / 8..end_row.div_ceil(8)
    }

    /// Returns each scanned row of the glass, paired with the line of memory that it shows.
    fn lines(&self) -> impl Iterator<Item = (usize, usize)> {
        let module = &self.module;
        let regs = &self.registers;
        let above = self.rows_above_glass();
        let commons = self.scanned_rows().min(module.commons);
        (0..module.size.height).take(commons.saturating_sub(module.row_offset)).map(move |y| {
            let row = above + scanned_row(module, commons, y, regs.reverse_rows);
            let row = regs.scroll.row_shown_at(row) + usize::from(regs.offset);
            (y, memory_line(module, row, regs.start_line))
        })
    }

    /// Returns how many operands follow `opcode`, or `None` if this controller has no such
    /// instruction.
    fn operand_count(&self, opcode: u8) -> Option<usize> {
        let chip = self.tuning.chip;
        Some(match opcode {
            0x81 | 0xa8 | 0xd3 | 0xd5 | 0xd9 | 0xda | 0xdb => 1,
            0x00..=0x1f | 0x40..=0x7f | 0xa0 | 0xa1 | 0xa4..=0xa7 | 0xae..=0xb7 => 0,
            0xc0 | 0xc8 | 0xe3 => 0,
            0x8d if chip.supply == Supply::Pump => 1,
            0xad if matches!(chip.supply, Supply::Converter | Supply::SelectedOutside) => 1,
            0xad if self.tuning.reference != Reference::Outside => 1,
            0x30..=0x33 if chip.supply == Supply::Converter => 0,
            0xfd if chip.has_lock => 1,
            0x82 | 0xd8 if chip.has_colours => 1,
            0x91..=0x93 if chip.has_colours => 4,
            // Other drivers often send a chip the settings of related chips.
            0x8d | 0xad | 0xd6 | 0xdc | 0xfd if self.is_lenient => 1,
            // The remaining instructions are for addressing modes and the hardware scroll.
            _ if !chip.has_modes => return None,
            0x23 if self.is_lenient => 1,
            0x2c | 0x2d if self.is_lenient => chip.horizontal_scroll_operands,
            0x2e | 0x2f => 0,
            0x20 => 1,
            0x21 | 0x22 | 0xa3 => 2,
            0x26 | 0x27 => chip.horizontal_scroll_operands,
            0x29 | 0x2a => chip.diagonal_scroll_operands,
            _ => return None,
        })
    }

    /// Executes the complete instruction in `pending`. The error describes the datasheet's rule
    /// that it breaks. A locked controller ignores all but the lock instruction (`0xFD`).
    fn execute_pending(&mut self) -> Result<(), String> {
        let regs = &mut self.registers;
        let opcode = self.pending[0];
        let flag = (opcode & 1) == 1;
        let nibble = usize::from(opcode & 0x0f);
        let has_converter = self.tuning.chip.supply == Supply::Converter;
        let memory_width = self.module.controller.memory.width;
        let column_mask = memory_width.next_power_of_two() - 1;
        match self.pending[..] {
            [0xfd, operand] => regs.locked = self.tuning.chip.has_lock && (operand & 4) != 0,
            _ if regs.locked => {}
            [0x00..=0x0f] => regs.column = (regs.column & 0xf0) | nibble,
            [0x10..=0x1f] => regs.column = ((regs.column & 0x0f) | (nibble << 4)) & column_mask,
            [0x20, mode] => regs.mode = mode & 3,
            [0x21, first, last] => {
                regs.window_columns = [first, last].map(|column| usize::from(column) & column_mask);
                regs.column = regs.window_columns[0];
            }
            [0x22, first, last] => {
                regs.window_pages = [first, last].map(|page| usize::from(page & 7));
                regs.page = regs.window_pages[0];
            }
            [0x26 | 0x27 | 0x29 | 0x2a | 0x2c..=0x2f | 0xa3, ..] => {
                regs.scroll.execute(&self.pending, &mut self.memory, memory_width);
            }
            [0x40..=0x7f] => regs.start_line = usize::from(opcode & 0x3f),
            [0x81, current] => regs.current = current,
            [0x8d, pump] => regs.supply_on = (pump & 4) != 0,
            [0xa0 | 0xa1] => regs.reverse_columns = flag,
            [0xa4 | 0xa5] => regs.all_on = flag,
            [0xa6 | 0xa7] => regs.inverse = flag,
            [0xa8, last_row] => regs.last_row = last_row & 0x3f,
            [0xad, _] if has_converter && regs.on => {
                return Err("its converter was switched while the display was on".into());
            }
            [0xad, converter] if has_converter => regs.supply_on = (converter & 1) == 1,
            [0xad, 0x10] => regs.reference = Reference::Inner150,
            [0xad, 0x30] => regs.reference = Reference::Inner240,
            [0xae | 0xaf] => regs.on = flag,
            [0xb0..=0xb7] => regs.page = nibble,
            [0xc0 | 0xc8] => regs.reverse_rows = opcode == 0xc8,
            [0xd3, offset] => regs.offset = offset & 0x3f,
            [0xda, com_pins] => regs.com_pins = com_pins,
            _ => {}
        }
        Ok(())
    }

    /// Returns whether the controller scans the rows as the glass needs, with no display offset or
    /// hardware scroll.
    fn scans_correctly(&self) -> bool {
        let regs = &self.registers;
        self.scanned_rows() == self.module.commons
            && regs.offset == 0
            && regs.com_pins == self.tuning.com_pins
            && !regs.scroll.is_running
    }
}

/// Advances `address` by one, or back to `first` if it has reached `last`. Returns whether it
/// wrapped round.
fn advance(address: &mut usize, [first, last]: [usize; 2]) -> bool {
    let wraps = *address >= last;
    *address = if wraps { first } else { *address + 1 };
    wraps
}

impl Decoder for Ssd130xDecoder {
    fn reset(&mut self) {
        self.pending.clear();
        self.registers = Registers {
            supply_on: self.tuning.chip.supply == Supply::Converter,
            mode: PAGE_MODE,
            current: 0x7f,
            last_row: 63,
            com_pins: 0x12,
            window_columns: [0, self.module.controller.memory.width - 1],
            window_pages: [0, PAGES - 1],
            ..Registers::default()
        };
    }

    fn lose_power(&mut self) {
        self.memory = paged_memory(&self.module, PAGES, None);
        self.reset();
    }

    fn scramble(&mut self) {
        let chip = self.tuning.chip;
        let regs = &mut self.registers;
        regs.start_line = 21;
        regs.offset = 9;
        regs.locked = chip.has_lock;
        regs.scroll.is_running = chip.has_modes;
        regs.mode = if chip.has_modes { VERTICAL_MODE } else { PAGE_MODE };
        // Leave a horizontal scroll, or else the multiplex ratio, waiting for its operands.
        self.pending.push(if chip.has_modes { 0x26 } else { 0xa8 });
    }

    fn write(&mut self, byte: u8) {
        let regs = &mut self.registers;
        let last_column = self.module.controller.memory.width - 1;
        if regs.column > last_column || regs.locked {
            return;
        }
        let is_upright = regs.reverse_columns == self.module.upright.columns;
        let segment = if is_upright { regs.column } else { last_column - regs.column };
        // A strict decoder treats a byte that is written during a hardware scroll as corrupt.
        let is_corrupt = regs.scroll.is_running && !self.is_lenient;
        self.memory[regs.page][segment] = if is_corrupt { None } else { Some(byte) };
        match regs.mode {
            HORIZONTAL_MODE => {
                let wrapped = advance(&mut regs.column, regs.window_columns);
                if wrapped {
                    advance(&mut regs.page, regs.window_pages);
                }
            }
            VERTICAL_MODE => {
                let wrapped = advance(&mut regs.page, regs.window_pages);
                if wrapped {
                    advance(&mut regs.column, regs.window_columns);
                }
            }
            _ if self.tuning.chip.has_modes => {
                advance(&mut regs.column, [0, last_column]);
            }
            // An SH1106 does not wrap round, and drops any data after the last column.
            _ => regs.column += 1,
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        let opcode = self.pending.first().copied().unwrap_or(byte);
        let Some(operand_count) = self.operand_count(opcode) else { return forbidden(byte) };
        self.pending.push(byte);
        if self.pending.len() <= operand_count {
            return Ok(());
        }
        let result = self.execute_pending();
        self.pending.clear();
        result
    }

    fn state(&self) -> ChipState {
        let regs = &self.registers;
        let is_pumping = self.tuning.chip.supply == Supply::Pump && regs.supply_on;
        let is_supplied =
            regs.reference == self.tuning.reference && (regs.supply_on || !self.tuning.own_supply);
        ChipState {
            is_showing: regs.on && (self.is_lenient || is_supplied),
            is_saving_power: !regs.on && !is_pumping,
            contrast_register: regs.current,
            start_line: regs.start_line,
            volts: 0.0,
        }
    }

    fn picture(&self) -> Picture {
        let module = &self.module;
        let regs = &self.registers;
        if !self.state().is_showing {
            return Picture::filled(module.size, BLACK);
        }
        if !self.is_lenient && !self.scans_correctly() {
            return Picture::filled(module.size, UNWRITTEN);
        }
        let mut picture = Picture::filled(module.size, BLACK);
        for (y, line) in self.lines() {
            let bytes = &self.memory[line / 8][module.column_offset..];
            for (dot, byte) in picture.row_mut(y).iter_mut().zip(bytes) {
                *dot = byte.map_or(UNWRITTEN, |byte| {
                    // Testing `all_on` first lets the compiler move that test out of the loop.
                    if regs.all_on {
                        return WHITE;
                    }
                    let is_set = ((byte >> (line % 8)) & 1) == 1;
                    if is_set != regs.inverse { WHITE } else { BLACK }
                });
            }
        }
        picture
    }
}

impl Emulated for Ssd130xDecoder {
    fn load(&mut self, picture: &Picture) {
        let mut memory = paged_memory(&self.module, PAGES, Some(0));
        for (y, line) in self.lines() {
            let bytes = memory[line / 8][self.module.column_offset..].iter_mut().flatten();
            for (byte, dot) in bytes.zip(picture.row(y)) {
                let is_set = (*dot == WHITE) != self.registers.inverse;
                *byte |= u8::from(is_set) << (line % 8);
            }
        }
        self.memory = memory;
    }

    fn status_id(&self) -> u8 {
        if self.tuning.chip.has_modes { 0x06 } else { 0x08 }
    }

    fn view(&self) -> View {
        let regs = &self.registers;
        View {
            on: regs.on,
            mirror_y: regs.reverse_rows,
            inverse: regs.inverse,
            all_on: regs.all_on,
            commons: self.scanned_rows(),
            offset: regs.offset.into(),
            start_line: regs.start_line,
            scroll: regs.scroll.snapshot(),
            ..View::default()
        }
    }

    fn scroll_interval(&self) -> Option<u32> {
        self.registers.scroll.interval()
    }

    fn step_scroll(&mut self) {
        self.registers.scroll.step(&mut self.memory, self.module.controller.memory.width);
    }

    fn frame(&self) -> Rect {
        let pages = self.frame_pages();
        let size = Size::new(self.module.size.width, pages.len());
        Rect { x: self.module.column_offset, y: pages.start, size }
    }

    fn pointer(&self) -> (usize, usize) {
        (self.registers.column, self.registers.page)
    }
}
