//! Chooses the page to show, lists the values that it needs, and keeps its picture up to date.

use std::path::Path;
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::Meaning;
use paneld_core::picture::{Picture, Size};

use crate::alerts::Alerts;
use crate::content::{Content, fill};
use crate::file::{Page, Pages};
use crate::painter::Painter;
use crate::value::{Reading, Readings};

/// How long a new page waits for its first readings and pictures, to avoid flashing placeholders.
pub const FIRST_DRAW_TIMEOUT: Duration = Duration::from_millis(150);
/// The minimum time that a page shows after an alert has uncovered it, unless the page's own
/// display time is shorter.
const MIN_TURN_AFTER_ALERT: Duration = Duration::from_secs(3);
/// An index that selects the last screen of a page, however many it has. A page that is too long
/// for the panel is split into several screens.
const LAST_SCREEN: usize = usize::MAX;

/// The clock that times pages. It stops while an alert covers them, so that no page uses up its
/// display time unseen.
#[derive(Default)]
struct PageClock {
    /// When the clock stopped, or `None` while it runs.
    stopped_at: Option<Moment>,
    /// The total length of all completed stops.
    behind: Duration,
}

impl PageClock {
    /// Returns the time that this clock shows at `now`: the time since `Moment::ZERO`, less all
    /// stops.
    fn time(&self, now: Moment) -> Duration {
        self.stopped_at.unwrap_or(now).saturating_sub(self.behind).since_origin()
    }

    /// Returns the moment at which this clock will show `time`, or `None` while it is stopped.
    fn when(&self, time: Duration) -> Option<Moment> {
        self.stopped_at.is_none().then_some(Moment::from_origin(time + self.behind))
    }
}

/// The state machine that rotates through the pages and their alerts, and draws the current page.
pub struct Pager {
    pub pages: Pages,
    pub alerts: Alerts,
    pub painter: Painter,
    /// The indices of the values that are read whichever page shows.
    watched: Vec<usize>,
    /// The index of the current page.
    page: usize,
    /// True if no page has anything to show.
    is_blank: bool,
    /// The index of the current screen. A page that is too long for the panel has several.
    screen: usize,
    /// The number of screens of the current page.
    screens: usize,
    /// True if the last page turn went to the next page, and false if to the previous one. Pages
    /// that prove empty are skipped in this direction.
    is_forward: bool,
    clock: PageClock,
    /// The time on `clock`, which stops during alerts, at which the next screen or page is due,
    /// unless `scroll_ends` is later.
    turn_ends: Duration,
    /// The time on `clock`, which stops during alerts, by which all scrolling rows have been shown
    /// in full.
    scroll_ends: Duration,
    /// The deadline until which drawing waits for the current page's first readings.
    waits_until: Moment,
    /// The rows that the painter last drew, or `None` if it must draw again.
    drawn: Option<Vec<Content>>,
}

/// Returns the indices of the values that must be read whichever page shows: those of alerts,
/// graphs and `when` conditions, and the long-running (`follow`) commands in use.
fn watched(pages: &Pages) -> Vec<usize> {
    let is_followed = |value: &usize| pages.values[*value].is_followed();
    let conditions = pages.pages.iter().filter_map(|page| page.when);
    let all = pages.alert_values().chain(pages.graph_values()).chain(conditions);
    all.chain(pages.used_values().into_iter().filter(is_followed)).collect()
}

impl Pager {
    /// Returns a pager that starts to show the first page at `now`.
    pub fn new(pages: Pages, painter: Painter, now: Moment) -> Self {
        let mut pager = Self {
            alerts: Alerts::new(&pages),
            watched: watched(&pages),
            pages,
            painter,
            page: 0,
            is_blank: false,
            screen: 0,
            screens: 1,
            is_forward: true,
            clock: PageClock::default(),
            turn_ends: Duration::ZERO,
            scroll_ends: Duration::ZERO,
            waits_until: now,
            drawn: None,
        };
        pager.begin_turn(now);
        pager
    }

