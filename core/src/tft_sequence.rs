//! The power sequence: from the state and the time to the next edge or deadline. It does no I/O.
//!
//! The signals form a ladder, and the panel's whole state is how many rungs are high. Only the top
//! rung ever moves, so a wrong order cannot be expressed.

use std::ops::{Index, IndexMut};
use std::time::Duration;

use crate::clock::Moment;

/// LVDS is not raised with less than this left of T2, since the edge itself takes time.
const EDGE_ALLOWANCE: Duration = Duration::from_millis(1);

/// In the order of switching on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    Vdd,
    Straps,
    Lvds,
    Vled,
    Pwm,
    LedEnable,
}

impl Signal {
    pub const ALL: [Self; 6] =
        [Self::Vdd, Self::Straps, Self::Lvds, Self::Vled, Self::Pwm, Self::LedEnable];

    /// The signals that are high below this one.
    pub fn rung(self) -> usize {
        self as usize
    }
}

/// The state of an output that was taken over without changing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    Off,
    On,
    /// Possibly on, but not as this daemon would have left it.
    Stray,
}

/// The datasheet's intervals, but for VDD's own rise and fall, which are the load switch's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interval {
    T2,
    T3,
    T4,
    T5,
    T6,
    T7,
    T8,
    T9,
    T11,
}

impl Interval {
    pub const ALL: [Self; 9] =
        [Self::T2, Self::T3, Self::T4, Self::T5, Self::T6, Self::T7, Self::T8, Self::T9, Self::T11];

