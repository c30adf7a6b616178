//! Tests the knob decoder with random turns, bouncing contacts and late delivery of edges.

use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::Meaning::{self, Clockwise, Counterclockwise};
use paneld_core::input::knob::DetentEdges::{self, Four, One, Two};
use paneld_core::input::knob::{ContactEdge, KnobDecoder};
use proptest::prelude::*;

use crate::support::proptest_config;

/// Whether each of the two contacts is closed, in each quarter of a clockwise cycle.
const QUARTERS: [[bool; 2]; 4] = [[false, false], [true, false], [true, true], [false, true]];
/// The longest that a contact bounces after an edge, in microseconds.
const BOUNCE_MICROS: u64 = 2000;
/// The time that one detent takes in microseconds, at a hundred detents a second.
const DETENT_MICROS: u64 = 10_000;

/// Something that the simulated hand does with the knob.
#[derive(Clone, Copy, Debug)]
enum Move {
    /// A turn by one detent (click): clockwise if the value is true, and otherwise
    /// counterclockwise.
    Turn(bool),
    /// A turn by up to `edges` edges that stops short of the next detent, and then goes back.
    Nudge { is_clockwise: bool, edges: i32 },
    /// A pause of this many microseconds.
    Pause(u64),
}

/// A simulated hand on a knob, which records the edges that the kernel would report.
struct Hand {
    /// The number of edges that the knob's contacts make from one detent (click) to the next.
    detent_edges: DetentEdges,
    /// The knob's position in quarters of its contacts' cycle, each of which is one edge. Clockwise
    /// is positive.
    quarter: i32,
    /// The simulated time, in microseconds.
    micros: u64,
    /// The edges so far, including bounces, in order of time.
    edges: Vec<ContactEdge>,
    /// The source of the random bounces and delays.
    random: fastrand::Rng,
}

impl Hand {
    /// Creates a hand whose knob rests in detent number `detent`. `seed` determines the bounces
    /// and the delays.
    fn new(detent_edges: DetentEdges, detent: i32, seed: u64) -> Self {
        let quarter = detent * detent_edges as i32;
        let random = fastrand::Rng::with_seed(seed);
        Self { detent_edges, quarter, micros: 0, edges: Vec::new(), random }
    }

    /// Returns whether each of the two contacts is closed at the knob's current position.
    fn closed(&self) -> [bool; 2] {
        QUARTERS[self.quarter.rem_euclid(4) as usize]
    }

    /// Turns the knob by `count` quarters of its contacts' cycle, appends their edges to `edges`,
    /// and advances the time.
    fn turn_quarters(&mut self, is_clockwise: bool, count: i32) {
        for _ in 0..count {
            self.turn_quarter(is_clockwise);
        }
    }

    /// Turns the knob by a quarter of its contacts' cycle, appends the edge with up to five bounces
    /// to `edges`, and advances the time.
    fn turn_quarter(&mut self, is_clockwise: bool) {
        let before = self.closed();
        self.quarter += if is_clockwise { 1 } else { -1 };
        let contact = if before[0] == self.closed()[0] { 1 } else { 0 };
        let bounces = 2 * self.random.usize(0..6);
        let mut times: Vec<u64> =
            (0..bounces).map(|_| self.random.u64(1..=BOUNCE_MICROS)).collect();
        times.push(0);
        times.sort();
        for (n, time) in times.into_iter().enumerate() {
            // The kernel may read the level only after the next bounce.
            let is_read_late = n < bounces && self.random.bool();
            let is_closed = self.closed()[contact] ^ (n % 2 == 1) ^ is_read_late;
            self.edges.push(ContactEdge {
                at: Duration::from_micros(self.micros + time),
                contact,
                is_closed,
            });
        }
        self.micros += DETENT_MICROS / self.detent_edges as u64;
    }

    /// Performs a move, and returns the direction that the decoder should report for it. Returns
    /// `None` for a nudge or a pause, which reach no new detent.
    fn make(&mut self, step: Move) -> Option<Meaning> {
        let edges_per_detent = self.detent_edges as i32;
        match step {
            Move::Turn(is_clockwise) => {
                self.turn_quarters(is_clockwise, edges_per_detent);
                return Some(if is_clockwise { Clockwise } else { Counterclockwise });
            }
            Move::Nudge { is_clockwise, edges } => {
                let count = edges.min(edges_per_detent - 1);
                self.turn_quarters(is_clockwise, count);
                self.turn_quarters(!is_clockwise, count);
            }
            Move::Pause(micros) => self.micros += micros,
        }
        None
    }

