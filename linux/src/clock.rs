//! The machine's clocks.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::{Duration, SystemTime};

use paneld_core::clock::Moment;
use rustix::io::Errno;
use rustix::time::{
    ClockId, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, clock_gettime,
    timerfd_create, timerfd_settime,
};

pub fn now() -> Moment {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

unsafe extern "C" {
    fn tzset();
}

/// What a clock on the wall says, in the machine's time zone as that is now.
pub fn time_of_day() -> Duration {
    let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let seconds = now.as_secs() as _;
    // SAFETY: `tm` is plain numbers and a pointer that may be null. Both calls lock what they
    // share, and nothing in this process changes its environment.
    let local = unsafe {
        let mut local: libc::tm = std::mem::zeroed();
        tzset();
        libc::localtime_r(&raw const seconds, &raw mut local);
        local
    };
    Duration::new(
        (local.tm_hour * 3600 + local.tm_min * 60 + local.tm_sec) as u64,
        now.subsec_nanos(),
    )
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
