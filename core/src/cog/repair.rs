//! When a controller's settings and memory are sent again.

use std::time::Duration;

use crate::clock::Moment;

/// The bus is left alone for so many times as long as a slice took: by default, and whatever is asked for.
const DEFAULT_PAUSE_FACTOR: u32 = 20;
const MIN_PAUSE_FACTOR: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repair {
    pub every: Duration,
    /// Nobody has asked for that time, so a slow bus may take longer.
    pub is_the_default: bool,
}

/// A part of a repair that has been sent.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    /// Of so many.
    pub count: u32,
    pub is_the_last: bool,
    pub bus_time: Duration,
}

impl Repair {
    /// When the next is due, after a whole one that was `due` and goes out `now`.
    pub fn after_a_whole_one(self, due: Moment, now: Moment) -> Moment {
        (due + self.every).max(now + self.every / 2)
    }

    /// When the next slice is due, after one that `began` and `ended` then.
    pub fn after_a_slice(self, slice: Slice, began: Moment, ended: Moment) -> Moment {
        // The bus may be slower than at its best. Far slower means that the thread was held up.
        let took = ended.saturating_duration_since(began).clamp(slice.bus_time, 2 * slice.bus_time);
        let pause = if self.is_the_default { DEFAULT_PAUSE_FACTOR } else { MIN_PAUSE_FACTOR };
        began + (self.every / slice.count).max((1 + pause) * took)
    }
}