    pub fn name(self) -> &'static str {
        ["T2", "T3", "T4", "T5", "T6", "T7", "T8", "T9", "T11"][self as usize]
    }

    /// The signal whose last edge starts it, and the edge that ends it.
    pub fn span(self) -> (Signal, Edge) {
        use Signal::*;
        let (since, signal, rises) = match self {
            Self::T2 => (Vdd, Lvds, true),
            Self::T3 => (Lvds, Vled, true),
            Self::T4 => (Vled, Pwm, true),
            Self::T5 => (Pwm, LedEnable, true),
            Self::T6 => (LedEnable, Pwm, false),
            Self::T7 => (Pwm, Vled, false),
            Self::T8 => (Vled, Lvds, false),
            Self::T9 => (Lvds, Vdd, false),
            Self::T11 => (Vdd, Vdd, true),
        };
        (since, Edge { signal, rises })
    }

    fn ending_in(edge: Edge) -> Option<Self> {
        Self::ALL.into_iter().find(|interval| interval.span().1 == edge)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wait {
    pub aim: Duration,
    pub most: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    waits: [Wait; Interval::ALL.len()],
    /// The longest T1. The straps wait for it, so that they are never above VDD.
    pub vdd_rise: Duration,
}

impl Index<Interval> for Timing {
    type Output = Wait;

    fn index(&self, interval: Interval) -> &Wait {
        &self.waits[interval as usize]
    }
}

impl IndexMut<Interval> for Timing {
    fn index_mut(&mut self, interval: Interval) -> &mut Wait {
        &mut self.waits[interval as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub signal: Signal,
    pub rises: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Make(Edge),
    WaitUntil(Moment),
    Settled,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Measurements {
    /// The latest of each interval, in the order of `Interval::ALL`.
    pub intervals: [Option<Duration>; Interval::ALL.len()],
    /// How often an upper limit was passed, and the last time that it was.
    pub misses: u32,
    pub last_miss: Option<(Interval, Duration)>,
}

impl Measurements {
    /// Milliseconds, by the interval's name.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let named = Interval::ALL.into_iter().zip(self.intervals);
        named.filter_map(|(interval, length)| Some((interval.name(), millis(length?))))
    }

    pub fn describe_last_miss(&self) -> String {
        match self.last_miss {
            Some((interval, length)) => {
                format!("{} was missed at {} ms", interval.name(), millis(length))
            }
            None => String::new(),
        }
    }
}

fn millis(length: Duration) -> f64 {
    length.as_micros() as f64 / 1000.0
}

/// An edge happened somewhere in between. Least waits count from the end, upper limits from the
/// beginning.
#[derive(Clone, Copy)]
struct Moved {
    began: Moment,
    ended: Moment,
    /// Counts the edges that this process made; 0 is one that it only assumes.
    serial: u64,
}

pub struct Sequence {
    timing: Timing,
    height: usize,
    /// It has to go all the way down before it may go up again.
    retreating: bool,
    moved: [Moved; Signal::ALL.len()],
    edges: u64,
    pub measurements: Measurements,
}

impl Sequence {
    pub fn new(timing: Timing, now: Moment) -> Self {
        Self {
            timing,
            height: 0,
            retreating: false,
            moved: [Moved { began: now, ended: now, serial: 0 }; Signal::ALL.len()],
            edges: 0,
            measurements: Measurements::default(),
        }
    }

    /// Takes over signals of which `seen` may be high. When they last moved is unknown, so it is
    /// taken to be now; this is what holds T11 across restarts. The `unwired` ones next above cannot
    /// be seen, so their waits are kept in full whichever way it goes.
    pub fn found(&mut self, seen: usize, unwired: usize, now: Moment) {
        let height = seen + unwired;
        *self = Self { height, measurements: self.measurements, ..Self::new(self.timing, now) };
        for signal in Signal::ALL[seen..height].iter().copied() {
            self.moved[signal.rung()].ended = self.due(Edge { signal, rises: true });
        }
    }

    /// For a sequence that has settled, so that no interval is under way.
    pub fn set_timing(&mut self, timing: Timing) {
        self.timing = timing;
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn retreat(&mut self) {
        self.retreating = self.height > 0;
    }

    pub fn is_retreating(&self) -> bool {
        self.retreating
    }

    /// With VDD on and LVDS off, T2 or T9 is running out.
    pub fn is_urgent(&self) -> bool {
        (1..=Signal::Lvds.rung()).contains(&self.height)
    }

    /// What to do now to get `wanted` signals high.
    pub fn next(&mut self, wanted: usize, now: Moment) -> Step {
        let since_vdd = now.saturating_duration_since(self.moved[Signal::Vdd.rung()].began);
        let too_late =
            self.timing[Interval::T2].most.is_some_and(|t2| since_vdd + EDGE_ALLOWANCE > t2);
        if self.is_urgent() && wanted > self.height && !self.retreating && too_late {
            self.miss(Interval::T2, since_vdd);
            self.retreat();
        }
        let wanted = if self.retreating { 0 } else { wanted };
        let edge = match self.height.cmp(&wanted) {
            std::cmp::Ordering::Equal => return Step::Settled,
            std::cmp::Ordering::Less => Edge { signal: Signal::ALL[self.height], rises: true },
            std::cmp::Ordering::Greater => {
                Edge { signal: Signal::ALL[self.height - 1], rises: false }
            }
        };
        match self.due(edge) {
            due if due > now => Step::WaitUntil(due),
            _ => Step::Make(edge),
        }
    }

    fn due(&self, edge: Edge) -> Moment {
        let after = |signal: Signal, wait| self.moved[signal.rung()].ended + wait;
        match Interval::ending_in(edge) {
            Some(interval) => after(interval.span().0, self.timing[interval].aim),
            None if edge.rises => after(Signal::Vdd, self.timing.vdd_rise),
            None => Moment::ZERO,
        }
    }

    /// Records that the edge from `next` was made between `began` and `ended`.
    pub fn made(&mut self, edge: Edge, began: Moment, ended: Moment) {
        let own = self.moved[edge.signal.rung()];
        if let Some(interval) = Interval::ending_in(edge) {
            let since = self.moved[interval.span().0.rung()];
            // After a turn-round the neighbour's last edge belongs to an earlier run.
            if since.serial > 0 && since.serial >= own.serial {
                self.measurements.intervals[interval as usize] = Some(ended - since.ended);
                if self.timing[interval].most.is_some_and(|most| ended - since.began > most) {
                    self.miss(interval, ended - since.began);
                }
            }
        }
        self.edges += 1;
        self.moved[edge.signal.rung()] = Moved { began, ended, serial: self.edges };
        self.height = edge.signal.rung() + usize::from(edge.rises);
        // LVDS may only rise within T2 of VDD, so once it has fallen there is no way back.
        if !edge.rises && edge.signal <= Signal::Lvds {
            self.retreat();
        }
    }

    fn miss(&mut self, interval: Interval, length: Duration) {
        self.measurements.misses = self.measurements.misses.saturating_add(1);
        self.measurements.last_miss = Some((interval, length));
    }
}
