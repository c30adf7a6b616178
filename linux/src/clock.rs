//! The machine's clocks.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use chrono::{DateTime, FixedOffset, Local, Timelike};
use paneld_core::clock::Moment;
use rustix::io::Errno;
use rustix::time::{
    ClockId, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, clock_gettime,
    timerfd_create, timerfd_settime,
};

pub fn now() -> Moment {
    Moment::from_origin(clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default())
}

/// In the machine's time zone as that is now. The C library is not asked, since its times end in
/// 2038 on a 32-bit Pi.
pub fn local_time() -> DateTime<FixedOffset> {
    Local::now().fixed_offset()
}

/// What a clock on the wall says.
pub fn time_of_day() -> Duration {
    let now = local_time();
    Duration::new(now.num_seconds_from_midnight().into(), now.nanosecond())
}

/// It can be read once the clock has been set, as when a Pi first gets the time.
pub struct JumpWatch(OwnedFd);

impl JumpWatch {
    pub fn new() -> Option<Self> {
        let watch = Self(
            timerfd_create(
                TimerfdClockId::Realtime,
                TimerfdFlags::CLOEXEC | TimerfdFlags::NONBLOCK,
            )
            .ok()?,
        );
        // A timer that never runs is still cancelled by a jump.
        let never = Itimerspec { it_interval: Timespec::default(), it_value: Timespec::default() };
        timerfd_settime(
            &watch.0,
            TimerfdTimerFlags::ABSTIME | TimerfdTimerFlags::CANCEL_ON_SET,
            &never,
        )
        .ok()?;
        Some(watch)
    }

    /// Whether it has, since the last call.
    pub fn has_jumped(&self) -> bool {
        rustix::io::read(&self.0, &mut [0; 8]) == Err(Errno::CANCELED)
    }
}

impl AsFd for JumpWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
