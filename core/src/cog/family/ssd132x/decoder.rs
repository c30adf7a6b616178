//! The SSD132x.

use std::collections::BTreeMap;

use super::Ssd132xTuning;
use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{ChipState, Decoder, Memory, UNWRITTEN, forbidden};
use crate::cog::module::Module;
use crate::picture::{BLACK, Levels, Picture, Rect, Size, WHITE};

const COLUMNS: u8 = 0x15;
const ROWS: u8 = 0x75;
const REMAP: u8 = 0xa0;
const START_LINE: u8 = 0xa1;
const OFFSET: u8 = 0xa2;
const ALL_ON: u8 = 0xa5;
const INVERSE: u8 = 0xa7;
const GREY_TABLE: u8 = 0xb8;
const LOCK: u8 = 0xfd;

#[derive(Default)]
struct Registers {
    on: bool,
    locked: bool,
    is_scrolling: bool,
    /// The last instruction was the one that has to come before data.
    is_writing: bool,
    /// The last of `A4` to `A7`.
    mode: u8,
    /// What each instruction last had.
    operands: BTreeMap<u8, Vec<u8>>,
    /// The first and last byte of a row, and the first and last row.
    window: [[usize; 2]; 2],
    /// The byte of a row that is written next, and the row.
    pointer: [usize; 2],
}

pub struct Ssd132xDecoder {
    module: Module,
    grey: Ssd132xTuning,
    registers: Registers,
    /// An instruction that still lacks operands.
    pending: Vec<u8>,
    memory: Memory,
    /// It shows a picture however the glass is scanned and its greys are timed.
    is_lenient: bool,
}

impl Ssd132xDecoder {
    pub(super) fn new(module: &Module, grey: &Ssd132xTuning) -> Self {
        let (module, grey) = (module.clone(), grey.clone());
        let (registers, pending, memory) = Default::default();
        let mut decoder = Self { module, grey, registers, pending, memory, is_lenient: false };
        decoder.lose_power();
        decoder
    }

    /// As a driver leaves it: on, upright and blank.
    pub(super) fn lenient(module: &Module, grey: &Ssd132xTuning) -> Self {
        let mut decoder = Self { is_lenient: true, ..Self::new(module, grey) };
        decoder.fill(Some(0));
        decoder.registers.on = true;
        decoder.registers.operands.insert(REMAP, grey.remap.clone());
        decoder
    }

    fn fill(&mut self, byte: Option<u8>) {
        let size = self.module.controller.memory;
        self.memory = vec![vec![byte; size.width / 2]; size.height];
    }

    fn operand(&self, code: u8) -> Option<usize> {
        Some(usize::from(*self.registers.operands.get(&code)?.first()?))
    }

    fn take(&mut self, byte: u8) -> Result<(), String> {
        let code = self.pending.first().copied().unwrap_or(byte);
        let known = self.grey.chip.instructions.iter().find(|(_, codes)| codes.contains(&code));
        let Some((operands, _)) = known else { return forbidden(byte) };
        self.pending.push(byte);
        if self.pending.len() > *operands {
            self.execute_pending();
            self.pending.clear();
        }
        Ok(())
    }

    fn execute_pending(&mut self) {
        let (chip, size, r) = (self.grey.chip, self.module.controller.memory, &mut self.registers);
        match self.pending[..] {
            [LOCK, operand] => r.locked = operand & 4 != 0,
            _ if r.locked => {}
            [COLUMNS, first, last] => {
                let bytes = chip.dots_per_column / 2;
                let [first, last] =
                    [first, last].map(|column| usize::from(column) * bytes % (size.width / 2));
                (r.window[0], r.pointer[0]) = ([first, last + bytes - 1], first);
            }
            [ROWS, first, last] => {
                r.window[1] = [first, last].map(|row| usize::from(row) % size.height);
                r.pointer[1] = r.window[1][0];
            }
            [code @ (0x2e | 0x2f)] => r.is_scrolling = code == 0x2f,
            [mode @ 0xa4..=0xa7] => r.mode = mode,
            [code @ (0xae | 0xaf)] => r.on = code == 0xaf,
            [0xb9] => _ = r.operands.remove(&GREY_TABLE),
            [code] => r.is_writing = Some(code) == chip.opcodes.write,
            [code, ref operands @ ..] => _ = r.operands.insert(code, operands.into()),
            [] => {}
        }
    }

    /// How memory is put onto the glass, against how it is bonded.
    fn scan(&self) -> Scan<'_> {
        let (bits, upright) = (&self.grey.chip.remap, &self.grey.remap);
        let remap = self.registers.operands.get(&REMAP).map_or(&[0][..], Vec::as_slice);
        let mut flipped = remap[0] ^ upright[0];
        let mirror_x = bits.mirrors_x(flipped);
        if mirror_x {
            flipped ^= bits.mirror_x;
        }
        let rows = self.operand(self.grey.chip.opcodes.rows).map(|last| last + 1);
        let is_right = flipped & !(bits.mirror_y | bits.swap_dots) == 0
            && remap[1..] == upright[1..]
            && rows.unwrap_or(self.memory.len()) == self.module.size.height
            && self.operand(OFFSET).unwrap_or(0) == self.module.row_offset
            && !self.registers.is_scrolling;
        Scan {
            decoder: self,
            is_right,
            mirror_x,
            mirror_y: flipped & bits.mirror_y != 0,
            swaps_dots: flipped & bits.swap_dots != 0,
            start: self.state().start_line,
        }
    }
}

