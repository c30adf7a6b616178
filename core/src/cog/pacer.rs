//! Limits the rate at which a panel's source is polled and its frames are sent.

use std::time::Duration;

use crate::clock::Moment;

/// Schedules the polls of a source (the framebuffer that a panel mirrors) and the frames of the
/// panel at a fixed rate.
///
/// Polls have absolute deadlines, one period apart. Frames are limited to the same rate but are not
/// tied to those deadlines, so that the first picture after a quiet spell is sent at once.
#[derive(Debug)]
pub struct Pacer {
    /// The time between two polls, and the minimum time between two frames.
    period: Duration,
    /// The deadline of the next poll.
    next_poll: Moment,
    /// The earliest time at which the next frame may be sent.
    next_frame: Moment,
}

/// A scheduled read of the mirrored framebuffer whose deadline has passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DuePoll {
    /// The latest deadline that has passed.
    pub deadline: Moment,
    /// The number of earlier deadlines that were missed. Their polls are dropped.
    pub missed: u32,
}

impl Pacer {
    /// Creates a pacer for `fps` frames a second, which must not be 0. The first poll and the
    /// first frame may happen at once.
    pub fn new(fps: u32, now: Moment) -> Self {
        Self { period: Duration::from_secs(1) / fps, next_poll: now, next_frame: now }
    }

    /// Returns the deadline of the next poll.
    pub fn next_poll(&self) -> Moment {
        self.next_poll
    }

    /// Returns the earliest time at which the next frame may be sent.
    pub fn next_frame(&self) -> Moment {
        self.next_frame
    }

    /// Checks whether it is time to poll the source, and if so schedules the following poll.
    ///
    /// Returns `None` if the next deadline is still in the future.
    pub fn poll(&mut self, now: Moment) -> Option<DuePoll> {
        let late = now.checked_duration_since(self.next_poll)?;
        let missed = (late.as_nanos() / self.period.as_nanos()) as u32;
        let deadline = self.next_poll + self.period * missed;
        self.next_poll = deadline + self.period;
        Some(DuePoll { deadline, missed })
    }

    /// Restarts the schedule so that the next poll is one period after `moment`. This is for a
    /// source in which a read has just found a change, whether or not that read was scheduled.
    pub fn restart_polls(&mut self, moment: Moment) {
        self.next_poll = moment + self.period;
    }

    /// Restarts the schedule for a source that has needed no polling until now.
    ///
    /// If a frame may be sent now, the caller can read the source at once, and the next poll is a
    /// period later. Otherwise the next poll is as soon as a frame may be sent.
    pub fn resume_polls(&mut self, now: Moment) {
        self.next_poll = if now < self.next_frame { self.next_frame } else { now + self.period };
    }

    /// Records that a frame which has been pending since `since` is sent `now`, and sets the
    /// earliest time for the next one.
    pub fn record_frame(&mut self, since: Moment, now: Moment) {
        // Count the period from the frame's deadline, so that wake-up latency does not accumulate.
        // If the frame is a whole period late, count from now instead.
        let due = since.max(self.next_frame);
        let start = if now < due + self.period { due } else { now };
        self.next_frame = start + self.period;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the moment that is `millis` milliseconds after the clock's origin.
    fn at(millis: u64) -> Moment {
        Moment::from_origin(Duration::from_millis(millis))
    }

    #[test]
    fn waking_late_does_not_slow_the_rate() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        for frame in 0..1000 {
            let now = pacer.next_poll() + Duration::from_millis(3);
            assert_eq!(pacer.poll(now), Some(DuePoll { deadline: at(frame * 20), missed: 0 }));
            assert!(pacer.next_frame() <= now);
            pacer.record_frame(at(frame * 20), now);
        }
    }

    #[test]
    fn missed_polls_are_dropped_not_queued() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        assert_eq!(pacer.poll(at(105)), Some(DuePoll { deadline: at(100), missed: 5 }));
        assert_eq!(pacer.poll(at(106)), None);
        pacer.record_frame(Moment::ZERO, at(105));
        assert_eq!(pacer.next_frame(), at(125));
    }

    #[test]
    fn an_idle_panel_sends_at_once_and_then_keeps_the_rate() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        assert!(pacer.next_frame() <= at(1007));
        pacer.record_frame(at(1007), at(1007));
        assert_eq!(pacer.next_frame(), at(1027));
    }
}
