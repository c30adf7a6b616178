//! The machine's clocks.

use paneld_core::clock::Moment;
use rustix::time::{ClockId, clock_gettime};

pub fn now() -> Moment {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}
