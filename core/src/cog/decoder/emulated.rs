//! An emulated OLED module on I2C, which `panelctl run --as` gives to another program to drive.
//!
//! It uses the family's decoder in its lenient mode, which behaves as a real chip does when it gets
//! instructions that the datasheet forbids.

use std::time::Duration;

use super::expected_module::ExpectedModule;
use super::frame_detector::{FrameDetector, Write};
use super::glass::{CONTROL_DATA, Decoder, i2c_runs};
use crate::clock::{Moment, earliest};
use crate::cog::module::Module;
use crate::picture::{Picture, Rect, Size};

/// How long to wait before showing a change of the view, which is the settings that decide how
/// memory is shown. Such instructions come in bursts, for example "display off", some settings,
/// "display on".
const VIEW_DEBOUNCE: Duration = Duration::from_millis(15);
/// The length of one of the chip's own refresh frames, which is the unit of its scroll interval.
const CHIP_FRAME: Duration = Duration::from_millis(10);
/// The bit of the status byte that is set while the display is off.
const STATUS_DISPLAY_OFF: u8 = 0x40;

/// The further methods that a decoder needs to serve as the chip of an [`EmulatedOled`].
pub trait Emulated: Decoder {
    /// Fills memory so that the glass shows `picture` with the current settings.
    fn load(&mut self, picture: &Picture);

    /// Returns the low bits of the status byte, by which drivers tell the controllers apart.
    fn status_id(&self) -> u8;

    /// Returns the settings that decide how memory is shown.
    fn view(&self) -> View;

    /// Returns the rectangle of memory that a whole frame is written to. Its x counts bytes, and
    /// its y counts pages or rows, whichever the controller addresses.
    fn frame(&self) -> Rect;

    /// Returns the x and y of the byte that is written next, in the units of `frame`.
    fn pointer(&self) -> (usize, usize);

    /// Returns the number of the chip's frames between two steps of its hardware scroll, or `None`
    /// if it is not scrolling.
    fn scroll_interval(&self) -> Option<u32> {
        None
    }

    /// Advances the hardware scroll by one step.
    fn step_scroll(&mut self) {}

    /// Writes `run`, the consecutive data bytes of one I2C message, to memory. Reports the writes
    /// that the glass may show to `detector`, which decides when a picture is complete. Returns the
    /// last picture that it found complete, or `None` if it found none.
    fn write_run(
        &mut self,
        run: &[u8],
        detector: &mut FrameDetector,
        now: Moment,
    ) -> Option<Picture> {
        let is_erased = run.iter().all(|byte| *byte == 0);
        let frame = self.frame();
        let Size { width, height } = frame.size;
        let mut shown = None;
        for byte in run {
            let (x, y) = self.pointer();
            if !frame.contains(x, y) {
                self.write(*byte);
                if frame.contains(x, frame.y) {
                    // The byte is in one of the glass's columns, so a start line may show it.
                    detector.on_change(now);
                }
                continue;
            }
            let write = Write { index: (y - frame.y) * width + x - frame.x, is_erased };
            let show_before = detector.before_write(write, now);
            if show_before {
                shown = Some(self.picture());
            }
            self.write(*byte);
            let show_after = detector.after_write(write, width * height, now);
            if show_after {
                shown = Some(self.picture());
            }
        }
        shown
    }
}

/// The state of a controller's hardware scrolling, as numbers whose meaning is up to its family.
/// Snapshots are only compared with each other.
pub type ScrollSnapshot = [usize; 11];

/// The settings that decide how memory is shown. Views are only compared, to detect that the
/// picture has changed without a write, so a decoder leaves at its default what it does not need.
#[derive(Default, PartialEq)]
pub struct View {
    /// Whether the display is on.
    pub on: bool,
    /// Whether the columns are scanned in reverse.
    pub mirror_x: bool,
    /// Whether the rows are scanned in reverse.
    pub mirror_y: bool,
    /// Whether the dots are shown inverted.
    pub inverse: bool,
    /// Whether every dot is lit, whatever memory holds.
    pub all_on: bool,
    /// The number of commons (row outputs, or column outputs on an SH1107) that are scanned.
    pub commons: usize,
    /// The display offset, which is the number of lines by which the scan is shifted.
    pub offset: usize,
    /// The line of memory at which the scan starts.
    pub start_line: usize,
    /// The state of the hardware scroll.
    pub scroll: ScrollSnapshot,
}

/// An OLED module in software, which turns a program's I2C messages into pictures to show.
pub struct EmulatedOled {
    module: Module,
    decoder: Box<dyn Emulated>,
    /// The detector that decides from the program's writes when a picture is complete.
    frame_detector: FrameDetector,
    /// The clues in the program's instructions about the module that it was written for.
    pub expected: ExpectedModule,
    /// The picture from `start_from`, which is kept until the program first writes to memory.
    first_picture: Option<Picture>,
    /// The time of the oldest change of a display setting, such as inversion or scrolling, that has
    /// not been shown, or `None` if all have been.
    view_changed_at: Option<Moment>,
    /// The time of the hardware scroll's next step, or `None` if the chip is not scrolling.
    next_scroll_at: Option<Moment>,
    /// The newest picture to show, until `take_picture` returns it.
    ready_picture: Option<Picture>,
}

