//! The state machine of a TFT's power sequence. Given the current time, it returns the next edge to
//! make or the time to wait for. It does no I/O.
//!
//! The signals rise in a fixed order and fall in the reverse order, like the rungs of a ladder. The
//! panel's whole state is its *height*: the number of signals that are high, counted from VDD. Only
//! the topmost high signal can fall, and only the next one can rise, so a wrong order cannot be
//! expressed.

use std::cmp::Ordering;
use std::ops::{Index, IndexMut};
use std::time::Duration;

use crate::clock::Moment;

/// The time that is reserved for switching a signal. If less than this remains before the upper
/// limit of T2 (from the logic supply to the LVDS video), the panel is powered down instead of LVDS
/// being raised.
const EDGE_ALLOWANCE: Duration = Duration::from_millis(1);

/// A signal of a TFT's power sequence. The variants are in power-up order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    /// The switch of the panel's logic supply.
    Vdd,
    /// The pins that choose the panel's settings, such as its colour depth and scan direction.
    Straps,
    /// The enable pin of the LVDS transmitter, which carries the video.
    Lvds,
    /// The switch of the backlight's supply.
    Vled,
    /// The dimmer, which sets the backlight's brightness.
    Pwm,
    /// The enable pin of the backlight.
    LedEnable,
}

impl Signal {
    /// All signals, in power-up order.
    pub const ALL: [Self; 6] =
        [Self::Vdd, Self::Straps, Self::Lvds, Self::Vled, Self::Pwm, Self::LedEnable];

    /// Returns this signal's position in the power-up order, from 0 for VDD. That is also the
    /// number of signals that must be high before it can rise.
    pub fn rung(self) -> usize {
        self as usize
    }
}

/// The state in which a pin or a dimmer was found when it was claimed without being changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// The output is off.
    Off,
    /// The output is on, and set up as this daemon would have left it.
    On,
    /// The output may be on, but is not set up as this daemon would have left it. A TFT's sequence
    /// counts it as on, and powers the panel down before using it.
    Stray,
}

/// An interval between two edges of the power sequence, named as in the datasheet.
///
/// T1 and T10, the rise and fall times of VDD, are left out because the load switch determines
/// them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interval {
    /// The time from VDD rising to LVDS rising, which has an upper limit.
    T2,
    /// The time from LVDS rising to VLED rising.
    T3,
    /// The time from VLED rising to the PWM starting.
    T4,
    /// The time from the PWM starting to LED enable rising.
    T5,
    /// The time from LED enable falling to the PWM stopping.
    T6,
    /// The time from the PWM stopping to VLED falling.
    T7,
    /// The time from VLED falling to LVDS falling.
    T8,
    /// The time from LVDS falling to VDD falling, which has an upper limit.
    T9,
    /// The time from VDD falling to VDD rising again.
    T11,
}

/// The two edges (a signal's rise or fall) between which an `Interval` of the power sequence lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The signal whose most recent edge starts the interval.
    pub start: Signal,
    /// The edge that ends the interval.
    pub end: Edge,
}

impl Interval {
    /// All intervals, in the order in which they occur in a power cycle.
    pub const ALL: [Self; 9] =
        [Self::T2, Self::T3, Self::T4, Self::T5, Self::T6, Self::T7, Self::T8, Self::T9, Self::T11];

    /// Returns the interval's name in the datasheet, such as `"T2"`.
    pub fn name(self) -> &'static str {
        ["T2", "T3", "T4", "T5", "T6", "T7", "T8", "T9", "T11"][self as usize]
    }

    /// Returns the signal whose most recent edge starts this interval, and the edge that ends it.
    pub fn span(self) -> Span {
        use Signal::{LedEnable, Lvds, Pwm, Vdd, Vled};
        let (start, signal, rises) = match self {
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
        Span { start, end: Edge { signal, rises } }
    }

    /// Returns the interval that `edge` ends. Returns `None` for either edge of the straps and for
    /// the fall of LED enable, which end no interval.
    fn ending_in(edge: Edge) -> Option<Self> {
        Self::ALL.into_iter().find(|interval| interval.span().end == edge)
    }
}

/// The configured length of one interval of the power sequence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wait {
    /// The time that the sequence waits. The interval is never shorter than this.
    pub target: Duration,
    /// The upper limit of the interval, or `None` if it has none. Exceeding it is counted in
    /// `Measurements::misses`.
    pub max: Option<Duration>,
}

/// The configured lengths of all intervals of a power sequence, indexed by `Interval`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// The length of each interval, in the order of `Interval::ALL`.
    waits: [Wait; Interval::ALL.len()],
    /// The longest time that VDD takes to rise (T1). The straps rise this long after VDD, so that
    /// their voltage is never above VDD's.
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

