//! An OLED module for another program to drive: the decoder, set to forgive.

use std::time::Duration;

use super::expected_module::ExpectedModule;
use super::frame_detector::{FrameDetector, Write};
use super::glass::{DATA, Decoder, runs};
use crate::clock::{Moment, earliest};
use crate::cog::module::Module;
use crate::picture::{Picture, Rect, Size};

/// Instructions that change the view come in bursts, such as "off", settings, "on".
const BURST: Duration = Duration::from_millis(15);
/// The chip's own frames, which time its scrolling.
const CHIP_FRAME: Duration = Duration::from_millis(10);

/// What a decoder has to tell, for its frames to be found.
pub trait Emulated: Decoder {
    /// Fills memory so that the glass shows `picture`.
    fn load(&mut self, picture: &Picture);
    /// Returns the low bits of the status byte, by which drivers tell the controllers apart.
    fn status_id(&self) -> u8;
    fn view(&self) -> View;
    /// The bytes of memory that a whole frame is written to.
    fn frame(&self) -> Rect;
    /// The column and row of the byte that is written next.
    fn pointer(&self) -> (usize, usize);
    /// The frames between two steps of a scroll that is running.
    fn scroll_interval(&self) -> Option<u32> {
        None
    }
    fn step_scroll(&mut self) {}

    /// Gives the last picture on the way that is to be shown.
    fn write_run(&mut self, run: &[u8], when: &mut FrameDetector, now: Moment) -> Option<Picture> {
        let (is_erased, frame) = (run.iter().all(|byte| *byte == 0), self.frame());
        let (Size { width, height }, mut shown) = (frame.size, None);
        for byte in run {
            let (x, y) = self.pointer();
            if !frame.contains(x, y) {
                self.write(*byte);
                if frame.contains(x, frame.y) {
                    // A start line may bring it into view.
                    when.on_change(now);
                }
                continue;
            }
            let write = Write { index: (y - frame.y) * width + x - frame.x, is_erased };
            if when.before_write(write, now) {
                shown = Some(self.picture());
            }
            self.write(*byte);
            if when.after_write(write, width * height, now) {
                shown = Some(self.picture());
            }
        }
        shown
    }
}

/// The state of a controller's hardware scrolling, as numbers whose meaning is up to its family.
/// Snapshots are only compared with each other.
pub type ScrollSnapshot = [usize; 11];

/// All that decides how memory is shown.
#[derive(Default, PartialEq)]
pub struct View {
    pub on: bool,
    pub mirror_x: bool,
    pub mirror_y: bool,
    pub inverse: bool,
    pub all_on: bool,
    pub commons: usize,
    pub offset: usize,
    pub start: usize,
    pub scroll: ScrollSnapshot,
}

pub struct EmulatedOled {
    module: Module,
    decoder: Box<dyn Emulated>,
    frame_detector: FrameDetector,
    pub expected: ExpectedModule,
    /// What it started with, until the program first writes.
    first_picture: Option<Picture>,
    /// When the view first changed, if that has not been shown.
    view_changed_at: Option<Moment>,
    next_scroll: Option<Moment>,
    ready: Option<Picture>,
}

impl EmulatedOled {
    /// `None` if the module is no OLED that can be on I2C.
    pub fn new(module: &Module) -> Option<Self> {
        if module.controller.i2c_addresses.is_empty() {
            return None;
        }
        let decoder = module.tuning.emulator(module)?;
        Some(Self {
            module: module.clone(),
            decoder,
            frame_detector: FrameDetector::default(),
            expected: ExpectedModule::default(),
            first_picture: None,
            view_changed_at: None,
            next_scroll: None,
            ready: None,
        })
    }

    /// As if an earlier run of the same driver had left this picture, of the module's size.
    pub fn start_from(&mut self, picture: Picture) {
        self.decoder.load(&picture);
        self.first_picture = Some(picture);
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    pub fn size(&self) -> Size {
        self.module.size
    }

    /// What a read gives: bit 6 while it is off, over the bits by which drivers tell the chips apart.
    pub fn status(&self) -> u8 {
        self.decoder.status_id() | (u8::from(!self.decoder.state().is_showing) << 6)
    }

    /// An I2C message, after the address. Tells whether it has written to memory.
    pub fn message(&mut self, bytes: &[u8], now: Moment) -> bool {
        let (view, mut has_written) = (self.decoder.view(), false);
        self.frame_detector.begin_message(now);
        for (control, run) in runs(bytes).filter(|(_, run)| !run.is_empty()) {
            if control & DATA == 0 {
                run.iter().for_each(|byte| self.instruct(*byte));
                continue;
            }
            // The driver has set its own directions by now.
            self.first_picture.take().inspect(|picture| self.decoder.load(picture));
            self.expected.on_data(run.len());
            if let Some(picture) = self.decoder.write_run(run, &mut self.frame_detector, now) {
                (self.ready, self.view_changed_at) = (Some(picture), None);
            }
            has_written = true;
        }
        self.frame_detector.end_message();
        if view != self.decoder.view() {
            self.view_changed_at.get_or_insert(now);
        }
        self.next_scroll = self
            .decoder
            .scroll_interval()
            .map(|frames| self.next_scroll.unwrap_or(now + frames * CHIP_FRAME));
        has_written
    }

    /// The program could not have sent its next message before this time.
    pub fn pause_from(&mut self, start: Moment) {
        self.frame_detector.pause_from(start);
    }

    fn instruct(&mut self, byte: u8) {
        self.expected.on_instruction(byte);
        // A real chip passes over what it does not know.
        let _ = self.decoder.instruct(byte);
    }

    fn show_at(&self) -> Option<Moment> {
        self.frame_detector.deadline().or(self.view_changed_at.map(|at| at + BURST))
    }

    /// When `take_picture` may next have one, if nothing is sent.
    pub fn deadline(&self) -> Option<Moment> {
        earliest([self.show_at(), self.next_scroll])
    }

    /// The latest picture to show, if there is a new one. At the very end, that is whatever is there.
    pub fn take_picture(&mut self, now: Moment, is_the_end: bool) -> Option<Picture> {
        if let Some((due, frames)) =
            self.next_scroll.filter(|due| *due <= now).zip(self.decoder.scroll_interval())
        {
            self.decoder.step_scroll();
            self.next_scroll = Some((due + frames * CHIP_FRAME).max(now));
            self.view_changed_at = Some(Moment::ZERO);
        }
        if self.show_at().is_some_and(|at| is_the_end || at <= now) {
            self.frame_detector.on_shown();
            (self.ready, self.view_changed_at) = (Some(self.decoder.picture()), None);
        }
        self.ready.take()
    }
}
