//! Checks a TFT's edges against the rules of the MI0650DT-1. The rules are written from the
//! datasheet, and use none of the daemon's code.

use std::collections::HashMap;

/// A signal of the power sequence, with the datasheet's minimum waits before its edges. "Previous"
/// and "next" refer to the power-up order.
struct Link {
    /// The signal's key in the configuration.
    name: &'static str,
    /// The least time from the previous signal's rise to this signal's rise, in milliseconds.
    rise_wait_ms: u64,
    /// The least time from the next signal's fall to this signal's fall, in milliseconds.
    fall_wait_ms: u64,
}

/// The signals in power-up order, without the straps (the pins that only choose a setting).
const CHAIN: [Link; 5] = [
    Link { name: "vdd", rise_wait_ms: 0, fall_wait_ms: 0 },
    Link { name: "lvds", rise_wait_ms: 30, fall_wait_ms: 100 },
    Link { name: "vled", rise_wait_ms: 200, fall_wait_ms: 10 },
    Link { name: "pwm", rise_wait_ms: 10, fall_wait_ms: 0 },
    Link { name: "led_enable", rise_wait_ms: 10, fall_wait_ms: 0 },
];
/// The index of VDD in `CHAIN`.
const VDD: usize = 0;

/// The longest time allowed from VDD's rise to LVDS's rise.
const MAX_T2_MICROS: u64 = 50_000;
/// The longest time allowed from LVDS's fall to VDD's fall.
const MAX_T9_MICROS: u64 = 50_000;
/// The shortest time allowed from VDD's fall to its next rise.
const MIN_T11_MICROS: u64 = 1_000_000;

/// Tracks the levels of a TFT's signals, and records every edge that breaks the datasheet's rules.
#[derive(Default)]
pub struct Checker {
    /// The names of the signals that the panel has a pin or a dimmer for.
    wired: Vec<String>,
    /// The names of the signals that are currently high.
    high: Vec<String>,
    /// The time of each signal's last rise and last fall, in microseconds. The key is the signal's
    /// name, with true for the rise and false for the fall.
    last_edges: HashMap<(String, bool), u64>,
    /// A description of each edge that came in the wrong order or too early.
    pub violations: Vec<String>,
    /// The name of each interval that exceeded its maximum: "T2" (VDD on to LVDS on) or "T9" (LVDS
    /// off to VDD off). These are not counted as violations, because a stalled thread can force
    /// them.
    pub missed_limits: Vec<&'static str>,
    /// The number of edges that the daemon has made.
    pub edges: u32,
}

impl Checker {
    /// Creates a checker for a panel that has the signals named in `wired`, all of them low.
    pub fn new(wired: Vec<String>) -> Self {
        Self { wired, ..Self::default() }
    }

    pub fn is_high(&self, signal: &str) -> bool {
        self.high.iter().any(|high| high == signal)
    }

    pub fn all_low(&self) -> bool {
        self.high.is_empty()
    }

    /// Sets `signal` high (if `rises` is true) or low at the time `micros`, without checking or
    /// counting the edge. This is for edges that the daemon does not make, such as a pull-down's.
    pub fn force(&mut self, micros: u64, signal: &str, rises: bool) {
        if self.is_high(signal) == rises {
            return;
        }
        if rises {
            self.high.push(signal.into());
        } else {
            self.high.retain(|high| high != signal);
        }
        self.last_edges.insert((signal.into(), rises), micros);
    }

    /// Applies a rise (if `rises` is true) or a fall that the daemon makes on `signal` at the time
    /// `micros`, and counts it. Appends any broken rule to `violations`, and any exceeded maximum
    /// to `missed_limits`. Does nothing if the signal is already at that level.
    pub fn edge(&mut self, micros: u64, signal: &str, rises: bool) {
        if self.is_high(signal) == rises {
            return;
        }
        self.edges += 1;
        if let Some(index) = CHAIN.iter().position(|link| link.name == signal) {
            if rises {
                self.check_rise(micros, index);
            } else {
                self.check_fall(micros, index);
            }
        }
        // No input may be high without VDD. A boot loader may have left some so, and the daemon
        // must not add to that.
        let leaves_input_unpowered = if rises {
            signal != "vdd" && self.is_wired(VDD) && !self.is_high("vdd")
        } else {
            signal == "vdd" && self.high.len() > 1
        };
        let raises_vdd_after_input = rises && signal == "vdd" && !self.high.is_empty();
        if leaves_input_unpowered || raises_vdd_after_input {
            self.violations.push(format!("{signal} moves with {:?} high", self.high));
        }
        self.force(micros, signal, rises);
    }

