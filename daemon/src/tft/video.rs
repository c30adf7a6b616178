//! Holds a TFT back while its connector has no signal.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;

/// With the second look and the 115 ms of the power-down, a panel is down well within 0.4 s of its
/// video.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The kernel says "no signal" for a moment in each page flip, so a loss counts only if a second
/// look agrees. This is no multiple of a usual frame's time.
const CONFIRM_DELAY: Duration = Duration::from_millis(25);

#[derive(Debug, PartialEq)]
enum VideoState {
    /// The process is new. A lit panel that it takes over must not wait for a second look.
    Never,
    /// The panel has not been wanted since the last look.
    LongAgo,
    Absent(Fault),
    /// The kernel says so just before the signal starts, so it counts from the next look.
    Starting,
    Present,
    /// One look has found no signal where there was one, or may have been.
    Doubtful(Fault),
}

pub struct Video {
    seen: VideoState,
    next_look: Moment,
}

impl Default for Video {
    fn default() -> Self {
        Self { seen: VideoState::Never, next_look: Moment::ZERO }
    }
}

impl Video {
    /// Takes a `reading` if one is due. There are none while the panel is not `wanted`.
    pub fn look(&mut self, wanted: bool, now: Moment, reading: impl FnOnce() -> Result<(), Fault>) {
        if !wanted {
            // The last reading holds until the next is due, for a panel that turns round.
            if now >= self.next_look {
                self.seen = VideoState::LongAgo;
            }
        } else if now >= self.next_look {
            self.seen = match (reading(), &self.seen) {
                (Err(why), VideoState::Never | VideoState::Present) => VideoState::Doubtful(why),
                (Err(why), _) => VideoState::Absent(why),
                (Ok(()), VideoState::LongAgo | VideoState::Absent(_)) => VideoState::Starting,
                (Ok(()), _) => VideoState::Present,
            };
            let is_doubtful = matches!(self.seen, VideoState::Doubtful(_));
            self.next_look = now + if is_doubtful { CONFIRM_DELAY } else { POLL_INTERVAL };
        }
    }

    /// Believes a single look, for a panel that is not up and so has nothing to lose by it.
    pub fn confirm_loss(&mut self) {
        if let VideoState::Doubtful(why) = &self.seen {
            self.seen = VideoState::Absent(why.clone());
        }
    }

    pub fn next_look(&self) -> Moment {
        self.next_look
    }

    pub fn is_present(&self) -> bool {
        matches!(self.seen, VideoState::Present | VideoState::Doubtful(_))
    }

    pub fn absence(&self) -> Option<&Fault> {
        if let VideoState::Absent(why) = &self.seen { Some(why) } else { None }
    }
}