    /// Switches to a reloaded file. The page with the current page's name stays on show, and alerts
    /// keep their state.
    pub fn with_pages(self, pages: Pages, now: Moment) -> Self {
        let is_same = |page: &Page| self.page().is_some_and(|old| old.name == page.name);
        let page = pages.pages.iter().position(is_same).unwrap_or(0);
        let alerts = self.alerts.carried_over(&self.pages, &pages);
        let mut pager =
            Self { page, alerts, clock: self.clock, ..Self::new(pages, self.painter, now) };
        pager.painter.reset_style();
        pager.begin_turn(now);
        pager
    }

    /// Forces a full redraw, for when the panel's size or theme or a picture file has changed.
    pub fn force_redraw(&mut self) {
        self.painter.invalidate();
        self.drawn = None;
    }

    /// Returns the current page, or `None` if no page has anything to show.
    pub fn page(&self) -> Option<&Page> {
        self.pages.pages.get(self.page).filter(|_| !self.is_blank)
    }

    /// Handles a key press: hides the raised alerts, turns the page if `meaning` is a direction,
    /// and keeps the resulting page for the file's `hold_seconds`, or its own display time if that
    /// is longer.
    pub fn press(&mut self, meaning: Option<Meaning>, readings: &Readings, now: Moment) {
        use Meaning::{Back, Clockwise, Counterclockwise, Down, Left, Next, Right, Select, Up};
        self.alerts.snooze(now + self.pages.hold);
        match meaning {
            Some(Next | Right | Down | Clockwise) => self.turn(true, readings, now),
            Some(Back | Left | Up | Counterclockwise) => self.turn(false, readings, now),
            Some(Select) | None => {}
        }
        self.turn_ends = self.clock.time(now) + self.pages.hold.max(self.turn_length());
    }

    /// Returns how long the current page shows, or the file's default if there is no page.
    fn turn_length(&self) -> Duration {
        self.page().map_or(self.pages.turn, |page| page.turn)
    }

    /// Restarts the display time of the current screen and the wait for its first readings, and
    /// schedules a redraw.
    fn begin_turn(&mut self, now: Moment) {
        self.turn_ends = self.clock.time(now) + self.turn_length();
        (self.scroll_ends, self.waits_until, self.drawn) =
            (Duration::ZERO, now + FIRST_DRAW_TIMEOUT, None);
    }

    /// Moves to the next (`is_forward`) or previous screen of a page that is too long for the
    /// panel, or to another page if this one has no more.
    fn turn(&mut self, is_forward: bool, readings: &Readings, now: Moment) {
        self.is_forward = is_forward;
        if is_forward && self.screen.saturating_add(1) < self.screens {
            self.screen += 1;
        } else if !is_forward && self.screen > 0 {
            self.screen -= 1;
        } else {
            self.advance_page(readings);
        }
        self.begin_turn(now);
    }

    /// Returns the indices of all pages in the given direction, starting beside the current page
    /// and ending with it.
    fn others(&self, is_forward: bool) -> impl Iterator<Item = usize> + use<> {
        let page = self.page;
        let count = self.pages.pages.len();
        (1..=count)
            .map(move |step| if is_forward { page + step } else { page + count - step } % count)
    }

    /// Moves in the direction of the last turn to the next page that has anything to show, or goes
    /// blank if there is none.
    fn advance_page(&mut self, readings: &Readings) {
        let next = self.others(self.is_forward).find(|at| self.pages.pages[*at].shows(readings));
        if next != Some(self.page) {
            self.painter.stop_scrolling();
        }
        (self.page, self.is_blank) = (next.unwrap_or(self.page), next.is_none());
        (self.screen, self.screens) = (if self.is_forward { 0 } else { LAST_SCREEN }, 1);
        self.painter.reset_style();
    }

    /// Returns when the page next turns by itself, or `None` while an alert covers it.
    fn turn_at(&self) -> Option<Moment> {
        self.clock.when(self.turn_ends.max(self.scroll_ends))
    }

