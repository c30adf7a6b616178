//! The pages on a panel: what they need read, drawn and posted at each waking.

use std::time::Duration;

use paneld_client::{Change, DetailedKey, State};
use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::{Action, PRESENCE};
use paneld_linux::clock;
use paneld_pages::file::{Page, Pages};
use paneld_pages::value::Reading;
use paneld_pages::{Pager, Painter, Troubles};
use tokio::time::sleep;

use super::actions::{Actions, Ended};
use super::complaints::Complaints;
use super::notices::Notices;
use super::pictures::Pictures;
use super::values::{Sampler, next_tick};
use crate::shared::keys::{action_of, actionable_meaning};
use crate::shared::live::{Event, LiveLayer};
use crate::shared::typesetting::missing_glyphs_warning;

/// How long before a page's turn its pictures' files are looked at.
const PICTURES_AHEAD: Duration = Duration::from_secs(3);

pub struct Show {
    live: LiveLayer,
    pager: Pager,
    sampler: Sampler,
    pictures: Pictures,
    notices: Notices,
    actions: Actions,
    complaints: Complaints,
    /// The painter has a picture that the daemon has not been given.
    must_present: bool,
    /// When it last was given one, or an answer last woke the loop. Neither comes faster than the panel's frames.
    last_frame: Moment,
}

pub enum News {
    OfThePanel(Event),
    OfACommand(Ended),
}

impl Show {
    pub fn new(live: LiveLayer, (pages, pictures): (Pages, Pictures)) -> Self {
        let painter = Painter::new(live.cog.size(), live.cog.theme(), live.cog.is_inverted());
        Self {
            live,
            sampler: Sampler::new(&pages),
            pager: Pager::new(pages, painter, clock::now()),
            pictures,
            notices: Notices::default(),
            actions: Actions::new(),
            complaints: Complaints::default(),
            must_present: false,
            last_frame: Moment::ZERO,
        }
    }

    /// For an edited file.
    pub fn with_pages(mut self, (pages, pictures): (Pages, Pictures)) -> Self {
        self.actions.note_an_edit();
        Self {
            sampler: self.sampler.carried_over(&self.pager.pages, &pages),
            pager: self.pager.with_pages(pages, clock::now()),
            pictures,
            complaints: Complaints::default(),
            ..self
        }
    }

    fn is_on(&self) -> bool {
        !matches!(self.live.cog.status.state, State::Off | State::Stopping)
    }

    /// Does what is due, and returns when there will be more.
    pub async fn step(&mut self) -> Option<Moment> {
        let now = clock::now();
        self.sampler.readings.now = clock::local_time();
        self.sampler.receive(&self.pager.pages);
        let of_the_menu = self.actions.values().into_iter().map(|value| (value, Moment::ZERO));
        let next_for_the_menu = self.sampler.sample(&self.pager.pages, of_the_menu);
        let next_action =
            self.actions.step(&self.pager.pages, &self.sampler.readings, &self.live).await;
        let next_reading = self.read_and_turn(now);
        let mut next_alert = self.pager.update_alerts(&self.sampler.readings, now);
        if self.notices.were_cleared(&self.pager.alerts.shown(&self.pager.pages), &self.live).await
        {
            self.pager.press(None, &self.sampler.readings, now);
            next_alert = self.pager.update_alerts(&self.sampler.readings, now);
        }
        // A page that an alert is about to cover is not seen first, nor an old one that it uncovers.
        let alerts = self.pager.alerts.shown(&self.pager.pages);
        let next_picture = if alerts.is_empty() { Some(self.draw(now).await) } else { None };
        let next_notice = self.notices.update(alerts, &mut self.pager.alerts, &self.live).await;
        let next_picture = match next_picture {
            Some(next) => next,
            None => self.draw(now).await,
        };
        earliest([
            next_for_the_menu,
            next_action,
            next_reading,
            next_alert,
            next_notice,
            next_picture,
        ])
    }

    /// For a panel that is off, only the alerts' values are read.
    fn read_and_turn(&mut self, now: Moment) -> Option<Moment> {
        if !self.is_on() {
            let wanted = self.pager.pages.alert_values().map(|value| (value, Moment::ZERO));
            return self.sampler.sample(&self.pager.pages, wanted);
        }
        loop {
            let wanted = self.pager.wanted(&self.sampler.readings);
            let next = self.sampler.sample(&self.pager.pages, wanted);
            if !self.pager.turn_if_due(&self.sampler.readings, now) {
                return next;
            }
        }
    }

