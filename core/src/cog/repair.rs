//! Schedules repairs, in which a controller's settings and memory are sent again.

use std::time::Duration;

use crate::clock::Moment;

/// The minimum pause after a slice (one part of a resend of the controller's memory), as a multiple
/// of the time that the slice took, if the user has not set the repair interval.
const DEFAULT_PAUSE_FACTOR: u32 = 20;
/// The minimum pause after a slice (one part of a resend of the controller's memory), as a multiple
/// of the time that the slice took, however short a repair interval the user has set.
const MIN_PAUSE_FACTOR: u32 = 1;

/// The setting of how often a panel is repaired, by resending all its settings and memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repair {
    /// The interval between two complete repairs.
    pub interval: Duration,
    /// True if the user has not set the interval. The pause after each part of a repair then lasts
    /// at least 20 times as long as the part, which may stretch the interval. Otherwise it need
    /// only last as long as the part.
    pub is_default: bool,
}

/// A description of a slice that has just been sent. A slice is one part of a repair, which resends
/// all of a controller's settings and memory.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    /// The number of slices in the whole repair.
    pub count: u32,
    /// True if this slice completed the repair.
    pub is_last: bool,
    /// The time that the slice takes on the bus, according to the transport's cost model.
    pub bus_time: Duration,
}

impl Repair {
    /// Returns the time of the next repair (a resend of the controller's settings and memory, in
    /// case they are corrupt), after one that was scheduled for `due` and is sent in one piece
    /// `now`. That is one interval after `due`, but at least half an interval after `now`.
    pub fn next_after_full_repair(self, due: Moment, now: Moment) -> Moment {
        (due + self.interval).max(now + self.interval / 2)
    }

    /// Returns the time of the next slice (part of a repair), after `slice` was sent between
    /// `began` and `ended`.
    ///
    /// Slices are spread evenly over the interval, but the pause after one is at least as long as
    /// the slice took, or 20 times as long if the user has not set the interval.
    pub fn next_after_slice(self, slice: Slice, began: Moment, ended: Moment) -> Moment {
        // The bus may be slower than the model, so use the measured time. Limit that to twice the
        // model's, because far more means that the thread was delayed.
        let took = ended.saturating_duration_since(began).clamp(slice.bus_time, 2 * slice.bus_time);
        let pause_factor = if self.is_default { DEFAULT_PAUSE_FACTOR } else { MIN_PAUSE_FACTOR };
        began + (self.interval / slice.count).max((1 + pause_factor) * took)
    }
}
