//! Decides when to show the picture in an emulated OLED's memory.
//!
//! Nothing on the bus marks the end of a frame. Real glass shows its memory at once, and the eye
//! sees the picture on which the program pauses. A whole frame is therefore shown as soon as it is
//! complete, and a partial update is shown at a pause that is long by this program's standards.

use std::mem;
use std::time::Duration;

use crate::clock::Moment;

/// A pause between I2C messages of at least this length always shows a partial update (a write to
/// only part of the picture), whatever the program's usual pause is.
const LONG_PAUSE: Duration = Duration::from_millis(60);
/// A gap between I2C messages that is shorter than this is not taken for a deliberate pause between
/// two pictures.
const MIN_PAUSE: Duration = Duration::from_millis(3);
/// The longest pause in the middle of a whole frame, after which the incomplete frame is shown,
/// since a busy machine does not explain so long a pause. It is also the longest that a write to
/// only part of the picture waits to be shown.
const MAX_WAIT: Duration = Duration::from_millis(600);
/// The lower limit of the timeout after which writes are shown although the program has not paused.
/// The timeout is three times the program's usual pause.
const MIN_OVERDUE_TIMEOUT: Duration = Duration::from_millis(40);
/// The upper limit of the timeout after which writes are shown although the program has not paused.
/// It is also the timeout until the program's usual pause is known.
const MAX_OVERDUE_TIMEOUT: Duration = Duration::from_millis(100);
/// The fewest bytes, written from the top left corner on, that count as the start of the program's
/// first whole frame, whose rest is then awaited. Fewer count as a partial update.
const MIN_FRAME_START_BYTES: usize = 16;
/// After this many whole frames in a row, a program is assumed to send no more partial updates.
const FRAMES_TO_FORGET_PARTS: usize = 4;

/// A write to one byte of the memory that the glass shows.
#[derive(Clone, Copy)]
pub struct Write {
    /// The byte's position among the bytes of a whole frame, counted row by row from 0.
    pub index: usize,
    /// Whether all the data that came with this byte in its I2C message is zero, and so only
    /// erases.
    pub is_erased: bool,
}

/// What the current pass (a series of writes in which no byte is written twice) has done to one
/// byte of the frame.
#[derive(Clone, Copy, PartialEq)]
enum ByteState {
    /// The pass has not written the byte.
    Unwritten,
    /// The pass wrote the byte in an I2C message whose data was all zeros.
    Erased,
    /// The pass wrote the byte in an I2C message whose data was not all zeros.
    Drawn,
}

/// What a whole frame (a write of every byte that the glass shows) contained.
#[derive(Clone, Copy)]
enum FrameContent {
    /// Every byte of the frame was erased.
    Blank,
    /// Some of the frame's runs of data lit dots.
    Drawn,
}

/// A series of writes in which no byte is written twice. A pass that covers every byte is a whole
/// frame.
struct Pass {
    /// The state of each byte, by its index in the frame. It is empty before the first write.
    bytes: Vec<ByteState>,
    /// Whether every write so far has only erased.
    is_blank: bool,
    /// The number of bytes that have been written.
    count: usize,
    /// The value of `count` at the end of each I2C message that added to it.
    message_ends: Vec<usize>,
    /// Whether the first write was to the frame's first byte, at the top left corner.
    began_at_corner: bool,
    /// Whether the I2C messages so far have each written as many bytes as those of the last whole
    /// frame, which suggests that another whole frame is arriving.
    matches_last_frame: bool,
    /// Whether the picture has been shown since this pass's latest write.
    was_shown: bool,
}

impl Default for Pass {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            is_blank: true,
            count: 0,
            message_ends: Vec::new(),
            began_at_corner: false,
            matches_last_frame: true,
            was_shown: false,
        }
    }
}