struct Scan<'a> {
    decoder: &'a Ssd132xDecoder,
    is_right: bool,
    mirror_x: bool,
    mirror_y: bool,
    swaps_dots: bool,
    start: usize,
}

impl Scan<'_> {
    /// The row and the byte that a dot shows, and the shift of its half of that.
    fn place(&self, x: usize, y: usize) -> (usize, usize, usize) {
        let Ssd132xDecoder { module, grey, .. } = self.decoder;
        let (memory, segment) =
            (module.controller.memory, module.column_offset + x * grey.dot_width);
        let dot = if self.mirror_x { memory.width - 1 - segment } else { segment };
        let dot = if self.swaps_dots { dot ^ (grey.chip.dots_per_column - 1) } else { dot };
        let y = if self.mirror_y { module.size.height - 1 - y } else { y };
        ((self.start + y) % memory.height, dot / 2, 4 - dot % 2 * 4)
    }
}

impl Decoder for Ssd132xDecoder {
    fn reset(&mut self) {
        let size = self.module.controller.memory;
        let (mode, window) =
            (self.grey.chip.opcodes.normal, [[0, size.width / 2 - 1], [0, size.height - 1]]);
        self.registers = Registers { mode, window, ..Registers::default() };
        self.pending.clear();
    }

    fn lose_power(&mut self) {
        self.fill(None);
        self.reset();
    }

    fn scramble(&mut self) {
        let r = &mut self.registers;
        r.operands.extend([(START_LINE, vec![21]), (OFFSET, vec![9])]);
        (r.locked, r.mode, r.window) = (true, ALL_ON, [[6, 19], [5, 6]]);
        r.is_scrolling = self.grey.chip.instructions.iter().any(|(_, codes)| codes.contains(&0x2f));
        self.pending.push(GREY_TABLE);
    }

    fn write(&mut self, byte: u8) {
        let (chip, size) = (self.grey.chip, self.module.controller.memory);
        if chip.operands_are_data && !self.pending.is_empty() {
            // Only an instruction can be unknown.
            let _ = self.take(byte);
            return;
        }
        let r = &mut self.registers;
        if r.locked || chip.opcodes.write.is_some() && !r.is_writing {
            return;
        }
        let [at, row] = &mut r.pointer;
        self.memory[*row][*at] = Some(byte);
        // Tells whether it wrapped.
        let step = |at: &mut usize, [first, last]: [usize; 2], end: usize| {
            let wraps = *at == last;
            *at = if wraps { first } else { (*at + 1) % end };
            wraps
        };
        _ = step(at, r.window[0], size.width / 2) && step(row, r.window[1], size.height);
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        self.registers.is_writing = false;
        if self.grey.chip.operands_are_data {
            self.pending.clear();
        }
        self.take(byte)
    }

    fn state(&self) -> ChipState {
        let (r, codes) = (&self.registers, &self.grey.chip.opcodes);
        ChipState {
            is_showing: r.on && [codes.normal, INVERSE].contains(&r.mode),
            is_saving_power: !r.on,
            volume: self.operand(codes.current).unwrap_or(0x7f) as u8,
            start_line: self.operand(START_LINE).unwrap_or(0)
                % self.module.controller.memory.height,
            volts: 0.0,
        }
    }

    fn picture(&self) -> Picture {
        let (r, scan) = (&self.registers, self.scan());
        if !self.state().is_showing {
            let shade = if r.on && r.mode == ALL_ON { WHITE } else { BLACK };
            return Picture::filled(self.module.size, shade);
        } else if !scan.is_right && !self.is_lenient {
            return Picture::filled(self.module.size, UNWRITTEN);
        }
        let lights_level_1 = self.is_lenient || self.operand(GREY_TABLE).unwrap_or(0) > 0;
        Picture::from_fn(self.module.size, |x, y| {
            let (row, at, shift) = scan.place(x, y);
            self.memory[row][at].map_or(UNWRITTEN, |byte| {
                match ((if r.mode == INVERSE { !byte } else { byte }) >> shift) & 0x0f {
                    1 if !lights_level_1 => BLACK,
                    level => level * Levels::Sixteen.step(),
                }
            })
        })
    }
}

impl Emulated for Ssd132xDecoder {
    fn load(&mut self, picture: &Picture) {
        self.fill(Some(0));
        let (mut memory, scan) = (self.memory.clone(), self.scan());
        for (x, y) in Rect::of(picture.size()).dots() {
            let ((row, at, shift), shade) = (scan.place(x, y), picture.row(y)[x]);
            let level = if self.registers.mode == INVERSE { !shade } else { shade } >> 4;
            memory[row][at] = memory[row][at].map(|byte| byte | (level << shift));
        }
        self.memory = memory;
    }

    fn status_id(&self) -> u8 {
        0x08
    }

    fn view(&self) -> View {
        let (r, Scan { mirror_x, mirror_y, start, .. }) = (&self.registers, self.scan());
        View {
            on: self.state().is_showing,
            mirror_x,
            mirror_y,
            inverse: r.mode == INVERSE,
            all_on: r.on && r.mode == ALL_ON,
            start,
            ..View::default()
        }
    }

    fn frame(&self) -> Rect {
        let Module { size, column_offset, .. } = self.module;
        let size = Size::new(size.width * self.grey.dot_width / 2, size.height);
        Rect { x: column_offset / 2, y: 0, size }
    }

    fn pointer(&self) -> (usize, usize) {
        self.registers.pointer.into()
    }
}
