//! Which of the pictures that pass through an emulated OLED's memory are shown. Nothing on the bus
//! marks the end of a frame.
//!
//! Real glass shows its memory at once, and the eye sees the picture that the program pauses on. So
//! a whole frame is shown as it ends, and anything else at a pause that is long for this program.

use std::time::Duration;

use crate::clock::Moment;

/// Any pause from this long on counts, and none under the second.
const LONG_PAUSE: Duration = Duration::from_millis(60);
const LEAST_PAUSE: Duration = Duration::from_millis(3);
/// No busy machine explains such a pause within a frame. Nor does a part ever wait for longer.
const LONGEST_WAIT: Duration = Duration::from_millis(600);
/// A program that does not pause as it used to is shown anyway, after a time within these.
const PATIENCE: [Duration; 2] = [Duration::from_millis(40), Duration::from_millis(100)];
/// Fewer bytes at the corner are not taken for the beginning of the first frame.
const LEAST_OF_A_FRAME: usize = 16;
/// After so many whole frames in a row, a program is taken to draw no more parts.
const ONLY_FRAMES: usize = 4;

/// A write to a byte of memory that the glass shows.
#[derive(Clone, Copy)]
pub struct Write {
    /// Its place among the bytes of a whole frame.
    pub index: usize,
    /// It is written by a message that lights nothing.
    pub is_erased: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Byte {
    Unwritten,
    Erased,
    Drawn,
}

/// What has been written since the last whole frame, with no byte twice.
struct Pass {
    /// By their places; empty until one is written.
    bytes: Vec<Byte>,
    is_blank: bool,
    count: usize,
    /// The count at the end of each message.
    stops: Vec<usize>,
    began_at_the_corner: bool,
    /// So far it is cut into messages just as the last whole frame was.
    is_like_the_last_frame: bool,
    /// It has been shown as far as it has come.
    was_shown: bool,
}

impl Default for Pass {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            is_blank: true,
            count: 0,
            stops: Vec::new(),
            began_at_the_corner: false,
            is_like_the_last_frame: true,
            was_shown: false,
        }
    }
}

#[derive(Default)]
pub struct FrameDetector {
    pass: Pass,
    last_frame: Option<Pass>,
    /// The program draws parts too, so a whole frame may be only its clearing.
    draws_parts: bool,
    frames_in_a_row: usize,
    /// It is drawing over what it has just erased.
    is_redrawing: bool,
    /// Whether the whole frame that has just ended is blank, until the next message.
    ended_blank: Option<bool>,
    /// After the last whole frame that was blank, and after the last that was not.
    pause_when_blank: Option<Duration>,
    pause_when_drawn: Duration,
    /// When the oldest byte was written that has not been shown.
    unshown_since: Option<Moment>,
    silent_since: Moment,
    /// How long the last pause was in which a picture was shown.
    usual_pause: Option<Duration>,
    is_timing_a_pause: bool,
    /// Since a picture was last shown.
    longest_pause: Duration,
}

impl FrameDetector {
    pub fn begin_message(&mut self, now: Moment) {
        let pause = now.saturating_duration_since(self.silent_since);
        match self.ended_blank.take() {
            Some(true) => self.pause_when_blank = Some(pause),
            Some(false) => self.pause_when_drawn = pause,
            None => {}
        }
        if std::mem::take(&mut self.is_timing_a_pause) {
            self.usual_pause = Some(pause);
        } else if self.unshown_since.is_some() {
            self.longest_pause = self.longest_pause.max(pause);
        }
        self.silent_since = now;
    }

    /// The program could not have sent anything before this time.
    pub fn pause_from(&mut self, start: Moment) {
        self.silent_since = self.silent_since.max(start);
    }

    /// Tells whether to show the picture as it is before this byte is written.
    #[inline(always)] // It runs for each byte.
    pub fn before_write(&mut self, write: Write, now: Moment) -> bool {
        let pass = &self.pass;
        let frames_begin_here = self.last_frame.as_ref().is_some_and(|it| it.began_at_the_corner);
        let starts_over = pass.was_shown && !pass.began_at_the_corner
            || write.index == 0 && (frames_begin_here || pass.was_shown);
        let old = pass.bytes.get(write.index).copied().unwrap_or(Byte::Unwritten);
        let ends_the_pass = pass.count > 0 && (starts_over || old != Byte::Unwritten);
        if ends_the_pass {
            self.draws_parts |= self.last_frame.is_some() || pass.began_at_the_corner;
            (self.pass, self.frames_in_a_row) = (Pass::default(), 0);
        }
        // A picture is at its best before it is erased, and at its worst just after.
        if old == Byte::Erased && !write.is_erased {
            self.is_redrawing = true;
            return false;
        }
        let ends_a_redrawing = write.is_erased && std::mem::take(&mut self.is_redrawing);
        (ends_the_pass || ends_a_redrawing) && self.take_if_overdue(now)
    }

