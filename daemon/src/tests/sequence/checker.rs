//! The MI0650DT-1's rules, written from its datasheet. This uses nothing of the daemon.

use std::collections::HashMap;

/// Each signal in order, the least ms since the one before rose, and since the one after fell.
const CHAIN: [(&str, u64, u64); 5] =
    [("vdd", 0, 0), ("lvds", 30, 100), ("vled", 200, 10), ("pwm", 10, 0), ("led_enable", 10, 0)];

#[derive(Default)]
pub struct Checker {
    wired: Vec<String>,
    high: Vec<String>,
    /// When each signal last rose and fell, in µs.
    moved: HashMap<(String, bool), u64>,
    pub violations: Vec<String>,
    /// The upper limits that were passed, which a stall can force.
    pub missed_limits: Vec<&'static str>,
    pub edges: u32,
}

impl Checker {
    pub fn new(wired: Vec<String>) -> Self {
        Self { wired, ..Self::default() }
    }

    pub fn is_high(&self, signal: &str) -> bool {
        self.high.iter().any(|high| high == signal)
    }

    pub fn all_low(&self) -> bool {
        self.high.is_empty()
    }

    /// An edge that is not the daemon's doing.
    pub fn force(&mut self, micros: u64, signal: &str, rises: bool) {
        if self.is_high(signal) != rises {
            self.high.retain(|high| high != signal);
            self.high.extend(rises.then(|| signal.to_owned()));
            self.moved.insert((signal.into(), rises), micros);
        }
    }

    pub fn edge(&mut self, micros: u64, signal: &str, rises: bool) {
        if self.is_high(signal) == rises {
            return;
        }
        self.edges += 1;
        if let Some(at) = CHAIN.iter().position(|link| link.0 == signal) {
            if rises { self.rise(micros, at) } else { self.fall(micros, at) }
        }
        // A boot loader may have left inputs high without VDD; the daemon must not add to that.
        let exposed = if rises {
            signal != "vdd" && self.is_wired(0) && !self.is_high("vdd")
        } else {
            signal == "vdd" && self.high.len() > 1
        };
        if exposed || (rises && signal == "vdd" && !self.high.is_empty()) {
            self.violations.push(format!("{signal} moves with {:?} high", self.high));
        }
        self.force(micros, signal, rises);
    }

    fn is_wired(&self, at: usize) -> bool {
        self.wired.iter().any(|wired| wired == CHAIN[at].0)
    }

    fn since(&self, micros: u64, at: usize, rose: bool) -> Option<u64> {
        self.moved.get(&(CHAIN[at].0.into(), rose)).map(|then| micros - then)
    }

    fn rise(&mut self, micros: u64, at: usize) {
        let signal = CHAIN[at].0;
        let Some(below) = (0..at).rfind(|below| self.is_wired(*below)) else {
            if self.since(micros, 0, false).is_some_and(|off| off < 1_000_000) {
                self.violations.push("T11 is too short".into());
            }
            return;
        };
        let least: u64 = CHAIN[below + 1..=at].iter().map(|link| 1000 * link.1).sum();
        let waited = self.since(micros, below, true).filter(|_| self.is_high(CHAIN[below].0));
        if waited.is_none_or(|waited| waited < least) {
            self.violations.push(format!("{signal} rises after {waited:?} µs"));
        }
        if signal == "lvds" && waited > Some(50_000) {
            self.missed_limits.push("T2");
        }
    }

    fn fall(&mut self, micros: u64, at: usize) {
        let signal = CHAIN[at].0;
        if let Some(above) = CHAIN[at + 1..].iter().find(|above| self.is_high(above.0)) {
            self.violations.push(format!("{signal} falls before {}", above.0));
        }
        let Some(above) = (at + 1..CHAIN.len()).find(|above| self.is_wired(*above)) else { return };
        // It counts only if the one above fell while this one was high.
        let waited = self
            .since(micros, above, false)
            .filter(|waited| Some(*waited) <= self.since(micros, at, true));
        let least: u64 = CHAIN[at..above].iter().map(|link| 1000 * link.2).sum();
        if waited.is_some_and(|waited| waited < least) {
            self.violations.push(format!("{signal} falls after {waited:?} µs"));
        }
        if signal == "vdd" && waited > Some(50_000) {
            self.missed_limits.push("T9");
        }
    }
}

#[test]
fn the_checker_notices_each_kind_of_breach() {
    let breaches = |edges: &[(u64, &str, bool)]| {
        let mut checker = Checker::new(CHAIN.map(|link| link.0.into()).into());
        edges.iter().for_each(|(ms, signal, rises)| checker.edge(1000 * ms, signal, *rises));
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