    /// Feeds the recorded edges to `decoder`, and returns the detents that it reports.
    ///
    /// This simulates a thread that wakes up to `late` microseconds after an edge or a deadline,
    /// and reads all the edges of one contact before those of the other.
    fn decode(&mut self, mut decoder: KnobDecoder, late: u64) -> Vec<Meaning> {
        let mut unread = &self.edges[..];
        let mut detents = Vec::new();
        loop {
            let next_edge = unread.first().map(|edge| Moment::from_origin(edge.at));
            let Some(due) = earliest([next_edge, decoder.deadline()]) else { break };
            let now = due + Duration::from_micros(self.random.u64(0..=late));
            let queued = unread.partition_point(|edge| edge.at <= now.since_origin());
            let mut edges = unread[..queued].to_vec();
            unread = &unread[queued..];
            edges.sort_by_key(|edge| edge.contact);
            detents.extend(decoder.step(&mut edges, now));
            assert!(!decoder.is_chattering());
        }
        detents
    }
}

/// Returns a strategy that generates fewer than 120 random moves, most of which are turns.
fn moves() -> impl Strategy<Value = Vec<Move>> {
    let any_move = prop_oneof![
        6 => any::<bool>().prop_map(Move::Turn),
        2 => (any::<bool>(), 1..4).prop_map(|(is_clockwise, edges)| Move::Nudge { is_clockwise, edges }),
        1 => (0..500_000u64).prop_map(Move::Pause),
    ];
    prop::collection::vec(any_move, 0..120)
}

proptest! {
    #![proptest_config(proptest_config(2000))]

    #[test]
    fn each_detent_counts_once_and_no_nudge_does(
        detent_edges in prop::sample::select(&[One, Two, Four][..]),
        late in prop::sample::select(&[0, 500, 5000, 300_000][..]),
        first_detent in 0..4,
        moves in moves(),
        seed: u64,
    ) {
        let mut hand = Hand::new(detent_edges, first_detent, seed);
        let decoder = KnobDecoder::new(detent_edges, hand.closed());
        let turned: Vec<_> = moves.into_iter().filter_map(|step| hand.make(step)).collect();
        prop_assert_eq!(hand.decode(decoder, late), turned);
    }

    #[test]
    fn after_any_lost_edges_the_decoder_recovers_within_two_detents(
        detent_edges in prop::sample::select(&[One, Two, Four][..]),
        garbage in prop::collection::vec((0..2usize, any::<bool>()), 0..40),
        moves in moves(),
        seed: u64,
    ) {
        let mut hand = Hand::new(detent_edges, 0, seed);
        let mut decoder = KnobDecoder::new(detent_edges, hand.closed());
        for (contact, is_closed) in garbage {
            let edge = ContactEdge { at: Duration::ZERO, contact, is_closed };
            decoder.step(&mut [edge], Moment::ZERO);
        }
        hand.make(Move::Turn(true));
        hand.make(Move::Turn(true));
        let turned: Vec<_> = moves.into_iter().filter_map(|step| hand.make(step)).collect();
        let detents = hand.decode(decoder, 500);
        prop_assert!(detents.ends_with(&turned) && detents.len() <= turned.len() + 3);
    }
}

#[test]
fn clockwise_closes_the_first_contact_first_and_counts_at_the_last_edge() {
    let mut decoder = KnobDecoder::new(Four, [false; 2]);
    let detents = [(0, true), (1, true), (0, false), (1, false)].map(|(contact, is_closed)| {
        decoder.step(&mut [ContactEdge { at: Duration::ZERO, contact, is_closed }], Moment::ZERO)
    });
    assert_eq!(detents, [vec![], vec![], vec![], vec![Clockwise]]);
    assert_eq!(decoder.deadline(), None);
}

#[test]
fn a_line_that_oscillates_is_reported_as_chattering() {
    let mut decoder = KnobDecoder::new(Four, [false; 2]);
    for n in 0..100_000 {
        let at = Duration::from_micros(20 * n);
        let edge = ContactEdge { at, contact: 0, is_closed: n % 2 == 0 };
        assert_eq!(decoder.step(&mut [edge], Moment::from_origin(at)), []);
    }
    assert!(decoder.is_chattering());
}