/// Watches the order and timing of a program's writes, and decides when its picture is complete.
#[derive(Default)]
pub struct FrameDetector {
    /// The pass (series of writes in which no byte is written twice) that is in progress.
    pass: Pass,
    /// The last series of writes that covered every byte of the frame once, or `None` before the
    /// first.
    last_frame: Option<Pass>,
    /// Whether the program also sends partial updates. A whole frame may then be only its way of
    /// clearing the display.
    draws_parts: bool,
    /// The number of whole frames since the last partial update, which is a series of writes that
    /// ended before it covered the frame.
    frames_in_row: usize,
    /// Whether the program is drawing over bytes that it has just erased.
    is_redrawing: bool,
    /// The content of a whole frame that has just ended. It is `None` once the next I2C message
    /// begins.
    ended_frame: Option<FrameContent>,
    /// The pause between I2C messages after the last blank whole frame, or `None` if there has been
    /// no such frame.
    pause_after_blank: Option<Duration>,
    /// The pause between I2C messages after the last whole frame that was not blank, or zero if
    /// there has been no such frame.
    pause_after_drawn: Duration,
    /// The time of the oldest write that has not been shown, or `None` if all have been.
    unshown_since: Option<Moment>,
    /// The start of the current pause, which is the time from which the program could have sent its
    /// next I2C message.
    silent_since: Moment,
    /// The program's usual pause between two pictures: the last pause in which a picture was shown,
    /// or the longest before a picture that was shown on a timeout. It is `None` until one has been
    /// measured.
    usual_pause: Option<Duration>,
    /// Whether a picture was shown in the current pause between I2C messages, whose length then
    /// becomes `usual_pause`.
    is_timing_pause: bool,
    /// The longest pause between I2C messages since a picture was last shown.
    longest_pause: Duration,
}

impl FrameDetector {
    /// Records that an I2C message begins at `now`, and measures the pause that came before it.
    pub fn begin_message(&mut self, now: Moment) {
        let pause = now.saturating_duration_since(self.silent_since);
        match self.ended_frame.take() {
            Some(FrameContent::Blank) => self.pause_after_blank = Some(pause),
            Some(FrameContent::Drawn) => self.pause_after_drawn = pause,
            None => {}
        }
        if self.is_timing_pause {
            self.is_timing_pause = false;
            self.usual_pause = Some(pause);
        } else if self.unshown_since.is_some() {
            self.longest_pause = self.longest_pause.max(pause);
        }
        self.silent_since = now;
    }

    /// Counts the current pause between I2C messages from `start` at the earliest, because the
    /// program could not have sent anything before then.
    pub fn pause_from(&mut self, start: Moment) {
        self.silent_since = self.silent_since.max(start);
    }

    /// Starts a new pass (a series of writes in which no byte is written twice) if `write` repeats
    /// a byte or begins another picture. Returns true if the caller should show the picture as it
    /// is before this write, because earlier writes have waited too long for a pause.
    #[inline(always)] // This runs for each byte.
    pub fn before_write(&mut self, write: Write, now: Moment) -> bool {
        let pass = &self.pass;
        let frames_begin_at_corner =
            self.last_frame.as_ref().is_some_and(|frame| frame.began_at_corner);
        let starts_over = (pass.was_shown && !pass.began_at_corner)
            || (write.index == 0 && (frames_begin_at_corner || pass.was_shown));
        let old = pass.bytes.get(write.index).copied().unwrap_or(ByteState::Unwritten);
        let ends_pass = pass.count > 0 && (starts_over || old != ByteState::Unwritten);
        if ends_pass {
            self.draws_parts |= self.last_frame.is_some() || pass.began_at_corner;
            self.pass = Pass::default();
            self.frames_in_row = 0;
        }
        // A picture is most complete just before it is erased, and least complete just afterwards.
        if old == ByteState::Erased && !write.is_erased {
            self.is_redrawing = true;
            return false;
        }
        let ends_redrawing = write.is_erased && self.is_redrawing;
        if ends_redrawing {
            self.is_redrawing = false;
        }
        if ends_pass || ends_redrawing { self.take_if_overdue(now) } else { false }
    }

    /// Returns whether the oldest unshown write has waited for the timeout, which is three times
    /// the program's usual pause, within 40 to 100 ms. If so, marks all writes as shown, and takes
    /// the longest recent pause as the usual one.
    fn take_if_overdue(&mut self, now: Moment) -> bool {
        let timeout = match self.usual_pause {
            Some(usual) => (3 * usual).clamp(MIN_OVERDUE_TIMEOUT, MAX_OVERDUE_TIMEOUT),
            None => MAX_OVERDUE_TIMEOUT,
        };
        let is_overdue = self.unshown_since.is_some_and(|since| now >= since + timeout);
        if is_overdue {
            self.unshown_since = None;
            self.usual_pause = Some(mem::take(&mut self.longest_pause));
        }
        is_overdue
    }