    /// Returns true if the panel has the signal at `index` in `CHAIN`.
    fn is_wired(&self, index: usize) -> bool {
        self.wired.iter().any(|wired| wired == CHAIN[index].name)
    }

    /// Returns the microseconds from the last rise (if `rose` is true) or fall of the signal at
    /// `index` in `CHAIN` to the time `micros`. Returns `None` if it has had no such edge.
    fn since(&self, micros: u64, index: usize, rose: bool) -> Option<u64> {
        self.last_edges.get(&(CHAIN[index].name.into(), rose)).map(|then| micros - then)
    }

    /// Checks a rise, at the time `micros`, of the signal at `index` in `CHAIN`. Appends to
    /// `violations` if the previous wired signal in power-up order is low or rose too recently; the
    /// minimum waits of unwired signals in between are added. The first wired signal must instead
    /// wait for VDD's minimum off time (T11). Appends "T2" to `missed_limits` if LVDS rises too
    /// late.
    fn check_rise(&mut self, micros: u64, index: usize) {
        let signal = CHAIN[index].name;
        let Some(earlier) = (0..index).rfind(|earlier| self.is_wired(*earlier)) else {
            if self.since(micros, VDD, false).is_some_and(|off| off < MIN_T11_MICROS) {
                self.violations.push("T11 is too short".into());
            }
            return;
        };
        let min_wait: u64 =
            CHAIN[earlier + 1..=index].iter().map(|link| 1000 * link.rise_wait_ms).sum();
        let waited = if self.is_high(CHAIN[earlier].name) {
            self.since(micros, earlier, true)
        } else {
            None
        };
        if waited.is_none_or(|waited| waited < min_wait) {
            self.violations.push(format!("{signal} rises after {waited:?} µs"));
        }
        if signal == "lvds" && waited > Some(MAX_T2_MICROS) {
            self.missed_limits.push("T2");
        }
    }

    /// Checks a fall, at the time `micros`, of the signal at `index` in `CHAIN`. Appends to
    /// `violations` if a later signal in power-up order is still high, or if the next wired one
    /// fell too recently; the minimum waits of unwired signals in between are added. Appends "T9"
    /// to `missed_limits` if VDD falls too late.
    fn check_fall(&mut self, micros: u64, index: usize) {
        let signal = CHAIN[index].name;
        if let Some(later) = CHAIN[index + 1..].iter().find(|later| self.is_high(later.name)) {
            self.violations.push(format!("{signal} falls before {}", later.name));
        }
        let Some(later) = (index + 1..CHAIN.len()).find(|later| self.is_wired(*later)) else {
            return;
        };
        // The wait applies only if the next wired signal fell while this one was high.
        let waited = self
            .since(micros, later, false)
            .filter(|waited| Some(*waited) <= self.since(micros, index, true));
        let min_wait: u64 = CHAIN[index..later].iter().map(|link| 1000 * link.fall_wait_ms).sum();
        if waited.is_some_and(|waited| waited < min_wait) {
            self.violations.push(format!("{signal} falls after {waited:?} µs"));
        }
        if signal == "vdd" && waited > Some(MAX_T9_MICROS) {
            self.missed_limits.push("T9");
        }
    }
}

#[test]
fn the_checker_notices_each_kind_of_breach() {
    // This takes edges as (milliseconds, signal, rises), and returns the number of violations and
    // the missed limits.
    let breaches = |edges: &[(u64, &str, bool)]| {
        let mut checker = Checker::new(CHAIN.map(|link| link.name.into()).into());
        for (ms, signal, rises) in edges {
            checker.edge(1000 * ms, signal, *rises);
        }
        (checker.violations.len(), checker.missed_limits)
    };
    let up = [(0, "vdd", true), (40, "lvds", true), (240, "vled", true)];
    assert_eq!(breaches(&up), (0, vec![]));
    assert_eq!(breaches(&[(0, "sel68", true)]).0, 1);
    assert_eq!(breaches(&[up[0], (29, "lvds", true)]).0, 1);
    assert_eq!(breaches(&[up[0], (51, "lvds", true)]), (0, vec!["T2"]));
    assert_eq!(breaches(&[up[0], up[1], (50, "vdd", false)]).0, 2);
    assert_eq!(breaches(&[up[0], up[1], up[2], (300, "vled", false), (399, "lvds", false)]).0, 1);
    assert_eq!(
        breaches(&[up[0], up[1], (50, "lvds", false), (101, "vdd", false)]),
        (0, vec!["T9"])
    );
    assert_eq!(breaches(&[up[0], (1, "vdd", false), (1000, "vdd", true)]).0, 1);
}
