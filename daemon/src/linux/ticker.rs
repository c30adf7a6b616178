//! A periodic timer that wakes the process only once per period. Tokio's own timer wakes it several
//! times on the way to a distant deadline.

use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use rustix::time::{
    Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create,
    timerfd_settime,
};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// An asynchronous periodic timer, built on a timerfd.
pub struct Ticker(AsyncFd<OwnedFd>);

impl Ticker {
    /// Starts a timer that ticks immediately, and then once every `period`.
    pub fn start(period: Duration) -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let timer = timerfd_create(TimerfdClockId::Monotonic, flags)?;
        let times = Itimerspec {
            // The first tick comes after 1 ns, because 0 would disarm the timer.
            it_value: Timespec { tv_sec: 0, tv_nsec: 1 },
            it_interval: Timespec::try_from(period).map_err(io::Error::other)?,
        };
        timerfd_settime(&timer, TimerfdTimerFlags::empty(), &times)?;
        // SAFETY: an `OwnedFd` stays open and the same for as long as its owner lives.
        Ok(Self(unsafe { AsyncFd::register_with_interest(timer, Interest::READABLE) }?))
    }

    /// Waits for the next tick. Ticks that were missed are merged into one. The future is
    /// cancel-safe: dropping it loses no tick.
    pub async fn tick(&self) -> io::Result<()> {
        let read = |timer: &OwnedFd| Ok(rustix::io::read(timer, &mut [0; 8])?);
        self.0.async_io(Interest::READABLE, read).await.map(drop)
    }
}
