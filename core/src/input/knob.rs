//! From the edges of a rotary knob's two contacts to detents. Nothing here does I/O.
//!
//! Each edge is a quarter of a cycle one way or the other, so a bounce or a nudge adds up to nothing.
//! The sum counts when the contacts are as they rest in a detent, and starts anew there, so a lost
//! edge costs no more than its own detent.

use std::time::Duration;

use crate::clock::Moment;
use crate::input::keys::{Meaning, ChatterCounter};

/// With one edge to a detent, only time tells a bounce from a turn back. Contacts bounce for 2 ms.
const SETTLE_TIME: Duration = Duration::from_millis(3);
/// In 3 s. A hundred detents a second make this many only if each edge bounces 25 times.
const MAX_EDGES: usize = 60_000;

/// How many edges a knob makes from one detent to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DetentEdges {
    One = 1,
    Two = 2,
    Four = 4,
}

/// What the kernel tells of a contact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContactEdge {
    /// The kernel's timestamp. It is not a `Moment`, because the kernel may use another clock for
    /// it; it is only ever compared with the timestamps of other edges.
    pub at: Duration,
    /// 0 is the one that a clockwise turn closes first.
    pub contact: usize,
    pub is_closed: bool,
}

pub struct KnobDecoder {
    detent_edges: DetentEdges,
    closed: [bool; 2],
    /// Edges clockwise since the last detent.
    moved: i8,
    /// An edge that may yet bounce back, and when it has not.
    unsettled: Option<(ContactEdge, Moment)>,
    edges: ChatterCounter,
}

impl KnobDecoder {
    pub fn new(detent_edges: DetentEdges, closed: [bool; 2]) -> Self {
        Self { detent_edges, closed, moved: 0, unsettled: None, edges: ChatterCounter::default() }
    }

    /// Takes all the edges that are waiting, in any order, and gives the detents that are complete.
    pub fn step(&mut self, edges: &mut [ContactEdge], now: Moment) -> Vec<Meaning> {
        self.edges.add(edges.len(), now);
        edges.sort_by_key(|edge| edge.at);
        let mut detents = Vec::new();
        for edge in edges.iter().copied() {
            let settled = match self.detent_edges {
                DetentEdges::One => {
                    let last = self.unsettled.replace((edge, now + SETTLE_TIME)).map(|(last, _)| last);
                    last.filter(|last| last.contact != edge.contact || edge.at >= last.at + SETTLE_TIME)
                }
                _ => Some(edge),
            };
            detents.extend(settled.and_then(|edge| self.follow(edge)));
        }
        let settled = self.unsettled.take_if(|(_, due)| *due <= now);
        detents.extend(settled.and_then(|(edge, _)| self.follow(edge)));
        detents
    }

    /// When `step` has something to do without an edge.
    pub fn deadline(&self) -> Option<Moment> {
        self.unsettled.map(|(_, due)| due)
    }

    pub fn chatters(&self) -> bool {
        self.edges.count > MAX_EDGES
    }

    fn follow(&mut self, ContactEdge { contact, is_closed, .. }: ContactEdge) -> Option<Meaning> {
        // The kernel reads the level some time after the edge, so it can give the same one twice.
        if std::mem::replace(&mut self.closed[contact], is_closed) == is_closed {
            return None;
        }
        // Clockwise, the first contact moves away from the second, which then follows it.
        let are_alike = self.closed[0] == self.closed[1];
        self.moved += if are_alike == (contact == 1) { 1 } else { -1 };
        let is_in_a_detent = match self.detent_edges {
            DetentEdges::Four => self.closed == [false, false],
            DetentEdges::Two => are_alike,
            DetentEdges::One => true,
        };
        let moved = is_in_a_detent.then(|| std::mem::take(&mut self.moved))?;
        // It has moved by less than a detent only if it was found between two.
        (2 * moved.abs() > self.detent_edges as i8).then_some(if moved > 0 {
            Meaning::Clockwise
        } else {
            Meaning::Counterclockwise
        })
    }
}
