//! When to read the source and when to send.

use std::time::Duration;

use crate::clock::Moment;

/// Polls lie on a grid of absolute deadlines. Frames are limited to the same rate but not tied to
/// the grid, so that a picture goes out at once when the panel has been idle.
#[derive(Debug)]
pub struct Pacer {
    period: Duration,
    next_poll: Moment,
    next_frame: Moment,
}

impl Pacer {
    pub fn new(fps: u32, now: Moment) -> Self {
        Self { period: Duration::from_secs(1) / fps, next_poll: now, next_frame: now }
    }

    pub fn next_poll(&self) -> Moment {
        self.next_poll
    }

    pub fn next_frame(&self) -> Moment {
        self.next_frame
    }

    /// If a poll is due: its deadline, and how many before it were missed and are dropped.
    pub fn poll(&mut self, now: Moment) -> Option<(Moment, u32)> {
        let late = now.checked_duration_since(self.next_poll)?;
        let missed = (late.as_nanos() / self.period.as_nanos()) as u32;
        let deadline = self.next_poll + self.period * missed;
        self.next_poll = deadline + self.period;
        Some((deadline, missed))
    }

    /// Starts the grid anew, for a source that has just been read out of turn.
    pub fn poll_from(&mut self, moment: Moment) {
        self.next_poll = moment + self.period;
    }

    /// Likewise for one that needed no polls until now. What it has now is either read at once, or
    /// as soon as a frame may go out.
    pub fn resume_polls(&mut self, now: Moment) {
        self.next_poll = if now < self.next_frame { self.next_frame } else { now + self.period };
    }

    /// Counts a frame that has been wanted since `since` and goes out `now`.
    pub fn frame(&mut self, since: Moment, now: Moment) {
        // Counting from when it was due keeps the time spent waking up from adding up.
        let due = since.max(self.next_frame);
        let start = if now < due + self.period { due } else { now };
        self.next_frame = start + self.period;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Moment {
        Moment::from_origin(Duration::from_millis(millis))
    }

    #[test]
    fn waking_late_does_not_slow_the_rate() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        for frame in 0..1000 {
            let now = pacer.next_poll() + Duration::from_millis(3);
            assert_eq!(pacer.poll(now), Some((at(frame * 20), 0)));
            assert!(pacer.next_frame() <= now);
            pacer.frame(at(frame * 20), now);
        }
    }

    #[test]
    fn missed_polls_are_dropped_not_queued() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        assert_eq!(pacer.poll(at(105)), Some((at(100), 5)));
        assert_eq!(pacer.poll(at(106)), None);
        pacer.frame(Moment::ZERO, at(105));
        assert_eq!(pacer.next_frame(), at(125));
    }

    #[test]
    fn an_idle_panel_sends_at_once_and_then_keeps_the_rate() {
        let mut pacer = Pacer::new(50, Moment::ZERO);
        assert!(pacer.next_frame() <= at(1007));
        pacer.frame(at(1007), at(1007));
        assert_eq!(pacer.next_frame(), at(1027));
    }
}