/// The rise or fall of one signal of the power sequence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub signal: Signal,
    /// True if the signal is switched on, and false if it is switched off.
    pub rises: bool,
}

/// What the caller of `Sequence::next_step` has to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// The caller should make this edge now, and then pass it to `Sequence::record_edge`.
    Make(Edge),
    /// The next edge may not be made before this time.
    WaitUntil(Moment),
    /// The wanted number of signals is high, so there is nothing to do.
    Settled,
}

/// The measured intervals of a power sequence, and the upper limits that it has missed (exceeded,
/// or given up on as too late to meet).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Measurements {
    /// The most recent length of each interval, in the order of `Interval::ALL`. An interval that
    /// has not been measured is `None`.
    pub intervals: [Option<Duration>; Interval::ALL.len()],
    /// The number of times that an interval's upper limit was missed.
    pub misses: u32,
    /// The interval whose upper limit was missed most recently, and how long it had lasted. It is
    /// `None` if none has been missed.
    pub last_miss: Option<(Interval, Duration)>,
}

impl Measurements {
    /// Returns the name (such as `"T2"`) and the length in milliseconds of each interval that has
    /// been measured.
    pub fn millis_by_name(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let lengths = Interval::ALL.into_iter().zip(self.intervals);
        lengths.filter_map(|(interval, length)| Some((interval.name(), millis(length?))))
    }

    /// Returns a message such as "T2 was missed at 61.5 ms", or an empty string if no upper limit
    /// has been missed.
    pub fn describe_last_miss(&self) -> String {
        match self.last_miss {
            Some((interval, length)) => {
                format!("{} was missed at {} ms", interval.name(), millis(length))
            }
            None => String::new(),
        }
    }
}

/// Converts `length` to milliseconds, with a resolution of one microsecond.
fn millis(length: Duration) -> f64 {
    length.as_micros() as f64 / 1000.0
}

/// The time of a signal's most recent edge.
///
/// The edge happened at an unknown instant between `began` and `ended`. To be safe either way,
/// minimum waits count from `ended`, and upper limits count from `began`.
#[derive(Clone, Copy)]
struct LastEdge {
    /// The time just before the signal was driven.
    began: Moment,
    /// The time just after the signal was driven.
    ended: Moment,
    /// The edge's number among those that the sequence has recorded, from 1. It is 0 for an edge
    /// that this process did not make, but only assumes.
    serial: u64,
}

/// The state machine that orders and times the edges (each the rise or fall of a signal) of a TFT's
/// power sequence.
pub struct Sequence {
    timing: Timing,
    /// The number of signals that are high, counted from VDD.
    height: usize,
    /// True if the panel has to power down completely before any signal may rise again.
    is_retreating: bool,
    /// The most recent edge of each signal, indexed by `Signal::rung`.
    last_edges: [LastEdge; Signal::ALL.len()],
    /// The number of edges that have been recorded since the sequence was created or adopted.
    edge_count: u64,
    pub measurements: Measurements,
}

impl Sequence {
    /// Creates a sequence with all signals low. They are assumed to have fallen at `now`, so VDD
    /// does not rise until the minimum power-off time (T11) has passed.
    pub fn new(timing: Timing, now: Moment) -> Self {
        Self {
            timing,
            height: 0,
            is_retreating: false,
            last_edges: [LastEdge { began: now, ended: now, serial: 0 }; Signal::ALL.len()],
            edge_count: 0,
            measurements: Measurements::default(),
        }
    }

    /// Restarts the sequence from hardware on which the first `found_height` signals may be high.
    /// The measurements are kept.
    ///
    /// The times of the signals' last edges are unknown, so they are taken to be `now`. This is
    /// what enforces the minimum power-off time (T11) across restarts.
    ///
    /// `unwired` is the number of signals that come next in the power-up order but have no pin, and
    /// so cannot be read. They count as high, but as rising only after their usual waits. Their
    /// waits are thus kept in full, whether the panel then goes up or down.
    pub fn adopt(&mut self, found_height: usize, unwired: usize, now: Moment) {
        let height = found_height + unwired;
        *self = Self { height, measurements: self.measurements, ..Self::new(self.timing, now) };
        for signal in Signal::ALL[found_height..height].iter().copied() {
            self.last_edges[signal.rung()].ended = self.earliest_time(Edge { signal, rises: true });
        }
    }

    /// Replaces the lengths of the intervals. Call it only when the panel has finished powering up
    /// (its backlight may be switching), or when all signals are low.
    ///
    /// A wait may be under way then, such as the minimum power-off time (T11). The new lengths
    /// apply to that wait too, counted from its original start.
    pub fn set_timing(&mut self, timing: Timing) {
        self.timing = timing;
    }

