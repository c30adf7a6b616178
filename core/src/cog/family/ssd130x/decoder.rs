//! The SSD130x and the SH1106, with the addressing modes and the scrolling that only other drivers use.

use std::ops::Range;

use super::chips::Supply;
use super::scroll::Scroll;
use super::{Reference, Ssd130xTuning};
use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{
    ChipState, Decoder, Memory, UNWRITTEN, forbidden, memory_line, pages, scanned_row,
};
use crate::cog::module::Module;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

const HORIZONTAL: u8 = 0;
const VERTICAL: u8 = 1;
const PAGE_MODE: u8 = 2;

#[derive(Clone, Copy, Default)]
struct Registers {
    on: bool,
    supplied: bool,
    locked: bool,
    scroll: Scroll,
    remap: bool,
    upward: bool,
    reverse: bool,
    all_on: bool,
    mode: u8,
    current: u8,
    last_row: u8,
    offset: u8,
    com_pins: u8,
    reference: Reference,
    start: usize,
    page: usize,
    column: usize,
    /// The first and last of the window.
    columns: [usize; 2],
    pages: [usize; 2],
}

pub struct Ssd130xDecoder {
    module: Module,
    oled: Ssd130xTuning,
    registers: Registers,
    /// An instruction that still lacks operands.
    pending: Vec<u8>,
    /// By segment, since `A0` and `A1` act only on later writes.
    memory: Memory,
    /// It does what a real chip does with what the datasheet forbids, rather than show that up.
    is_lenient: bool,
}

impl Ssd130xDecoder {
    pub(super) fn new(module: &Module, oled: &Ssd130xTuning) -> Self {
        let mut decoder = Self {
            module: module.clone(),
            oled: oled.clone(),
            registers: Registers::default(),
            pending: Vec::with_capacity(8),
            memory: pages(module, 8, None),
            is_lenient: false,
        };
        decoder.reset();
        decoder
    }

    /// As a driver leaves it: on, upright and blank.
    pub(super) fn lenient(module: &Module, oled: &Ssd130xTuning) -> Self {
        let mut decoder =
            Self { memory: pages(module, 8, Some(0)), is_lenient: true, ..Self::new(module, oled) };
        let r = &mut decoder.registers;
        (r.on, r.remap, r.upward) = (true, module.upright.columns, module.upright.rows);
        r.last_row = module.commons as u8 - 1;
        decoder
    }

    /// The rows that are scanned, and how many of them lie above the glass. Glass with fewer commons
    /// is bonded to the first ones, which an upward scan reaches last.
    fn scan(&self) -> (usize, usize) {
        let scanned = usize::from(self.registers.last_row) + 1;
        (
            scanned,
            if self.registers.upward { scanned.saturating_sub(self.module.commons) } else { 0 },
        )
    }

    /// Those that the glass shows, with no start line or offset.
    fn frame_pages(&self) -> Range<usize> {
        let (scanned, above) = self.scan();
        above / 8..scanned.min(above + self.module.size.height).div_ceil(8)
    }

    /// Each row of the glass that is scanned, with the line of memory that it shows.
    fn lines(&self) -> impl Iterator<Item = (usize, usize)> {
        let (module, r, (scanned, above)) = (&self.module, &self.registers, self.scan());
        let commons = scanned.min(module.commons);
        (0..module.size.height).take(commons.saturating_sub(module.row_offset)).map(move |y| {
            let row = r.scroll.row(above + scanned_row(module, commons, y, r.upward));
            (y, memory_line(module, row + usize::from(r.offset), r.start))
        })
    }

