//! Decides which of the raised alerts is visible, and when the pages get a turn.

mod state;

use std::cmp::Reverse;
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use state::State;

use crate::file::Pages;
use crate::value::{Reading, Readings};

/// The longest that an alert stays visible while another alert or the pages wait to be shown. Below
/// this limit, it stays for the file's default time per page.
const MAX_ALERT_TURN: Duration = Duration::from_secs(10);
/// The longest that the pages stay visible while an alert waits to be shown. They give way sooner
/// if a page's display time ends.
const MAX_PAGES_TURN: Duration = Duration::from_secs(30);

/// An alert that should be posted on the panel as a notice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shown {
    /// The alert's index in `Pages::alerts`.
    pub alert: usize,
    /// The priority of the notice, from 1. A higher one lies on top.
    pub priority: i32,
    pub text: String,
    /// True if the alert has not been posted since it was raised, so it may wake the panel.
    pub is_new: bool,
}

/// The run-time state of one alert.
#[derive(Clone, Default)]
struct Entry {
    state: State,
    /// The alert's message, which is valid while the alert is raised.
    text: String,
    /// True if the alert has been posted on the panel since it was raised.
    was_posted: bool,
    /// The time until which a key press has hidden the alert, or `None` if it is not hidden.
    snoozed_until: Option<Moment>,
    /// True if the alert is raised and not hidden by a key press, so it is one of those that are
    /// shown in rotation. It stays true while the alert is visible.
    is_waiting: bool,
    /// When the alert was last the visible one, or `None` if it has never been.
    last_turn: Option<Moment>,
}

/// The state of all alerts, and the rotation between them and the pages.
pub struct Alerts {
    /// The state of each alert, indexed like `Pages::alerts`.
    entries: Vec<Entry>,
    /// The index of the visible alert, or `None` if the pages are visible.
    showing: Option<usize>,
    /// When the visible alert, or the pages, must give way to whatever is waiting to be shown.
    /// `None` means at once.
    turn_ends: Option<Moment>,
    /// When the pages were last visible.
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

    /// Returns the alerts for a reloaded file. An alert on the same value with the same condition,
    /// or with other numeric bounds, keeps its state until its next reading. The state of any other
    /// old alert is dropped.
    pub(crate) fn carried_over(self, old: &Pages, new: &Pages) -> Self {
        let mut alerts = Self::new(new);
        let mut left: Vec<_> = old.alerts.iter().zip(self.entries).collect();
        let mut without: Vec<usize> = (0..new.alerts.len()).collect();
        // Match alerts with identical conditions first.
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

    /// Raises and ends alerts according to `readings`, and chooses the visible one. Returns when
    /// something may next change without a new reading, or `None` if nothing will.
    pub fn update(&mut self, pages: &Pages, readings: &Readings, now: Moment) -> Option<Moment> {
        let mut next = None;
        let mut newly_waiting = Vec::new();
        for (at, (entry, alert)) in self.entries.iter_mut().zip(&pages.alerts).enumerate() {
            let reading = &readings.latest[alert.value];
            let change = entry.state.update(alert, reading, now);
            if !entry.state.is_up {
                (entry.was_posted, entry.snoozed_until) = (false, None);
            } else if *reading != Reading::Awaited {
                entry.text = alert.words(&pages.values[alert.value].name, readings);
            }
            if entry.snoozed_until.is_some_and(|until| until <= now) {
                entry.snoozed_until = None;
            }
            let is_waiting = entry.state.is_up && entry.snoozed_until.is_none();
            if is_waiting && !entry.is_waiting {
                newly_waiting.push(at);
            }
            entry.is_waiting = is_waiting;
            next = earliest([next, change, entry.snoozed_until]);
        }
        earliest([next, self.assign_turn(pages, &newly_waiting, now)])
    }

    /// Chooses whether the pages or an alert is visible, and stores that in `showing`.
    /// `newly_waiting` holds the indices of the alerts that have just been raised or unhidden,
    /// which interrupt anything of lower priority. Returns when to choose again, or `None` if
    /// nothing else is waiting to be shown.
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
        // An alert that does not take turns hides everything of lower priority.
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

    /// Returns true if an alert is visible instead of the pages.
    pub(crate) fn covers_pages(&self) -> bool {
        self.showing.is_some()
    }

    /// Lets a waiting alert replace the pages at the next `update`. Does nothing if an alert is
    /// visible.
    pub(crate) fn end_pages_turn(&mut self) {
        if self.showing.is_none() {
            self.turn_ends = None;
        }
    }

    /// Returns the alerts to post: the visible one first, then those of lower priority that lie
    /// under it. The list is empty while the pages are visible.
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

    /// Records that the alert at this index has been posted, so it no longer counts as new.
    pub fn mark_posted(&mut self, alert: usize) {
        self.entries[alert].was_posted = true;
    }

    /// Hides all raised alerts until `until`. An alert that is raised later still shows at once.
    pub fn snooze(&mut self, until: Moment) {
        let up = self.entries.iter_mut().filter(|entry| entry.state.is_up);
        for entry in up {
            entry.snoozed_until = Some(until);
        }
    }

    /// Keeps the alerts that are already hidden out of sight until `until`.
    pub fn extend_snooze(&mut self, until: Moment) {
        for snoozed_until in
            self.entries.iter_mut().filter_map(|entry| entry.snoozed_until.as_mut())
        {
            *snoozed_until = until;
        }
    }
}