    /// Returns the number of signals that are high, counted from VDD: 0 for a panel that is powered
    /// down, and 6 for one that is lit.
    pub fn height(&self) -> usize {
        self.height
    }

    /// Forces a complete power-down before any signal may rise again. If all signals are already
    /// low, this has no effect.
    pub fn retreat(&mut self) {
        self.is_retreating = self.height > 0;
    }

    /// Returns true while the panel has to power down completely before any signal may rise again.
    pub fn is_retreating(&self) -> bool {
        self.is_retreating
    }

    /// Returns true while VDD is on and LVDS is off. The sequence is then in T2 (powering up) or T9
    /// (powering down), which have upper limits, so the next edge must not be delayed.
    pub fn is_urgent(&self) -> bool {
        (1..=Signal::Lvds.rung()).contains(&self.height)
    }

    /// Returns what to do at `now` so that the first `wanted_height` signals (0 to 6) of the
    /// power-up order end up high, and the rest low.
    ///
    /// If it is too late to raise LVDS within T2's upper limit after VDD, this records a miss and
    /// starts a complete power-down instead.
    pub fn next_step(&mut self, wanted_height: usize, now: Moment) -> Step {
        let since_vdd = now.saturating_duration_since(self.last_edges[Signal::Vdd.rung()].began);
        let t2_limit = self.timing[Interval::T2].max;
        let is_too_late = t2_limit.is_some_and(|limit| since_vdd + EDGE_ALLOWANCE > limit);
        let is_in_t2 = self.is_urgent() && wanted_height > self.height && !self.is_retreating;
        if is_in_t2 && is_too_late {
            self.record_miss(Interval::T2, since_vdd);
            self.retreat();
        }

        let target_height = if self.is_retreating { 0 } else { wanted_height };
        let edge = match self.height.cmp(&target_height) {
            Ordering::Equal => return Step::Settled,
            Ordering::Less => Edge { signal: Signal::ALL[self.height], rises: true },
            Ordering::Greater => Edge { signal: Signal::ALL[self.height - 1], rises: false },
        };
        let due = self.earliest_time(edge);
        if due > now { Step::WaitUntil(due) } else { Step::Make(edge) }
    }

    /// Returns the earliest time at which `edge` may be made, or `Moment::ZERO` if it need not
    /// wait.
    fn earliest_time(&self, edge: Edge) -> Moment {
        let after = |signal: Signal, wait| self.last_edges[signal.rung()].ended + wait;
        match Interval::ending_in(edge) {
            Some(interval) => after(interval.span().start, self.timing[interval].target),
            // The straps are rising.
            None if edge.rises => after(Signal::Vdd, self.timing.vdd_rise),
            // LED enable or the straps are falling.
            None => Moment::ZERO,
        }
    }

    /// Records that `edge`, which `next_step` returned, was made between `began` and `ended`.
    /// Updates the number of high signals, and stores the length of the interval that the edge ends
    /// in `self.measurements`. Once LVDS or an earlier signal has fallen, the panel has to power
    /// down completely.
    pub fn record_edge(&mut self, edge: Edge, began: Moment, ended: Moment) {
        let previous = self.last_edges[edge.signal.rung()];
        if let Some(interval) = Interval::ending_in(edge) {
            let start = self.last_edges[interval.span().start.rung()];
            // The interval is measured only if its starting edge was really made, and is no older
            // than this signal's previous edge. After the sequence has reversed, the neighbouring
            // signal's last edge belongs to an earlier run.
            if start.serial > 0 && start.serial >= previous.serial {
                self.measurements.intervals[interval as usize] = Some(ended - start.ended);
                if self.timing[interval].max.is_some_and(|limit| ended - start.began > limit) {
                    self.record_miss(interval, ended - start.began);
                }
            }
        }
        self.edge_count += 1;
        self.last_edges[edge.signal.rung()] = LastEdge { began, ended, serial: self.edge_count };
        self.height = if edge.rises { edge.signal.rung() + 1 } else { edge.signal.rung() };
        // LVDS may only rise within T2 of VDD, so once it has fallen the power-down cannot be
        // reversed. When VDD itself falls, the height is 0 and this call ends the retreat.
        if !edge.rises && edge.signal <= Signal::Lvds {
            self.retreat();
        }
    }

    /// Records in `self.measurements` that `interval` missed its upper limit, after lasting for
    /// `length`.
    fn record_miss(&mut self, interval: Interval, length: Duration) {
        self.measurements.misses = self.measurements.misses.saturating_add(1);
        self.measurements.last_miss = Some((interval, length));
    }
}