    fn take_if_overdue(&mut self, now: Moment) -> bool {
        let [least, most] = PATIENCE;
        let patience = self.usual_pause.map_or(most, |usual| (3 * usual).clamp(least, most));
        let is_overdue = self.unshown_since.take_if(|since| now >= *since + patience).is_some();
        if is_overdue {
            self.usual_pause = Some(std::mem::take(&mut self.longest_pause));
        }
        is_overdue
    }

    /// A write that the glass may show, though it is no part of a frame.
    pub fn on_change(&mut self, now: Moment) {
        self.unshown_since.get_or_insert(now);
    }

    /// Tells whether to show the picture now. A whole frame has so many `bytes`.
    #[inline(always)] // It runs for each byte.
    pub fn after_write(&mut self, write: Write, bytes: usize, now: Moment) -> bool {
        self.on_change(now);
        let pass = &mut self.pass;
        pass.began_at_the_corner |= write.index == 0 && pass.count == 0;
        if pass.bytes.len() < bytes {
            pass.bytes.resize(bytes, Byte::Unwritten);
        }
        pass.bytes[write.index] = if write.is_erased { Byte::Erased } else { Byte::Drawn };
        (pass.is_blank, pass.was_shown) = (pass.is_blank && write.is_erased, false);
        pass.count += 1;
        if pass.count < bytes {
            return false;
        }
        // The program clears the glass before each frame, and hardly waits in between.
        let is_a_clearing = pass.is_blank
            && self.pause_when_blank.is_some_and(|pause| {
                pause < LONG_PAUSE / 2 && 2 * pause + LEAST_PAUSE < self.pause_when_drawn
            });
        (self.ended_blank, self.is_redrawing) = (Some(pass.is_blank), false);
        self.last_frame = Some(std::mem::take(pass));
        self.frames_in_a_row = self.frames_in_a_row.saturating_add(1);
        self.draws_parts &= self.frames_in_a_row < ONLY_FRAMES;
        let is_shown = !self.draws_parts && !is_a_clearing;
        if is_shown {
            (self.unshown_since, self.longest_pause) = (None, Duration::ZERO);
        }
        is_shown
    }

    pub fn end_message(&mut self) {
        let pass = &mut self.pass;
        if pass.count > pass.stops.last().copied().unwrap_or(0) {
            let like = self.last_frame.as_ref().and_then(|frame| frame.stops.get(pass.stops.len()));
            pass.is_like_the_last_frame &= like == Some(&pass.count);
            pass.stops.push(pass.count);
        }
    }

    fn is_within_a_frame(&self) -> bool {
        let pass = &self.pass;
        !self.draws_parts
            && match &self.last_frame {
                Some(frame) => {
                    pass.count > 0
                        && pass.is_like_the_last_frame
                        && pass.began_at_the_corner == frame.began_at_the_corner
                }
                None => pass.began_at_the_corner && pass.count >= LEAST_OF_A_FRAME,
            }
    }

    /// When to show what has been written, if nothing more is sent.
    pub fn deadline(&self) -> Option<Moment> {
        let since = self.unshown_since?;
        if self.is_within_a_frame() {
            return Some(self.silent_since + LONGEST_WAIT);
        }
        let usual = self.usual_pause.filter(|usual| *usual >= LEAST_PAUSE);
        let pause = usual.map_or(LONG_PAUSE, |usual| LONG_PAUSE.min(usual / 2));
        Some((self.silent_since + pause).min(since + LONGEST_WAIT))
    }

    /// The picture has been shown, as the deadline asked.
    pub fn on_shown(&mut self) {
        if self.unshown_since.take().is_some() {
            (self.is_timing_a_pause, self.longest_pause) = (true, Duration::ZERO);
            self.pass.was_shown = self.pass.count > 0;
        }
    }
}
