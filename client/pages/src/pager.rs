//! Which page is showing, which values that takes, and keeping its picture up to date.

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

/// How long a page waits for its first readings and its pictures, rather than flash their placeholders.
pub const FIRST_DRAW_TIMEOUT: Duration = Duration::from_millis(150);
/// The least that a page is seen for when an alert has uncovered it, unless its turn is shorter.
const MIN_TURN_AFTER_ALERT: Duration = Duration::from_secs(3);
/// The last screen of a page, however many it has.
const LAST_SCREEN: usize = usize::MAX;

/// It stands still while an alert covers the pages, so that no page has its turn unseen.
#[derive(Default)]
struct PageClock {
    stopped_at: Option<Moment>,
    behind: Duration,
}

impl PageClock {
    fn time(&self, now: Moment) -> Duration {
        self.stopped_at.unwrap_or(now).saturating_sub(self.behind).since_origin()
    }

    /// When it will show this time, if it is running.
    fn when(&self, time: Duration) -> Option<Moment> {
        self.stopped_at.is_none().then_some(Moment::from_origin(time + self.behind))
    }
}

pub struct Pager {
    pub pages: Pages,
    pub alerts: Alerts,
    pub painter: Painter,
    /// The values that are read whichever page shows.
    watched: Vec<usize>,
    page: usize,
    /// No page has anything to show.
    is_blank: bool,
    /// A page that is too long for the panel has several.
    screen: usize,
    screens: usize,
    /// The way of the last turn, in which pages that turn out to be empty are passed.
    is_forward: bool,
    clock: PageClock,
    /// On that clock. The page stays for the later of the two.
    turn_ends: Duration,
    scroll_ends: Duration,
    waits_until: Moment,
    /// What the painter has drawn, unless it has to draw anew.
    drawn: Option<Vec<Content>>,
}

fn watched(pages: &Pages) -> Vec<usize> {
    let is_followed = |value: &usize| pages.values[*value].is_followed();
    let conditions = pages.pages.iter().filter_map(|page| page.when);
    let all = pages.alert_values().chain(pages.graph_values()).chain(conditions);
    all.chain(pages.used_values().into_iter().filter(is_followed)).collect()
}

impl Pager {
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

    /// For an edited file. The page of the same name stays, and so do the alerts.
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

    /// For a panel of another size or theme, or a picture that has changed.
    pub fn force_redraw(&mut self) {
        self.painter.invalidate();
        self.drawn = None;
    }

    /// The one that is showing.
    pub fn page(&self) -> Option<&Page> {
        self.pages.pages.get(self.page).filter(|_| !self.is_blank)
    }

    /// A key for the pages or for their alerts. It turns them only if it has a `meaning`.
    pub fn press(&mut self, meaning: Option<Meaning>, readings: &Readings, now: Moment) {
        use Meaning::*;
        self.alerts.snooze(now + self.pages.hold);
        match meaning {
            Some(Next | Right | Down | Clockwise) => self.turn(true, readings, now),
            Some(Back | Left | Up | Counterclockwise) => self.turn(false, readings, now),
            Some(Select) | None => {}
        }
        self.turn_ends = self.clock.time(now) + self.pages.hold.max(self.turn_length());
    }

    fn turn_length(&self) -> Duration {
        self.page().map_or(self.pages.turn, |page| page.turn)
    }

    fn begin_turn(&mut self, now: Moment) {
        self.turn_ends = self.clock.time(now) + self.turn_length();
        (self.scroll_ends, self.waits_until, self.drawn) =
            (Duration::ZERO, now + FIRST_DRAW_TIMEOUT, None);
    }

    fn turn(&mut self, is_forward: bool, readings: &Readings, now: Moment) {
        self.is_forward = is_forward;
        match is_forward {
            true if self.screen.saturating_add(1) < self.screens => self.screen += 1,
            false if self.screen > 0 => self.screen -= 1,
            _ => self.advance_page(readings),
        }
        self.begin_turn(now);
    }

    /// All pages, from the one after this to this one itself.
    fn others(&self, is_forward: bool) -> impl Iterator<Item = usize> + use<> {
        let (page, count) = (self.page, self.pages.pages.len());
        (1..=count)
            .map(move |step| if is_forward { page + step } else { page + count - step } % count)
    }

    /// To the next page that has anything to show.
    fn advance_page(&mut self, readings: &Readings) {
        let next = self.others(self.is_forward).find(|at| self.pages.pages[*at].shows(readings));
        if next != Some(self.page) {
            self.painter.stop_scrolling();
        }
        (self.page, self.is_blank) = (next.unwrap_or(self.page), next.is_none());
        (self.screen, self.screens) = (if self.is_forward { 0 } else { LAST_SCREEN }, 1);
        self.painter.reset_style();
    }

    fn turn_at(&self) -> Option<Moment> {
        self.clock.when(self.turn_ends.max(self.scroll_ends))
    }

    /// Turns to the page that should show now. If it tells that it has, other values are wanted, and
    /// once those have been read it has to be asked again.
    pub fn choose(&mut self, readings: &Readings, now: Moment) -> bool {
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

    /// The other pages that the next turn will pass or show, and when that is.
    pub fn coming<'a>(
        &'a self,
        readings: &'a Readings,
    ) -> impl Iterator<Item = (&'a Page, Moment)> {
        let at = self.turn_at().filter(|_| self.screen.saturating_add(1) >= self.screens);
        let pages = self
            .others(true)
            .filter(|at| self.is_blank || *at != self.page)
            .map(|at| &self.pages.pages[at]);
        // One that the machine lacks the values for may have them by now.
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

    /// The values to read, each with the moment by which it is needed.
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

    /// Returns when the alerts may change by themselves.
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

    /// Tells whether the painter has a new picture, and when there is more to do. `picture` gives that
    /// of a file, in a size.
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
        // Words that come after the turn's own end do not lengthen it, or it might never end.
        self.scroll_ends = self.scroll_ends.max(self.painter.fully_shown_at(self.turn_ends));
        let next_step = self.painter.next_step().and_then(|time| self.clock.when(time));
        (is_new || has_moved, earliest([next_step, self.turn_at()]))
    }
}
