//! Which of the alerts that are up is seen, and when the pages are.

mod state;

use std::cmp::Reverse;
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use state::State;

use crate::file::Pages;
use crate::value::{Reading, Readings};

/// An alert's turn is as long as a page's, up to this.
const MAX_ALERT_TURN: Duration = Duration::from_secs(10);
/// The pages have their turn until one of them has had its own, up to this.
const MAX_PAGES_TURN: Duration = Duration::from_secs(30);

/// An alert that is to be on the panel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shown {
    /// Its place in the file.
    pub alert: usize,
    pub priority: i32,
    pub text: String,
    /// It has not been on the panel since it was raised, so it may wake that.
    pub is_new: bool,
}

#[derive(Clone, Default)]
struct Entry {
    state: State,
    /// What it says, while it is up.
    text: String,
    was_posted: bool,
    snoozed_until: Option<Moment>,
    /// It is up, and not aside.
    is_waiting: bool,
    last_turn: Option<Moment>,
}

pub struct Alerts {
    entries: Vec<Entry>,
    /// The alert that is seen, or `None` for the pages.
    showing: Option<usize>,
    /// `None` once the turn is over.
    turn_ends: Option<Moment>,
    last_pages_turn: Option<Moment>,
}

impl Alerts {
    pub fn new(pages: &Pages) -> Self {
        Self {
            entries: vec![Entry::default(); pages.alerts.len()],
            showing: None,
            turn_ends: None,
            last_pages_turn: None,
        }
    }

    /// For an edited file: an alert on the same value goes on as it was, until its next reading.
    pub(crate) fn carried_over(self, old: &Pages, new: &Pages) -> Self {
        let mut alerts = Self::new(new);
        let mut left: Vec<_> = old.alerts.iter().zip(self.entries).collect();
        let mut without: Vec<usize> = (0..new.alerts.len()).collect();
        // Those with the very same condition find each other first.
        for must_match_exactly in [true, false] {
            without.retain(|at| {
                let alert = &new.alerts[*at];
                let found = left.iter().position(|(before, _)| {
                    old.values[before.value].name == new.values[alert.value].name
                        && if must_match_exactly {
                            before.condition == alert.condition
                        } else {
                            before.needs_number() && alert.needs_number()
                        }
                });
                found.map(|found| alerts.entries[*at] = left.remove(found).1).is_none()
            });
        }
        alerts
    }

    /// Returns when something may change by itself.
    pub fn update(&mut self, pages: &Pages, readings: &Readings, now: Moment) -> Option<Moment> {
        let (mut next, mut newly_waiting) = (None, Vec::new());
        for (at, (entry, alert)) in self.entries.iter_mut().zip(&pages.alerts).enumerate() {
            let reading = &readings.latest[alert.value];
            let change = entry.state.update(alert, reading, now);
            if !entry.state.is_up {
                (entry.was_posted, entry.snoozed_until) = (false, None);
            } else if *reading != Reading::Awaited {
                entry.text = alert.words(&pages.values[alert.value].name, readings);
            }
            entry.snoozed_until.take_if(|until| *until <= now);
            let is_waiting = entry.state.is_up && entry.snoozed_until.is_none();
            newly_waiting.extend((is_waiting && !entry.is_waiting).then_some(at));
            entry.is_waiting = is_waiting;
            next = earliest([next, change, entry.snoozed_until]);
        }
        earliest([next, self.assign_turn(pages, &newly_waiting, now)])
    }

    /// Returns when the turn ends, if anything else is waiting for it.
    fn assign_turn(
        &mut self,
        pages: &Pages,
        newly_waiting: &[usize],
        now: Moment,
    ) -> Option<Moment> {
        match self.showing {
            Some(at) => self.entries[at].last_turn = Some(now),
            None => self.last_pages_turn = Some(now),
        }
        let priority = |who: &Option<usize>| who.map_or(0, |at| pages.alerts[at].priority);
        let waiting = (0..self.entries.len()).filter(|at| self.entries[*at].is_waiting);
        // An alert that stays up hides all that is below it.
        let staying = waiting.clone().filter(|at| !pages.alerts[*at].takes_turns);
        let floor = staying.map(|at| priority(&Some(at))).max().unwrap_or(0);
        let all = waiting.map(Some).chain([None]).filter(|who| priority(who) >= floor);

        let is_over = self.turn_ends.is_none_or(|end| end <= now)
            || all.clone().all(|who| who != self.showing);
        let is_urgent = |who: &Option<usize>| {
            who.is_some_and(|at| newly_waiting.contains(&at))
                && priority(who) > priority(&self.showing)
        };
        let last_turn =
            |who: &Option<usize>| who.map_or(self.last_pages_turn, |at| self.entries[at].last_turn);
        let longest_waiting =
            || all.clone().min_by_key(|who| (last_turn(who), Reverse(priority(who))));
        let urgent = all.clone().filter(is_urgent).min_by_key(|who| Reverse(priority(who)));
        let (next, has_rivals) =
            (urgent.or_else(|| is_over.then(longest_waiting)?), all.clone().count() > 1);
        if let Some(who) = next {
            let length = match who {
                None if !pages.pages.is_empty() => MAX_PAGES_TURN,
                _ => pages.turn.min(MAX_ALERT_TURN),
            };
            (self.showing, self.turn_ends) = (who, Some(now + length));
        }
        self.turn_ends.filter(|_| has_rivals)
    }

    pub(crate) fn covers_pages(&self) -> bool {
        self.showing.is_some()
    }

    pub(crate) fn end_pages_turn(&mut self) {
        self.turn_ends.take_if(|_| self.showing.is_none());
    }

    /// The one that is seen comes first. Those of a lower priority lie under it.
    pub fn shown(&self, pages: &Pages) -> Vec<Shown> {
        let Some(top) = self.showing else { return Vec::new() };
        let priority = |at: usize| pages.alerts[at].priority;
        let under = (0..self.entries.len())
            .filter(|at| self.entries[*at].is_waiting && priority(*at) < priority(top));
        let shown = |alert: usize| Shown {
            alert,
            priority: priority(alert),
            text: self.entries[alert].text.clone(),
            is_new: !self.entries[alert].was_posted,
        };
        [top].into_iter().chain(under).map(shown).collect()
    }

    pub fn mark_posted(&mut self, alert: usize) {
        self.entries[alert].was_posted = true;
    }

    /// All that are up. One that is raised later is seen at once.
    pub fn snooze(&mut self, until: Moment) {
        let up = self.entries.iter_mut().filter(|entry| entry.state.is_up);
        up.for_each(|entry| entry.snoozed_until = Some(until));
    }

    /// Those that are aside already.
    pub fn extend_snooze(&mut self, until: Moment) {
        self.entries
            .iter_mut()
            .filter_map(|entry| entry.snoozed_until.as_mut())
            .for_each(|own| *own = until);
    }
}
