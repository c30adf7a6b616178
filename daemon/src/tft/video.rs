//! Polls and debounces the video signal of a TFT's connector, so that the panel can be kept off
//! while there is none.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;

/// The time between two readings of the connector. Together with the confirming reading and the
/// 115 ms of the power-down, this has a panel down well within 0.4 s of losing its video.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The delay before the second reading that confirms a loss of video.
///
/// The kernel briefly reports "no signal" during each page flip, so a loss counts only if two
/// readings agree. The delay is not a multiple of any usual frame period.
const CONFIRM_DELAY: Duration = Duration::from_millis(25);

/// What the readings so far show about the video signal.
#[derive(Debug, PartialEq)]
enum VideoState {
    /// This process has not read the connector yet. The first good reading counts at once, because
    /// a lit panel that is being taken over must not wait for a second one.
    Unread,
    /// The last reading is out of date, because polling stopped while the panel was not wanted on.
    Stale,
    /// There is no signal, for the given reason.
    Absent(Fault),
    /// One reading has found a new signal. The kernel reports a signal just before it really
    /// starts, so it counts only from the next reading.
    Starting,
    /// The signal is present.
    Present,
    /// One reading has found no signal where there was one, or may have been one. The signal still
    /// counts as present until a second reading confirms the loss.
    Doubtful(Fault),
}

/// The debounced state of a connector's video signal, and the schedule for polling it.
pub struct Video {
    state: VideoState,
    /// The earliest time at which the connector is read again.
    next_poll: Moment,
}

impl Default for Video {
    fn default() -> Self {
        Self { state: VideoState::Unread, next_poll: Moment::ZERO }
    }
}

impl Video {
    /// Calls `read` and updates the state, if the time of the next poll has come. `read` returns an
    /// error if the connector has no signal.
    ///
    /// `is_wanted` is true if the panel is requested to be on. While it is false, nothing is read,
    /// and the state becomes out of date at the next poll time.
    pub fn poll(&mut self, is_wanted: bool, now: Moment, read: impl FnOnce() -> Result<(), Fault>) {
        // The last reading stays valid until the next poll even if the panel is not wanted, in case
        // its power-down is reversed.
        if now < self.next_poll {
            return;
        }
        if !is_wanted {
            self.state = VideoState::Stale;
            return;
        }
        let reading = read();
        self.state = match (reading, &self.state) {
            (Err(fault), VideoState::Unread | VideoState::Present) => VideoState::Doubtful(fault),
            (Err(fault), _) => VideoState::Absent(fault),
            (Ok(()), VideoState::Stale | VideoState::Absent(_)) => VideoState::Starting,
            (Ok(()), _) => VideoState::Present,
        };
        let is_doubtful = matches!(self.state, VideoState::Doubtful(_));
        let delay = if is_doubtful { CONFIRM_DELAY } else { POLL_INTERVAL };
        self.next_poll = now + delay;
    }

    /// Treats an unconfirmed loss of the signal as confirmed, without a second reading. This is for
    /// a panel that is powered down, and so has nothing to lose by a false alarm.
    pub fn confirm_loss(&mut self) {
        if let VideoState::Doubtful(fault) = &self.state {
            self.state = VideoState::Absent(fault.clone());
        }
    }

    /// Returns the time at which `poll` next reads the connector.
    pub fn next_poll(&self) -> Moment {
        self.next_poll
    }

    /// Returns true if the signal counts as present, which includes an unconfirmed loss. Returns
    /// false if it is absent, but also while it is unread, out of date or only just starting.
    pub fn is_present(&self) -> bool {
        matches!(self.state, VideoState::Present | VideoState::Doubtful(_))
    }

    /// Returns the reason why there is no signal, if its absence is confirmed. Returns `None` while
    /// the signal counts as present, but also while it is unread, out of date or only just
    /// starting, so `None` does not imply `is_present`.
    pub fn fault(&self) -> Option<&Fault> {
        if let VideoState::Absent(fault) = &self.state { Some(fault) } else { None }
    }
}