    /// `None` if it is no instruction of this controller.
    fn operands(&self, code: u8) -> Option<usize> {
        let chip = self.oled.chip;
        Some(match code {
            0x81 | 0xa8 | 0xd3 | 0xd5 | 0xd9 | 0xda | 0xdb => 1,
            0x00..=0x1f | 0x40..=0x7f | 0xa0 | 0xa1 | 0xa4..=0xa7 | 0xae..=0xb7 => 0,
            0xc0 | 0xc8 | 0xe3 => 0,
            0x8d if chip.supply == Supply::Pump => 1,
            0xad if matches!(chip.supply, Supply::Converter | Supply::SelectedOutside) => 1,
            0xad if self.oled.reference != Reference::Outside => 1,
            0x30..=0x33 if chip.supply == Supply::Converter => 0,
            0xfd if chip.has_lock => 1,
            0x82 | 0xd8 if chip.has_colours => 1,
            0x91..=0x93 if chip.has_colours => 4,
            // Drivers send one chip the settings of its kin.
            0x8d | 0xad | 0xd6 | 0xdc | 0xfd if self.is_lenient => 1,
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

    fn execute_pending(&mut self) -> Result<(), String> {
        let (code, r) = (self.pending[0], &mut self.registers);
        let (flag, low) = (code & 1 == 1, usize::from(code & 0x0f));
        let switches_supply = self.oled.chip.supply == Supply::Converter;
        let columns = self.module.controller.memory.width;
        let column_bits = columns.next_power_of_two() - 1;
        match self.pending[..] {
            [0xfd, operand] => r.locked = self.oled.chip.has_lock && operand & 4 != 0,
            _ if r.locked => {}
            [0x00..=0x0f] => r.column = r.column & 0xf0 | low,
            [0x10..=0x1f] => r.column = (r.column & 0x0f | (low << 4)) & column_bits,
            [0x20, mode] => r.mode = mode & 3,
            [0x21, first, last] => {
                r.columns = [first, last].map(|column| usize::from(column) & column_bits);
                r.column = r.columns[0];
            }
            [0x22, first, last] => {
                r.pages = [first, last].map(|page| usize::from(page & 7));
                r.page = r.pages[0];
            }
            [0x26 | 0x27 | 0x29 | 0x2a | 0x2c..=0x2f | 0xa3, ..] => {
                r.scroll.execute(&self.pending, &mut self.memory, columns);
            }
            [0x40..=0x7f] => r.start = usize::from(code & 0x3f),
            [0x81, current] => r.current = current,
            [0x8d, pump] => r.supplied = pump & 4 != 0,
            [0xa0 | 0xa1] => r.remap = flag,
            [0xa4 | 0xa5] => r.all_on = flag,
            [0xa6 | 0xa7] => r.reverse = flag,
            [0xa8, last_row] => r.last_row = last_row & 0x3f,
            [0xad, _] if switches_supply && r.on => {
                return Err("its converter was switched while the display was on".into());
            }
            [0xad, converter] if switches_supply => r.supplied = converter & 1 == 1,
            [0xad, 0x10] => r.reference = Reference::Inner150,
            [0xad, 0x30] => r.reference = Reference::Inner240,
            [0xae | 0xaf] => r.on = flag,
            [0xb0..=0xb7] => r.page = low,
            [0xc0 | 0xc8] => r.upward = code == 0xc8,
            [0xd3, offset] => r.offset = offset & 0x3f,
            [0xda, com_pins] => r.com_pins = com_pins,
            _ => {}
        }
        Ok(())
    }
}

impl Decoder for Ssd130xDecoder {
    fn reset(&mut self) {
        self.pending.clear();
        self.registers = Registers {
            supplied: self.oled.chip.supply == Supply::Converter,
            mode: PAGE_MODE,
            current: 0x7f,
            last_row: 63,
            com_pins: 0x12,
            columns: [0, self.module.controller.memory.width - 1],
            pages: [0, 7],
            ..Registers::default()
        };
    }

    fn lose_power(&mut self) {
        self.memory = pages(&self.module, 8, None);
        self.reset();
    }

    fn scramble(&mut self) {
        let (chip, r) = (self.oled.chip, &mut self.registers);
        (r.start, r.offset, r.locked, r.scroll.is_running) = (21, 9, chip.has_lock, chip.has_modes);
        r.mode = if chip.has_modes { VERTICAL } else { PAGE_MODE };
        self.pending.push(if chip.has_modes { 0x26 } else { 0xa8 });
    }

    fn write(&mut self, byte: u8) {
        let (r, last) = (&mut self.registers, self.module.controller.memory.width - 1);
        if r.column > last || r.locked {
            return;
        }
        let segment =
            if r.remap == self.module.upright.columns { r.column } else { last - r.column };
        self.memory[r.page][segment] =
            Some(byte).filter(|_| self.is_lenient || !r.scroll.is_running);
        // Tells whether it wrapped.
        let step = |at: &mut usize, [first, last]: [usize; 2]| {
            let wraps = *at >= last;
            *at = if wraps { first } else { *at + 1 };
            wraps
        };
        match r.mode {
            HORIZONTAL => _ = step(&mut r.column, r.columns) && step(&mut r.page, r.pages),
            VERTICAL => _ = step(&mut r.page, r.pages) && step(&mut r.column, r.columns),
            _ if self.oled.chip.has_modes => _ = step(&mut r.column, [0, last]),
            _ => r.column += 1,
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        let Some(operands) = self.operands(self.pending.first().copied().unwrap_or(byte)) else {
            return forbidden(byte);
        };
        self.pending.push(byte);
        if self.pending.len() <= operands {
            return Ok(());
        }
        let outcome = self.execute_pending();
        self.pending.clear();
        outcome
    }

    fn state(&self) -> ChipState {
        let r = &self.registers;
        let pumps = self.oled.chip.supply == Supply::Pump && r.supplied;
        let is_supplied =
            r.reference == self.oled.reference && (r.supplied || !self.oled.own_supply);
        ChipState {
            is_showing: r.on && (self.is_lenient || is_supplied),
            is_saving_power: !r.on && !pumps,
            volume: r.current,
            start_line: r.start,
            volts: 0.0,
        }
    }

    fn picture(&self) -> Picture {
        let (module, r) = (&self.module, &self.registers);
        let scanned = usize::from(r.last_row) + 1;
        let scan = (scanned, r.offset, r.com_pins, r.scroll.is_running);
        if !self.state().is_showing {
            return Picture::filled(module.size, BLACK);
        } else if !self.is_lenient && scan != (module.commons, 0, self.oled.com_pins, false) {
            return Picture::filled(module.size, UNWRITTEN);
        }
        let mut picture = Picture::filled(module.size, BLACK);
        for (y, line) in self.lines() {
            for (dot, byte) in
                picture.row_mut(y).iter_mut().zip(&self.memory[line / 8][module.column_offset..])
            {
                *dot = byte.map_or(UNWRITTEN, |byte| {
                    if r.all_on || ((byte >> (line % 8)) & 1 == 1) != r.reverse {
                        WHITE
                    } else {
                        BLACK
                    }
                });
            }
        }
        picture
    }
}

impl Emulated for Ssd130xDecoder {
    fn load(&mut self, picture: &Picture) {
        let mut memory = pages(&self.module, 8, Some(0));
        for (y, line) in self.lines() {
            let bytes = memory[line / 8][self.module.column_offset..].iter_mut().flatten();
            for (byte, dot) in bytes.zip(picture.row(y)) {
                *byte |= u8::from((*dot == WHITE) != self.registers.reverse) << (line % 8);
            }
        }
        self.memory = memory;
    }

    fn status_id(&self) -> u8 {
        if self.oled.chip.has_modes { 0x06 } else { 0x08 }
    }

    fn view(&self) -> View {
        let r = &self.registers;
        View {
            on: r.on,
            mirror_y: r.upward,
            inverse: r.reverse,
            all_on: r.all_on,
            commons: usize::from(r.last_row) + 1,
            offset: r.offset.into(),
            start: r.start,
            scroll: r.scroll.snapshot(),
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
        let (module, pages) = (&self.module, self.frame_pages());
        Rect {
            x: module.column_offset,
            y: pages.start,
            size: Size::new(module.size.width, pages.len()),
        }
    }

    fn pointer(&self) -> (usize, usize) {
        (self.registers.column, self.registers.page)
    }
}
