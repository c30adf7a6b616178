//! Holds a TFT back while its connector has no signal.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;

/// With the 115 ms of the power-down, a panel is down well within 0.4 s of its video.
const LOOK_EVERY: Duration = Duration::from_millis(100);

#[derive(Debug, PartialEq)]
enum Seen {
    /// The process is new. A lit panel that it takes over must not wait for a second look.
    Never,
    /// The panel has not been wanted since the last look.
    LongAgo,
    Absent(Fault),
    /// The kernel says so just before the signal starts, so it counts from the next look.
    Starting,
    Present,
}

pub struct Video {
    seen: Seen,
    next_look: Moment,
}

impl Default for Video {
    fn default() -> Self {
        Self { seen: Seen::Never, next_look: Moment::ZERO }
    }
}

impl Video {
    /// Takes a `reading` if one is due. There are none while the panel is not `wanted`.
    pub fn look(&mut self, wanted: bool, now: Moment, reading: impl FnOnce() -> Result<(), Fault>) {
        if !wanted {
            // The last reading holds until the next is due, for a panel that turns round.
            if now >= self.next_look {
                self.seen = Seen::LongAgo;
            }
        } else if now >= self.next_look {
            self.next_look = now + LOOK_EVERY;
            self.seen = match (reading(), &self.seen) {
                (Err(why), _) => Seen::Absent(why),
                (Ok(()), Seen::LongAgo | Seen::Absent(_)) => Seen::Starting,
                (Ok(()), _) => Seen::Present,
            };
        }
    }

    pub fn next_look(&self) -> Moment {
        self.next_look
    }

    pub fn is_present(&self) -> bool {
        self.seen == Seen::Present
    }

    pub fn absence(&self) -> Option<&Fault> {
        if let Seen::Absent(why) = &self.seen { Some(why) } else { None }
    }
}