    async fn draw(&mut self, now: Moment) -> Option<Moment> {
        // A file of alerts alone covers nothing.
        if !self.is_on() || self.pager.pages.pages.is_empty() && self.live.picture().is_none() {
            return None;
        }
        let (readings, pictures, theme) =
            (&self.sampler.readings, &mut self.pictures, self.pager.painter.theme());
        let coming = self.pager.coming(readings).filter(|(_, at)| *at < now + PICTURES_AHEAD);
        coming
            .map(|(page, _)| page)
            .chain(self.pager.page())
            .for_each(|page| pictures.look_for_changes(page));
        let (is_new, next) = self.pager.draw(readings, now, |path, size| {
            pictures.get(path, size, theme, self.live.cog.levels())
        });
        self.must_present |= is_new;
        if is_new {
            self.complain();
        }
        let waits_until = self.pictures.awaited_until.filter(|until| *until > now);
        if waits_until.is_none() && std::mem::take(&mut self.must_present) {
            self.live.show(self.pager.painter.picture().clone()).await;
            self.last_frame = now;
        }
        let next = next.map(|next| next.max(self.last_frame + self.live.min_scroll_interval()));
        let shows_clock = self.pager.page().is_some_and(Page::shows_clock);
        earliest([next, waits_until, shows_clock.then(|| next_tick(Duration::from_secs(1)))])
    }

    fn complain(&mut self) {
        let Troubles { rows, missing } = std::mem::take(&mut self.pager.painter.troubles);
        let mut conditions = self.pager.pages.pages.iter().filter_map(|page| page.when).peekable();
        if let Some(Page { name, .. }) = self.pager.page() {
            for why in rows.into_iter().chain(missing_glyphs_warning(&missing)) {
                self.complaints.say(name, format!("the page {name:?}: {why}"));
            }
        } else if conditions.peek().is_some()
            && conditions.all(|when| self.sampler.readings.latest[when] != Reading::Awaited)
        {
            self.complaints.say("", "no page shows until the value of its `when` holds".into());
        }
    }

    /// Waits for a reading, a picture, a key, a change of the panel or a command's end. It may be
    /// cancelled. News has to be given to `handle`.
    pub async fn wait(&mut self) -> Option<News> {
        let next_frame = self.last_frame + self.live.frame_period();
        let answers = async {
            // Meanwhile more may gather.
            if clock::now() < next_frame {
                sleep(next_frame.saturating_duration_since(clock::now())).await;
            }
            self.sampler.ready.notified().await;
        };
        tokio::select! {
            () = answers => self.last_frame = clock::now(),
            () = self.pictures.ready.notified() => {
                self.pictures.awaited_until = None;
                self.pager.force_redraw();
            }
            event = self.live.next_event() => return Some(News::OfThePanel(event)),
            ended = self.actions.next_end() => return ended.map(News::OfACommand),
        }
        None
    }

    pub async fn handle(&mut self, news: News) {
        match news {
            News::OfThePanel(Event::Key(first)) => {
                let mut key = Some(first);
                while let Some(next) = key.take().or_else(|| self.live.try_next_key()) {
                    self.press(&next).await;
                }
            }
            News::OfThePanel(Event::Change(change)) => self.apply(change).await,
            News::OfACommand(ended) => {
                if ended.0.key.is_none() {
                    self.sampler.note_the_menus_as_outdated(&self.pager.pages);
                }
                self.actions.report(ended, &self.live).await;
            }
        }
    }

    async fn press(&mut self, detailed: &DetailedKey) {
        let (key, now) = (&detailed.key, clock::now());
        let known = (&self.pager.pages, &self.sampler.readings);
        let action = self.actions.key(detailed, known, &self.live, self.is_on()).await;
        let meaning = action
            .and_then(|action| actionable_meaning(&key.name, action))
            .filter(|_| self.live.is_key_target(key));
        // Somebody who walks by has not yet read an alert.
        let is_by_hand = key.name != PRESENCE;
        let is_for_an_alert = action == Some(Action::Press)
            && is_by_hand
            && !self.live.is_key_target(key)
            && !detailed.is_a_menu_open
            && self.is_on()
            && self.notices.are_seen(&self.live).await;
        if meaning.is_some() || is_for_an_alert {
            self.pager.press(meaning, &self.sampler.readings, now);
        } else if action_of(key) == Action::Press && is_by_hand {
            // The user is at work on something else, which an alert would cover again.
            self.pager.alerts.extend_snooze(now + self.pager.pages.hold);
        }
    }

    async fn apply(&mut self, change: Option<Change>) {
        self.live.apply_change(change).await;
        let cog = &self.live.cog;
        self.pager.painter.fit_to(cog.size(), cog.theme(), cog.is_inverted());
        self.pager.force_redraw();
        self.notices.post_again();
        self.actions.on_panel_changed(self.is_on());
    }

    /// Takes the alerts down, since notices outlast the process.
    pub async fn end(mut self) {
        self.notices.update(Vec::new(), &mut self.pager.alerts, &self.live).await;
    }
}