    /// Turns to the page that should show now, and returns true if it turned. The caller must then
    /// read the newly needed values and call this again.
    pub fn turn_if_due(&mut self, readings: &Readings, now: Moment) -> bool {
        if self.turn_at().is_some_and(|at| at <= now) {
            self.turn(true, readings, now);
            self.alerts.end_pages_turn();
            return true;
        }
        let is_undecided = |page: &Page| {
            now < self.waits_until
                && page.when.is_some_and(|when| readings.latest[when] == Reading::Awaited)
        };
        let must_advance = match self.page() {
            Some(page) => !page.shows(readings) && !is_undecided(page),
            None => self.pages.pages.iter().any(|page| page.shows(readings)),
        };
        if must_advance {
            self.is_forward |= now >= self.waits_until;
            self.advance_page(readings);
            self.begin_turn(now);
        }
        must_advance
    }

    /// Returns the other pages that the next automatic turn will skip or show, each with the time
    /// of that turn. Yields nothing while an alert covers the pages, or the current page has more
    /// screens to show.
    pub fn coming<'a>(
        &'a self,
        readings: &'a Readings,
    ) -> impl Iterator<Item = (&'a Page, Moment)> {
        let at = self.turn_at().filter(|_| self.screen.saturating_add(1) >= self.screens);
        let pages = self
            .others(true)
            .filter(|at| self.is_blank || *at != self.page)
            .map(|at| &self.pages.pages[at]);
        // Include pages that would be skipped, since their absent values may have appeared by now.
        let pages = pages.filter(|page| page.is_wanted(readings));
        let mut has_found = false;
        let pages = pages.take_while(move |page| {
            !has_found && {
                has_found = page.shows(readings);
                true
            }
        });
        pages.filter_map(move |page| Some((page, at?)))
    }

    /// Returns the index of each value to read, with the moment by which it is needed.
    /// `Moment::ZERO` means at once.
    pub fn wanted(&self, readings: &Readings) -> Vec<(usize, Moment)> {
        let showing =
            self.page().filter(|page| page.is_wanted(readings)).into_iter().flat_map(Page::values);
        let at_once =
            self.watched.iter().copied().chain(showing).map(|value| (value, Moment::ZERO));
        let coming = self
            .coming(readings)
            .flat_map(|(page, at)| page.values().map(move |value| (value, at)));
        at_once.chain(coming).collect()
    }

    /// Updates the alerts, and stops the timing of the pages while one covers them. Returns when
    /// the alerts may next change without a new reading, or `None` if they will not.
    pub fn update_alerts(&mut self, readings: &Readings, now: Moment) -> Option<Moment> {
        let next = self.alerts.update(&self.pages, readings, now);
        if self.alerts.covers_pages() {
            self.clock.stopped_at.get_or_insert(now);
        } else if let Some(stopped_at) = self.clock.stopped_at.take() {
            self.clock.behind += now.saturating_duration_since(stopped_at);
            let least = MIN_TURN_AFTER_ALERT.min(self.turn_length());
            self.turn_ends = self.turn_ends.max(self.clock.time(now) + least);
        }
        next
    }

    /// Brings the painter's picture up to date. Returns whether it changed, and when to call again,
    /// which is `None` while an alert covers the pages. The `picture` callback loads a picture file
    /// at a given size.
    pub fn draw(
        &mut self,
        readings: &Readings,
        now: Moment,
        picture: impl FnMut(&Path, Size) -> Result<Picture, String>,
    ) -> (bool, Option<Moment>) {
        let is_awaited = |value: usize| readings.latest[value] == Reading::Awaited;
        if now < self.waits_until
            && self.page().is_some_and(|page| page.values().chain(page.when).any(is_awaited))
        {
            return (false, Some(self.waits_until));
        }
        let has_moved = self.painter.scroll_to(self.clock.time(now));
        let rows = self.page().map(|page| fill(page, readings)).unwrap_or_default();
        let is_new = self.drawn.as_ref() != Some(&rows);
        if is_new {
            self.screens = self.painter.draw(&rows, self.screen, picture);
            (self.screen, self.drawn) = (self.screen.min(self.screens - 1), Some(rows));
        }
        // Text that starts scrolling after the turn's regular end does not extend the turn, or it
        // might never end.
        self.scroll_ends = self.scroll_ends.max(self.painter.fully_shown_at(self.turn_ends));
        let next_step = self.painter.next_step().and_then(|time| self.clock.when(time));
        (is_new || has_moved, earliest([next_step, self.turn_at()]))
    }
}
