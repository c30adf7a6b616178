//! An OLED module for another program to drive: the decoder, set to forgive, and a judgement of
//! when a frame is whole, since nothing on the bus marks that.

use std::time::Duration;

use super::glass::{DATA, Decoder, runs};
use super::oled::OledDecoder;
use crate::clock::{Moment, earliest};
use crate::module::{MAX_COLUMNS, Module, Tuning};
use crate::picture::{Picture, Size};

/// A part of the picture is shown once nothing has been written for so long; the beginning of a
/// whole frame only after a pause that no busy machine explains.
const PAUSE_AFTER_A_PART: Duration = Duration::from_millis(60);
const PAUSE_WITHIN_A_FRAME: Duration = Duration::from_millis(600);
/// Instructions that change the view come in bursts, such as "off", settings, "on".
const BURST: Duration = Duration::from_millis(15);
/// The chip's own frames, which time its scrolling.
const CHIP_FRAME: Duration = Duration::from_millis(10);

/// The bytes of memory that have been written since the last whole frame.
#[derive(Clone)]
struct Pass {
    is_written: [[bool; MAX_COLUMNS]; 8],
    count: usize,
    began_at_the_corner: bool,
    /// It has been shown as far as it has come.
    was_shown: bool,
}

const NEW_PASS: Pass = Pass {
    is_written: [[false; MAX_COLUMNS]; 8],
    count: 0,
    began_at_the_corner: false,
    was_shown: false,
};

pub struct EmulatedOled {
    module: Module,
    decoder: OledDecoder,
    pass: Pass,
    /// Whether the last whole frame began at the corner, as nearly all drivers' do.
    frames_begin_at_the_corner: bool,
    /// When memory was last written, and the view first changed, if that has not been shown.
    written_at: Option<Moment>,
    view_changed_at: Option<Moment>,
    next_scroll: Option<Moment>,
    ready: Option<Picture>,
}

impl EmulatedOled {
    /// `None` if the module is no OLED.
    pub fn new(module: &Module) -> Option<Self> {
        let Tuning::Oled(oled) = &module.tuning else { return None };
        Some(Self {
            module: module.clone(),
            decoder: OledDecoder::forgiving(module, oled),
            pass: NEW_PASS,
            frames_begin_at_the_corner: false,
            written_at: None,
            view_changed_at: None,
            next_scroll: None,
            ready: None,
        })
    }

    pub fn size(&self) -> Size {
        self.module.size
    }

    /// What a read gives: bit 6 while it is off, over the bits by which drivers tell the chips apart.
    pub fn status(&self) -> u8 {
        let kind = if matches!(&self.module.tuning, Tuning::Oled(oled) if oled.chip.has_modes) {
            0x06
        } else {
            0x08
        };
        kind | u8::from(!self.decoder.state().is_showing) << 6
    }

    /// An I2C message, after the address.
    pub fn message(&mut self, bytes: &[u8], now: Moment) {
        let view = self.decoder.view();
        for (control, run) in runs(bytes) {
            match control & DATA {
                // A real chip passes over what it does not know.
                0 => run.iter().for_each(|byte| _ = self.decoder.obey(*byte)),
                _ => run.iter().for_each(|byte| self.write(*byte, now)),
            }
        }
        if view != self.decoder.view() {
            self.view_changed_at.get_or_insert(now);
        }
        self.next_scroll = self
            .decoder
            .scroll_interval()
            .map(|frames| self.next_scroll.unwrap_or(now + frames * CHIP_FRAME));
    }

    fn write(&mut self, byte: u8, now: Moment) {
        let ((page, column), Size { width, height }) = (self.decoder.pointer(), self.module.size);
        let (left, pages) = (self.module.column_offset, height.div_ceil(8));
        let is_seen = (left..left + width).contains(&column);
        let is_the_corner = (page, column) == (0, left);
        // Writing a byte again, or starting over, begins the next frame.
        let follows_a_part = self.pass.was_shown && !self.pass.began_at_the_corner;
        let starts_over = follows_a_part
            || is_the_corner && (self.frames_begin_at_the_corner || self.pass.was_shown);
        if is_seen && self.pass.count > 0 && (self.pass.is_written[page][column] || starts_over) {
            self.finish_frame();
            self.pass = NEW_PASS;
        }
        self.decoder.write(byte);
        if is_seen {
            self.written_at = Some(now);
        }
        if is_seen && page < pages {
            self.pass.began_at_the_corner |= is_the_corner && self.pass.count == 0;
            (self.pass.is_written[page][column], self.pass.was_shown) = (true, false);
            self.pass.count += 1;
        }
        if self.pass.count == width * pages {
            self.finish_frame();
            self.frames_begin_at_the_corner =
                std::mem::replace(&mut self.pass, NEW_PASS).began_at_the_corner;
        }
    }

    fn finish_frame(&mut self) {
        if self.written_at.take().or(self.view_changed_at).is_some() {
            (self.ready, self.view_changed_at) = (Some(self.decoder.picture()), None);
            self.pass.was_shown = true;
        }
    }

    fn show_at(&self) -> Option<Moment> {
        let is_a_frame = self.pass.began_at_the_corner && self.pass.count >= 16;
        let pause = if is_a_frame { PAUSE_WITHIN_A_FRAME } else { PAUSE_AFTER_A_PART };
        self.written_at.map(|at| at + pause).or(self.view_changed_at.map(|at| at + BURST))
    }

    /// When `take_picture` may next have one, if nothing is sent.
    pub fn deadline(&self) -> Option<Moment> {
        earliest([self.show_at(), self.next_scroll])
    }

    /// The latest whole picture, if there is a new one. At the very end, all counts as whole.
    pub fn take_picture(&mut self, now: Moment, is_the_end: bool) -> Option<Picture> {
        if let Some((due, frames)) =
            self.next_scroll.filter(|due| *due <= now).zip(self.decoder.scroll_interval())
        {
            self.decoder.scroll_a_step();
            self.next_scroll = Some((due + frames * CHIP_FRAME).max(now));
            self.view_changed_at = Some(Moment::ZERO);
        }
        if is_the_end || self.show_at().is_some_and(|at| at <= now) {
            self.finish_frame();
        }
        self.ready.take()
    }
}