impl EmulatedOled {
    /// Returns an emulation of `module` that is on, upright and blank, or `None` if the module is
    /// not an OLED that can be on I2C.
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
            next_scroll_at: None,
            ready_picture: None,
        })
    }

    /// Fills memory as if an earlier run of the same program had left `picture` on the glass. The
    /// picture must have the module's size.
    pub fn start_from(&mut self, picture: Picture) {
        self.decoder.load(&picture);
        self.first_picture = Some(picture);
    }

    /// Returns the description of the module that is emulated.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// Returns the size of the emulated glass in dots.
    pub fn size(&self) -> Size {
        self.module.size
    }

    /// Returns the status byte that an I2C read gets. Bit 6 is set while the display is off, and
    /// drivers tell the controllers apart by the low bits.
    pub fn status(&self) -> u8 {
        let id = self.decoder.status_id();
        if self.decoder.state().is_showing { id } else { id | STATUS_DISPLAY_OFF }
    }

    /// Handles an I2C message that arrives at `now`. `bytes` is all that follows the address.
    /// Returns whether the message contained data for the display memory.
    pub fn on_message(&mut self, bytes: &[u8], now: Moment) -> bool {
        let view_before = self.decoder.view();
        let mut has_data = false;
        self.frame_detector.begin_message(now);
        for (control, run) in i2c_runs(bytes).filter(|(_, run)| !run.is_empty()) {
            if (control & CONTROL_DATA) == 0 {
                self.on_instructions(run);
            } else {
                self.on_data(run, now);
                has_data = true;
            }
        }
        self.frame_detector.end_message();
        if view_before != self.decoder.view() {
            self.view_changed_at.get_or_insert(now);
        }
        let interval = self.decoder.scroll_interval();
        self.next_scroll_at =
            interval.map(|frames| self.next_scroll_at.unwrap_or(now + frames * CHIP_FRAME));
        has_data
    }

    /// Counts the program's current pause between I2C messages from `start` at the earliest,
    /// because it could not have sent its next message before then. A long pause marks a finished
    /// picture.
    pub fn pause_from(&mut self, start: Moment) {
        self.frame_detector.pause_from(start);
    }

    /// Passes consecutive instruction bytes to the decoder, and records in `expected` what they
    /// reveal about the module that the program was written for. Invalid ones are ignored.
    fn on_instructions(&mut self, run: &[u8]) {
        for byte in run {
            self.expected.on_instruction(*byte);
            // A real chip ignores an instruction that it does not know.
            let _ = self.decoder.instruct(*byte);
        }
    }

    /// Writes consecutive data bytes to memory. A picture that they complete replaces any that
    /// `take_picture` has not yet returned.
    fn on_data(&mut self, run: &[u8], now: Moment) {
        // Load the first picture again, now that the program has set its own scan directions.
        if let Some(picture) = self.first_picture.take() {
            self.decoder.load(&picture);
        }
        self.expected.on_data(run.len());
        if let Some(picture) = self.decoder.write_run(run, &mut self.frame_detector, now) {
            self.ready_picture = Some(picture);
            self.view_changed_at = None;
        }
    }

    /// Returns when to show the pending writes to memory, or else a pending change of a display
    /// setting. Returns `None` if neither is pending.
    fn show_at(&self) -> Option<Moment> {
        self.frame_detector.deadline().or(self.view_changed_at.map(|at| at + VIEW_DEBOUNCE))
    }

    /// Returns when `take_picture` may next have a picture if no message arrives, or `None` if it
    /// will have none until then.
    pub fn deadline(&self) -> Option<Moment> {
        earliest([self.show_at(), self.next_scroll_at])
    }

    /// Advances the hardware scroll if a step is due, and returns the newest picture to show, or
    /// `None` if there is no new one. Older ones are dropped. With `is_last`, which marks the final
    /// call, a pending change is returned without waiting for its deadline.
    pub fn take_picture(&mut self, now: Moment, is_last: bool) -> Option<Picture> {
        if let Some(step_at) = self.next_scroll_at
            && step_at <= now
            && let Some(frames) = self.decoder.scroll_interval()
        {
            self.decoder.step_scroll();
            self.next_scroll_at = Some((step_at + frames * CHIP_FRAME).max(now));
            // Date the change to the clock's origin, so that it is not debounced.
            self.view_changed_at = Some(Moment::ZERO);
        }
        if self.show_at().is_some_and(|at| is_last || at <= now) {
            self.frame_detector.on_shown();
            self.ready_picture = Some(self.decoder.picture());
            self.view_changed_at = None;
        }
        self.ready_picture.take()
    }
}
