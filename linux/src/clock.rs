//! Reads the monotonic clock and the wall clock, and detects when the wall clock is set.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use chrono::{DateTime, FixedOffset, Local, Timelike};
use paneld_core::clock::Moment;
use rustix::io::Errno;
use rustix::time::{
    ClockId, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, clock_gettime,
    timerfd_create, timerfd_settime,
};

/// Returns the current instant on the monotonic clock (`CLOCK_MONOTONIC`).
pub fn now() -> Moment {
    Moment::from_origin(clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default())
}

/// Returns the current date and time in the time zone that the machine has now.
///
/// This avoids the C library, whose times end in 2038 on a 32-bit Pi.
pub fn local_time() -> DateTime<FixedOffset> {
    Local::now().fixed_offset()
}

/// Returns the local wall-clock time as a duration since 00:00.
pub fn time_of_day() -> Duration {
    let now = local_time();
    Duration::new(now.num_seconds_from_midnight().into(), now.nanosecond())
}

/// A timerfd that becomes readable when the wall clock is set, as when a Pi first gets the time.
pub struct ClockJumpWatch(OwnedFd);

impl ClockJumpWatch {
    /// Starts watching the wall clock. Returns `None` if the timerfd cannot be set up.
    pub fn new() -> Option<Self> {
        let create_flags = TimerfdFlags::CLOEXEC | TimerfdFlags::NONBLOCK;
        let timer = timerfd_create(TimerfdClockId::Realtime, create_flags).ok()?;
        // Setting the clock cancels even a timer that is not armed.
        let never = Itimerspec { it_interval: Timespec::default(), it_value: Timespec::default() };
        let timer_flags = TimerfdTimerFlags::ABSTIME | TimerfdTimerFlags::CANCEL_ON_SET;
        timerfd_settime(&timer, timer_flags, &never).ok()?;
        Some(Self(timer))
    }

    /// Returns true if the wall clock has been set since the last call. Does not block.
    pub fn has_jumped(&self) -> bool {
        rustix::io::read(&self.0, &mut [0; 8]) == Err(Errno::CANCELED)
    }
}

impl AsFd for ClockJumpWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
