//! The SH1107.

use crate::cog::decoder::emulated::{Emulated, View};
use crate::cog::decoder::glass::{ChipState, Decoder, Memory, UNWRITTEN, forbidden, pages};
use crate::cog::module::Module;
use crate::picture::{BLACK, Picture, Rect, Size, WHITE};

#[derive(Clone, Copy, Default)]
struct Registers {
    on: bool,
    is_vertical: bool,
    /// `A1`, which mirrors y.
    remap: bool,
    /// `C8`, which mirrors x.
    backward: bool,
    reverse: bool,
    all_on: bool,
    current: u8,
    last_common: usize,
    offset: usize,
    start: usize,
    page: usize,
    column: usize,
    /// The instruction whose operand comes next.
    pending_opcode: Option<u8>,
}

pub struct Sh1107Decoder {
    module: Module,
    registers: Registers,
    memory: Memory,
}

fn page_count(module: &Module) -> usize {
    module.controller.memory.height / 8
}

impl Sh1107Decoder {
    pub fn new(module: &Module) -> Self {
        let (registers, memory) = (Registers::default(), pages(module, page_count(module), None));
        let mut decoder = Self { module: module.clone(), registers, memory };
        decoder.reset();
        decoder
    }

    /// As a driver leaves it: on, upright and blank.
    pub fn lenient(module: &Module) -> Self {
        let mut decoder =
            Self { memory: pages(module, page_count(module), Some(0)), ..Self::new(module) };
        decoder.registers.on = true;
        decoder.registers.offset = (decoder.commons() - module.column_offset) % decoder.commons();
        decoder
    }

    fn commons(&self) -> usize {
        self.module.controller.memory.width
    }

    /// The column of memory that a column of the glass shows, unless it is not scanned.
    fn column_at(&self, x: usize) -> Option<usize> {
        let (r, common) = (&self.registers, (self.module.column_offset + x) % self.commons());
        let turn = if r.backward { self.commons() + r.last_common - common } else { common };
        let turn = (turn + r.offset) % self.commons();
        (turn <= r.last_common).then_some((r.start + turn) % self.commons())
    }

    fn row_at(&self, y: usize) -> usize {
        let segment = self.module.row_offset + y;
        if self.registers.remap { 8 * self.memory.len() - 1 - segment } else { segment }
    }
}

impl Decoder for Sh1107Decoder {
    fn reset(&mut self) {
        self.registers =
            Registers { current: 0x80, last_common: self.commons() - 1, ..Registers::default() };
    }

    fn lose_power(&mut self) {
        self.memory = pages(&self.module, page_count(&self.module), None);
        self.reset();
    }

    fn scramble(&mut self) {
        let r = &mut self.registers;
        (r.start, r.offset, r.is_vertical, r.backward, r.pending_opcode) =
            (21, 9, true, true, Some(0xa8));
    }

    fn write(&mut self, byte: u8) {
        let r = &mut self.registers;
        self.memory[r.page][r.column] = Some(byte);
        if r.is_vertical {
            r.page = (r.page + 1) % self.memory.len()
        } else {
            r.column = (r.column + 1) % self.memory[0].len()
        }
    }

    fn instruct(&mut self, byte: u8) -> Result<(), String> {
        let r = &mut self.registers;
        let (flag, low, common) =
            (byte & 1 == 1, usize::from(byte & 0x0f), usize::from(byte & 0x7f));
        match (r.pending_opcode.take(), byte) {
            (Some(0x81), _) => r.current = byte,
            (Some(0xa8), _) => r.last_common = common,
            (Some(0xad), _) if r.on => {
                return Err("its converter was switched while the display was on".into());
            }
            (Some(0xd3), _) => r.offset = common,
            (Some(0xdc), _) => r.start = common,
            (Some(_), _) | (_, 0xe0 | 0xe3 | 0xee) => {}
            (_, 0x00..=0x0f) => r.column = r.column & 0x70 | low,
            (_, 0x10..=0x17) => r.column = r.column & 0x0f | (low << 4),
            (_, 0x20 | 0x21) => r.is_vertical = flag,
            (_, 0x81 | 0xa8 | 0xad | 0xd3 | 0xd5 | 0xd9 | 0xdb | 0xdc) => {
                r.pending_opcode = Some(byte)
            }
            (_, 0xa0 | 0xa1) => r.remap = flag,
            (_, 0xa4 | 0xa5) => r.all_on = flag,
            (_, 0xa6 | 0xa7) => r.reverse = flag,
            (_, 0xae | 0xaf) => r.on = flag,
            (_, 0xb0..=0xbf) => r.page = low,
            (_, 0xc0..=0xcf) => r.backward = byte & 8 != 0,
            _ => return forbidden(byte),
        }
        Ok(())
    }

    fn state(&self) -> ChipState {
        let Registers { on, current: volume, start: start_line, .. } = self.registers;
        ChipState { is_showing: on, is_saving_power: !on, volume, start_line, volts: 0.0 }
    }

    fn picture(&self) -> Picture {
        let r = &self.registers;
        Picture::from_fn(self.module.size, |x, y| {
            let (Some(column), row) = (self.column_at(x).filter(|_| r.on), self.row_at(y)) else {
                return BLACK;
            };
            self.memory[row / 8][column].map_or(UNWRITTEN, |byte| {
                if r.all_on || ((byte >> (row % 8)) & 1 == 1) != r.reverse { WHITE } else { BLACK }
            })
        })
    }
}

impl Emulated for Sh1107Decoder {
    fn load(&mut self, picture: &Picture) {
        self.memory = pages(&self.module, page_count(&self.module), Some(0));
        for (x, y) in Rect::of(picture.size()).dots() {
            let (row, is_set) =
                (self.row_at(y), (picture.row(y)[x] == WHITE) != self.registers.reverse);
            if let Some(byte) =
                self.column_at(x).and_then(|column| self.memory[row / 8][column].as_mut())
            {
                *byte |= u8::from(is_set) << (row % 8);
            }
        }
    }

    fn status_id(&self) -> u8 {
        0x07
    }

    fn view(&self) -> View {
        let r = &self.registers;
        View {
            on: r.on,
            mirror_x: r.backward,
            mirror_y: r.remap,
            inverse: r.reverse,
            all_on: r.all_on,
            commons: r.last_common + 1,
            offset: r.offset,
            start: r.start,
            ..View::default()
        }
    }

    /// Columns wrap round, so the glass's first counts as 0.
    fn frame(&self) -> Rect {
        Rect::of(Size::new(self.module.size.width, self.memory.len()))
    }

    fn pointer(&self) -> (usize, usize) {
        let (r, commons) = (&self.registers, self.commons());
        let first = self.column_at(if r.backward { self.module.size.width - 1 } else { 0 });
        ((r.column + commons - first.unwrap_or(0)) % commons, r.page)
    }
}