    /// Records a write that may change what the glass shows, even if it is not part of a frame, so
    /// that `deadline` schedules a picture.
    pub fn on_change(&mut self, now: Moment) {
        self.unshown_since.get_or_insert(now);
    }

    /// Adds `write` to the current pass (a series of writes in which no byte is written twice).
    /// Returns true if the caller should show the picture now, because the write has completed a
    /// whole frame of `frame_bytes` bytes. Returns false even then if the frame seems only to clear
    /// the display, or if the program also sends partial updates.
    #[inline(always)] // This runs for each byte.
    pub fn after_write(&mut self, write: Write, frame_bytes: usize, now: Moment) -> bool {
        self.on_change(now);
        let pass = &mut self.pass;
        pass.began_at_corner |= write.index == 0 && pass.count == 0;
        if pass.bytes.len() < frame_bytes {
            pass.bytes.resize(frame_bytes, ByteState::Unwritten);
        }
        pass.bytes[write.index] =
            if write.is_erased { ByteState::Erased } else { ByteState::Drawn };
        pass.is_blank &= write.is_erased;
        pass.was_shown = false;
        pass.count += 1;
        if pass.count < frame_bytes {
            return false;
        }

        // Some programs clear the display before each frame and hardly wait in between. Their blank
        // frames are not shown.
        let only_clears = pass.is_blank
            && self.pause_after_blank.is_some_and(|pause| {
                pause < LONG_PAUSE / 2 && 2 * pause + MIN_PAUSE < self.pause_after_drawn
            });
        self.ended_frame =
            Some(if pass.is_blank { FrameContent::Blank } else { FrameContent::Drawn });
        self.is_redrawing = false;
        self.last_frame = Some(mem::take(pass));
        self.frames_in_row = self.frames_in_row.saturating_add(1);
        if self.frames_in_row >= FRAMES_TO_FORGET_PARTS {
            self.draws_parts = false;
        }
        let should_show = !self.draws_parts && !only_clears;
        if should_show {
            self.unshown_since = None;
            self.longest_pause = Duration::ZERO;
        }
        should_show
    }

    /// Records the end of an I2C message, and whether it wrote as many bytes as the corresponding
    /// message of the last whole frame. `deadline` waits longer while they all match.
    pub fn end_message(&mut self) {
        let pass = &mut self.pass;
        let previous_end = pass.message_ends.last().copied().unwrap_or(0);
        if pass.count > previous_end {
            let index = pass.message_ends.len();
            let expected_end =
                self.last_frame.as_ref().and_then(|frame| frame.message_ends.get(index));
            pass.matches_last_frame &= expected_end == Some(&pass.count);
            pass.message_ends.push(pass.count);
        }
    }

    /// Returns true if the latest writes look like the first part of a whole frame, whose rest is
    /// worth waiting for, and false if they look like a partial update.
    fn is_within_frame(&self) -> bool {
        if self.draws_parts {
            return false;
        }
        let pass = &self.pass;
        match &self.last_frame {
            Some(frame) => {
                pass.count > 0
                    && pass.matches_last_frame
                    && pass.began_at_corner == frame.began_at_corner
            }
            None => pass.began_at_corner && pass.count >= MIN_FRAME_START_BYTES,
        }
    }

    /// Returns when to show the picture if the program sends nothing more, or `None` if every write
    /// has been shown.
    pub fn deadline(&self) -> Option<Moment> {
        let unshown_since = self.unshown_since?;
        if self.is_within_frame() {
            return Some(self.silent_since + MAX_WAIT);
        }
        let pause = match self.usual_pause {
            Some(usual) if usual >= MIN_PAUSE => LONG_PAUSE.min(usual / 2),
            _ => LONG_PAUSE,
        };
        Some((self.silent_since + pause).min(unshown_since + MAX_WAIT))
    }

    /// Records that the picture has been shown because the time from `deadline` has come. The
    /// current pause then becomes the program's usual one. Does nothing if no write was pending.
    pub fn on_shown(&mut self) {
        if self.unshown_since.is_some() {
            self.unshown_since = None;
            self.is_timing_pause = true;
            self.longest_pause = Duration::ZERO;
            self.pass.was_shown = self.pass.count > 0;
        }
    }
}
