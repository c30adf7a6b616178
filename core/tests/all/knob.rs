//! A knob in a restless hand, with contacts that bounce and a kernel that is late.

use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::Meaning::{self, Clockwise, Counterclockwise};
use paneld_core::input::knob::DetentEdges::{self, Four, One, Two};
use paneld_core::input::knob::{ContactEdge, KnobDecoder};
use proptest::prelude::*;

use crate::support::seeded;

/// Which contacts are closed in each quarter of a clockwise cycle.
const QUARTERS: [[bool; 2]; 4] = [[false, false], [true, false], [true, true], [false, true]];
const BOUNCE_MICROS: u64 = 2000;
/// At a hundred detents a second.
const DETENT_MICROS: u64 = 10_000;

#[derive(Clone, Copy, Debug)]
enum Move {
    /// A detent, clockwise or not.
    Turn(bool),
    /// So many edges towards the next detent, but fewer than reach it, and back.
    Nudge(bool, i32),
    Pause(u64),
}

struct Hand {
    detent_edges: DetentEdges,
    quarter: i32,
    micros: u64,
    edges: Vec<ContactEdge>,
    random: fastrand::Rng,
}

impl Hand {
    fn new(detent_edges: DetentEdges, detent: i32, seed: u64) -> Self {
        let (quarter, random) = (detent * detent_edges as i32, fastrand::Rng::with_seed(seed));
        Self { detent_edges, quarter, micros: 0, edges: Vec::new(), random }
    }

    fn closed(&self) -> [bool; 2] {
        QUARTERS[self.quarter.rem_euclid(4) as usize]
    }

    fn edge(&mut self, is_clockwise: bool) {
        let before = self.closed();
        self.quarter += if is_clockwise { 1 } else { -1 };
        let contact = usize::from(before[0] == self.closed()[0]);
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

    fn make(&mut self, step: Move) -> Option<Meaning> {
        let whole = self.detent_edges as i32;
        match step {
            Move::Turn(way) => {
                (0..whole).for_each(|_| self.edge(way));
                return Some(if way { Clockwise } else { Counterclockwise });
            }
            Move::Nudge(way, far) => [way, !way]
                .into_iter()
                .for_each(|way| (0..far.min(whole - 1)).for_each(|_| self.edge(way))),
            Move::Pause(micros) => self.micros += micros,
        }
        None
    }

    /// A thread that is woken up to `late` µs after an edge or a deadline, and reads line by line.
    fn decode(&mut self, mut decoder: KnobDecoder, late: u64) -> Vec<Meaning> {
        let (mut left, mut detents) = (&self.edges[..], Vec::new());
        while let Some(due) =
            earliest([left.first().map(|edge| Moment::from_origin(edge.at)), decoder.deadline()])
        {
            let now = due + Duration::from_micros(self.random.u64(0..=late));
            let (waiting, later) =
                left.split_at(left.partition_point(|edge| edge.at <= now.since_origin()));
            let mut edges = waiting.to_vec();
            left = later;
            edges.sort_by_key(|edge| edge.contact);
            detents.extend(decoder.step(&mut edges, now));
            assert!(!decoder.chatters());
        }
        detents
    }
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let one = prop_oneof![
        6 => any::<bool>().prop_map(Move::Turn),
        2 => (any::<bool>(), 1..4).prop_map(|(way, far)| Move::Nudge(way, far)),
        1 => (0..500_000u64).prop_map(Move::Pause),
    ];
    prop::collection::vec(one, 0..120)
}

proptest! {
    #![proptest_config(seeded(2000))]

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
    fn after_any_lost_edges_it_is_right_again_within_two_detents(
        detent_edges in prop::sample::select(&[One, Two, Four][..]),
        garbage in prop::collection::vec((0..2usize, any::<bool>()), 0..40),
        moves in moves(),
        seed: u64,
    ) {
        let mut hand = Hand::new(detent_edges, 0, seed);
        let mut decoder = KnobDecoder::new(detent_edges, hand.closed());
        for (contact, is_closed) in garbage {
            decoder.step(&mut [ContactEdge { at: Duration::ZERO, contact, is_closed }], Moment::ZERO);
        }
        (0..2).for_each(|_| _ = hand.make(Move::Turn(true)));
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
    assert_eq!((detents, decoder.deadline()), ([vec![], vec![], vec![], vec![Clockwise]], None));
}

#[test]
fn a_line_that_oscillates_is_noticed() {
    let mut decoder = KnobDecoder::new(Four, [false; 2]);
    for n in 0..100_000 {
        let at = Duration::from_micros(20 * n);
        assert_eq!(
            decoder.step(
                &mut [ContactEdge { at, contact: 0, is_closed: n % 2 == 0 }],
                Moment::from_origin(at)
            ),
            []
        );
    }
    assert!(decoder.chatters());
}
