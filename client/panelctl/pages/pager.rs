//! Which page is showing, and keeping its picture up to date.

use std::collections::HashSet;
use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::keys::Meaning;
use paneld_core::picture::Picture;
use paneld_linux::clock;
use paneld_pages::file::{Pages, Row};
use paneld_pages::{Content, Painter, Troubles, fill};

use super::pictures::Pictures;
use super::sampler::{Sampler, next_tick};
use crate::cog_handle::CogHandle;
use crate::typesetting::no_glyph_for;
use crate::warn;

/// How long a page waits for values that have never been read, rather than flash their placeholders.
const PATIENCE: Duration = Duration::from_millis(150);
/// The last screen of a page, however many it has.
const LAST: usize = usize::MAX;
/// Values can bring ever new characters, and the log must not fill with them.
const MAX_COMPLAINTS: usize = 100;

pub struct Pager {
    pub pages: Pages,
    pictures: Pictures,
    pub sampler: Sampler,
    painter: Painter,
    page: usize,
    /// A page that is too long for the panel has several.
    screen: usize,
    screens: usize,
    turned_at: Moment,
    /// Whether a key has chosen it.
    is_held: bool,
    /// What the painter has drawn, unless it has to draw anew.
    drawn: Option<Vec<Content>>,
    complaints: HashSet<String>,
}

fn painter_for(cog: &CogHandle) -> Painter {
    Painter::new(cog.size(), cog.theme(), cog.is_inverted())
}

impl Pager {
    pub fn new((pages, pictures): (Pages, Pictures), cog: &CogHandle) -> Self {
        let (sampler, painter) = (Sampler::new(&pages.values), painter_for(cog));
        let mut pager = Self {
            pages,
            pictures,
            sampler,
            painter,
            page: 0,
            screen: 0,
            screens: 1,
            turned_at: clock::now(),
            is_held: false,
            drawn: None,
            complaints: HashSet::new(),
        };
        pager.go_to(0, true);
        pager
    }

    /// For a panel whose size or theme may have changed.
    pub fn fit_to(&mut self, cog: &CogHandle) {
        (self.painter, self.drawn) = (painter_for(cog), None);
    }

    pub fn press(&mut self, key: Meaning) {
        match key {
            Meaning::Next | Meaning::Right | Meaning::Down => self.turn(true),
            Meaning::Back | Meaning::Left | Meaning::Up => self.turn(false),
            Meaning::Select => self.turned_at = clock::now(),
        }
        self.is_held = true;
    }

    fn turn(&mut self, is_forward: bool) {
        (self.turned_at, self.is_held, self.drawn) = (clock::now(), false, None);
        match is_forward {
            true if self.screen + 1 < self.screens => self.screen += 1,
            false if self.screen > 0 => self.screen -= 1,
            true => self.go_to(self.page + 1, true),
            false => self.go_to(self.page + self.pages.pages.len().saturating_sub(1), false),
        }
    }

    /// To this page, or the first beyond it that has anything to show.
    fn go_to(&mut self, first: usize, is_forward: bool) {
        let count = self.pages.pages.len();
        for step in 0..count {
            self.page = if is_forward { first + step } else { first + count - step } % count;
            let page = &self.pages.pages[self.page];
            self.sampler.sample(page.values());
            if !fill(page, &self.sampler.readings).is_empty() {
                break;
            }
        }
        self.screen = if is_forward { 0 } else { LAST };
        self.painter.turn_the_page();
    }

    /// Does what is due. Gives the picture if it is a new one, and when there will be more to do.
    pub fn step(&mut self) -> (Option<&Picture>, Option<Moment>) {
        let now = clock::now();
        if self.turn_at().is_some_and(|at| at <= now) {
            self.turn(true);
        }
        let Some(page) = self.pages.pages.get(self.page) else { return (None, None) };
        let graphs = self.pages.pages.iter().flat_map(|page| &page.rows);
        let graphs = graphs
            .filter_map(|row| if let Row::Graph(span) = row { Some(span.value) } else { None });
        let next_reading = self.sampler.sample(page.values().chain(graphs));
        if self.sampler.first_answers_due(page.values()).is_some()
            && now < self.turned_at + PATIENCE
        {
            return (None, Some(self.turned_at + PATIENCE));
        }
        let next_second =
            page.rows.iter().any(Row::tells_the_time).then(|| next_tick(Duration::from_secs(1)));
        let rows = fill(page, &self.sampler.readings);
        let is_new = self.drawn.as_ref() != Some(&rows);
        if is_new {
            self.draw(rows);
        }
        (
            is_new.then(|| self.painter.picture()),
            earliest([next_reading, next_second, self.turn_at()]),
        )
    }

    fn draw(&mut self, rows: Vec<Content>) {
        let (pictures, theme) = (&mut self.pictures, self.painter.theme());
        self.screens =
            self.painter.draw(&rows, self.screen, |path, size| pictures.get(path, size, theme));
        (self.screen, self.drawn) = (self.screen.min(self.screens - 1), Some(rows));
        let Troubles { rows, missing } = std::mem::take(&mut self.painter.troubles);
        for why in rows.into_iter().chain(no_glyph_for(&missing)) {
            let complaint = format!("the page {:?}: {why}", self.pages.pages[self.page].name);
            if self.complaints.len() < MAX_COMPLAINTS && self.complaints.insert(complaint.clone()) {
                warn(complaint);
            }
        }
    }

    /// Waits until a value has been read or a picture drawn. It may be cancelled.
    pub async fn receive(&mut self) {
        tokio::select! {
            () = self.sampler.receive() => {}
            () = self.pictures.ready.notified() => {
                self.painter.forget_what_is_drawn();
                self.drawn = None;
            }
        }
    }

    fn turn_at(&self) -> Option<Moment> {
        let page = self.pages.pages.get(self.page)?;
        // One that has turned out to be empty gives way at once.
        let is_empty = self.pages.pages.len() > 1 && self.drawn.as_ref().is_some_and(Vec::is_empty);
        let stays = if is_empty {
            PATIENCE * 4
        } else if self.is_held {
            self.pages.hold.max(page.turn)
        } else {
            page.turn
        };
        Some(self.turned_at + stays)
    }
}
