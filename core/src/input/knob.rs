//! Decodes the edges of a rotary knob's two quadrature contacts into detents. This module does no
//! I/O.
//!
//! Each edge is a quarter of a cycle in one direction or the other, so a bounce, or a nudge that
//! falls back, adds up to zero. The sum is evaluated and reset whenever the contacts are in a
//! detent's resting state, so a lost edge affects only its own detent.

use std::time::Duration;

use crate::clock::Moment;
use crate::input::keys::{ChatterCounter, Meaning};

/// The debounce time for a knob with one edge per detent (click), on which only timing
/// distinguishes a bounce from a turn back. Contacts bounce for 2 ms.
const SETTLE_TIME: Duration = Duration::from_millis(3);
/// The most edges that a knob may make within 3 s before it is reported as faulty and ignored for a
/// while. A hundred detents a second make this many only if each edge bounces 25 times.
const MAX_EDGES: usize = 60_000;

/// The number of edges that a knob's two contacts make between one detent (click) and the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DetentEdges {
    /// The knob has a detent at every state of the contacts.
    One = 1,
    /// The knob has a detent wherever the contacts are both open or both closed.
    Two = 2,
    /// The knob has a detent only where both contacts are open.
    Four = 4,
}

/// An edge on one of a knob's two contacts, as the kernel reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContactEdge {
    /// The kernel's timestamp. It is not a `Moment`, because the kernel may use another clock for
    /// it; it is only ever compared with the timestamps of other edges.
    pub at: Duration,
    /// The index of the contact, 0 or 1. Contact 0 is the one that a clockwise turn closes first.
    pub contact: usize,
    /// Whether the contact is closed after the edge.
    pub is_closed: bool,
}

/// An edge that is held back because it may still turn out to be a bounce.
#[derive(Clone, Copy)]
struct PendingEdge {
    edge: ContactEdge,
    /// The time at which the edge is accepted if no other has followed it.
    settles_at: Moment,
}

/// The state machine that turns the edges of one knob into clockwise and counterclockwise detents
/// (clicks).
pub struct KnobDecoder {
    detent_edges: DetentEdges,
    /// Whether each contact is closed, according to the edges that have been accepted.
    closed: [bool; 2],
    /// The net number of edges since the last detent (click). Clockwise is positive.
    moved: i8,
    /// The latest edge, while it is being debounced. Only `DetentEdges::One` uses this.
    pending: Option<PendingEdge>,
    /// The number of recent raw edges.
    edges: ChatterCounter,
}

impl KnobDecoder {
    /// Creates a decoder. `closed` is whether each of the two contacts is closed at present.
    pub fn new(detent_edges: DetentEdges, closed: [bool; 2]) -> Self {
        Self { detent_edges, closed, moved: 0, pending: None, edges: ChatterCounter::default() }
    }

    /// Processes new edges, and returns `Clockwise` or `Counterclockwise` for each detent that has
    /// been completed.
    ///
    /// `edges` must hold all the queued edges of both contacts. They may be in any order, and are
    /// sorted in place by timestamp.
    pub fn step(&mut self, edges: &mut [ContactEdge], now: Moment) -> Vec<Meaning> {
        self.edges.add(edges.len(), now);
        edges.sort_by_key(|edge| edge.at);
        let mut detents = Vec::new();
        for edge in edges.iter().copied() {
            if let Some(settled) = self.debounce(edge, now)
                && let Some(detent) = self.apply_edge(settled)
            {
                detents.push(detent);
            }
        }
        if let Some(pending) = self.pending
            && pending.settles_at <= now
        {
            self.pending = None;
            if let Some(detent) = self.apply_edge(pending.edge) {
                detents.push(detent);
            }
        }
        detents
    }

    /// Returns the time at which `step` must be called even if no edge arrives, or `None` if there
    /// is no need.
    pub fn deadline(&self) -> Option<Moment> {
        self.pending.map(|pending| pending.settles_at)
    }

    /// Returns true if the contacts have made more than `MAX_EDGES` edges within 3 s, which no hand
    /// could cause.
    pub fn is_chattering(&self) -> bool {
        self.edges.count > MAX_EDGES
    }

    /// Takes a new edge, and returns the edge that can now be accepted, if any.
    ///
    /// With one edge per detent, the new edge is held back, and the previous one is returned unless
    /// it was a bounce. Other knobs need no debouncing, so the new edge is returned at once.
    fn debounce(&mut self, edge: ContactEdge, now: Moment) -> Option<ContactEdge> {
        if self.detent_edges != DetentEdges::One {
            return Some(edge);
        }
        let pending = PendingEdge { edge, settles_at: now + SETTLE_TIME };
        let previous = self.pending.replace(pending)?.edge;
        let was_bounce = previous.contact == edge.contact && edge.at < previous.at + SETTLE_TIME;
        if was_bounce { None } else { Some(previous) }
    }

    /// Updates the knob's position for an accepted edge. Returns the direction of the turn if the
    /// edge completes a detent (click), and otherwise `None`.
    fn apply_edge(&mut self, edge: ContactEdge) -> Option<Meaning> {
        // The kernel reads the level some time after the edge, so it can report a level twice.
        if self.closed[edge.contact] == edge.is_closed {
            return None;
        }
        self.closed[edge.contact] = edge.is_closed;

        // In a clockwise turn, contact 0 changes to differ from contact 1, which then follows it.
        let contacts_match = self.closed[0] == self.closed[1];
        let is_clockwise = contacts_match == (edge.contact == 1);
        self.moved += if is_clockwise { 1 } else { -1 };

        let is_in_detent = match self.detent_edges {
            DetentEdges::Four => self.closed == [false, false],
            DetentEdges::Two => contacts_match,
            DetentEdges::One => true,
        };
        if !is_in_detent {
            return None;
        }
        let moved = std::mem::take(&mut self.moved);
        // The movement is a fraction of a detent only if the knob was first seen between two
        // detents. It counts if it is more than half.
        if 2 * moved.abs() <= self.detent_edges as i8 {
            return None;
        }
        Some(if moved > 0 { Meaning::Clockwise } else { Meaning::Counterclockwise })
    }
}
