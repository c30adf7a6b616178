//! The pages' menu, and the commands that it and the keys run.

use std::thread;
use std::time::Duration;

use paneld_client::{DetailedKey, Notice};
use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::{Action, PRESENCE};
use paneld_linux::clock;
use paneld_pages::file::{KeyCommand, Pages};
use paneld_pages::jobs::{Job, Jobs, MAX_WAITING};
use paneld_pages::key_router::{KeyRouter, Route};
use paneld_pages::menu::{Choice, Context, Controls, Menu, Progress};
use paneld_pages::value::Readings;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::complaints::Complaints;
use super::job_process::{self, JobFailure};
use super::values::next_tick;
use crate::commands::menu::{MenuLayer, controls};
use crate::shared::keys::{action_of, authorize_key};
use crate::shared::live::LiveLayer;
use crate::shared::output::warn;
use crate::shared::typesetting::Typesetting;

/// The notice that tells how a command has ended, if no menu is open. It lies over the usual alerts.
const NOTICE: &str = "pages-command";
const NOTICE_PRIORITY: i32 = 100;
const SHORT_NOTICE: Duration = Duration::from_secs(5);
/// For an item that fails after its menu has closed, when its user may have walked away.
const LONG_NOTICE: Duration = Duration::from_secs(60);

pub type Ended = (Job, Result<(), JobFailure>);

pub struct Actions {
    router: KeyRouter,
    menu: Option<MenuLayer>,
    jobs: Jobs,
    ends: (UnboundedSender<Ended>, UnboundedReceiver<Ended>),
    /// The panel's keys may have changed since the router was told of them.
    must_list_the_keys: bool,
    notice_until: Moment,
    complaints: Complaints,
}

impl Actions {
    pub fn new() -> Self {
        let (router, menu, jobs, notice_until, complaints) = Default::default();
        Self {
            router,
            menu,
            jobs,
            ends: unbounded_channel(),
            must_list_the_keys: true,
            notice_until,
            complaints,
        }
    }

    /// The items may have moved under the cursor, so the menu closes. Commands run on.
    pub fn note_an_edit(&mut self) {
        (self.menu, self.must_list_the_keys, self.complaints) = (None, true, Complaints::default());
    }

    pub fn on_panel_changed(&mut self, is_on: bool) {
        self.menu.take_if(|_| !is_on);
        self.menu.iter_mut().for_each(MenuLayer::show_again);
        self.must_list_the_keys = true;
    }

    /// Those that the open menu shows.
    pub fn values(&self) -> Vec<usize> {
        self.menu.as_ref().map(|layer| layer.menu.values()).unwrap_or_default()
    }

    /// Gives the action that is left for the pages to take the key for, if any.
    pub async fn key(
        &mut self,
        key: &DetailedKey,
        (pages, readings): (&Pages, &Readings),
        live: &LiveLayer,
        is_on: bool,
    ) -> Option<Action> {
        let (name, action, now) = (&key.key.name, action_of(&key.key), clock::now());
        if let Err(why) = authorize_key(key) {
            if self.menu.is_some() || self.router.is_bound(pages, name, action == Action::Long) {
                self.complaints.say("a press", why);
            }
            return self.menu.is_none().then_some(action);
        } else if let Some(layer) = &mut self.menu {
            // One that comes just after the opening press finds no menu on the panel yet.
            let is_running = &|command: &_| self.jobs.is_running(command);
            let is_ours = layer.gets(key) || !key.is_a_menu_open;
            if let Some(choice) =
                is_ours.then(|| layer.press(key, Context { readings, is_running, now })).flatten()
            {
                self.start(choice, now);
            } else if !is_ours && key.is_for_any_layer {
                // Another menu has taken a key, so the cursor may not be where the user thinks it is.
                self.menu = None;
            }
            return None;
        }
        // A notice takes no keys, but a program that covers the pages does.
        let is_anothers = key.is_a_menu_open
            || key.is_for_any_layer && !live.is_key_target(&key.key) && !pages.pages.is_empty();
        if is_anothers {
            self.router.forget_held_keys();
            return Some(action);
        }
        match self.router.route(pages, name, action) {
            Route::Pages(Action::Press) if name != PRESENCE && now < self.notice_until => {
                self.notice_until = now;
                let _ = live.cog.panel.clear_notice(NOTICE).await;
            }
            Route::Pages(action) => return Some(action),
            Route::Run(command) => self.queue(command),
            Route::OpenMenu if is_on => {
                self.router.forget_held_keys();
                let controls = controls(&live.cog).await.unwrap_or_default();
                let menu = Menu::new(
                    pages.menu_title.clone(),
                    pages.menu.clone(),
                    controls,
                    Some(pages.menu_timeout),
                    now,
                );
                self.menu = Some(MenuLayer::new(menu, "panelctl pages, its menu"));
            }
            Route::OpenMenu | Route::Nowhere => {}
        }
        None
    }

    fn start(&mut self, Choice { title, task, number, .. }: Choice, now: Moment) {
        self.menu.take_if(|_| task.closes_menu);
        self.menu
            .iter_mut()
            .for_each(|layer| layer.menu.report(&task.command, &title, &Progress::Running, now));
        warn(format!("{title}: running `{}`", task.command.words[0]));
        self.jobs.add(Job {
            title,
            command: task.command,
            number,
            key: None,
            shows_success: !task.closes_menu,
        });
    }

    fn queue(&mut self, KeyCommand { key, is_long, command }: &KeyCommand) {
        let title = format!("Key {key}{}", if *is_long { " long" } else { "" });
        if !self.jobs.add(Job {
            title,
            command: command.clone(),
            number: None,
            key: Some(key.clone()),
            shows_success: false,
        }) {
            let why = format!(
                "the key {key} has {MAX_WAITING} commands waiting, so its further presses are dropped"
            );
            self.complaints.say(key, why);
        }
    }

    /// Draws the menu and starts the commands that are due. Returns when there will be more.
    pub async fn step(
        &mut self,
        pages: &Pages,
        readings: &Readings,
        live: &LiveLayer,
    ) -> Option<Moment> {
        if !(pages.menu.is_empty() && pages.keys.is_empty())
            && std::mem::take(&mut self.must_list_the_keys)
            && let Ok(names) = live.cog.panel.key_names().await
        {
            self.take_the_panels_keys(pages, &names);
        }
        let (now, mut next) = (clock::now(), None);
        if let Some(layer) = &mut self.menu {
            let context =
                Context { readings, is_running: &|command| self.jobs.is_running(command), now };
            let drawn = layer.draw(live, context).await;
            let tick = layer.menu.shows_clock().then(|| next_tick(Duration::from_secs(1)));
            match drawn {
                Ok(due) if layer.menu.is_open() => next = earliest([due, tick]),
                Ok(_) => self.menu = None,
                // Keys must not work a menu that nobody sees.
                Err(why) => {
                    self.complaints.say("the menu", format!("the menu cannot be shown: {why}"));
                    self.menu = None;
                }
            }
        }
        while let Some(job) = self.jobs.take(now) {
            self.spawn(job);
        }
        earliest([next, self.jobs.next_turn()])
    }

    fn take_the_panels_keys(&mut self, pages: &Pages, names: &[String]) {
        self.router.controls = Controls::from_key_names(names);
        if !pages.menu.is_empty() && !self.router.can_open_menu(pages) {
            let why = "no key opens the menu; name a key `select` in paneld.toml, and give it no command in [keys]";
            self.complaints.say("the menu", why.into());
        }
        for KeyCommand { key, .. } in
            pages.keys.iter().filter(|own| !names.is_empty() && !names.contains(&own.key))
        {
            let why = format!("[keys] names {key}, but the panel's keys are {}", names.join(", "));
            self.complaints.say(key, why);
        }
    }

    fn spawn(&self, job: Job) {
        let (own, ends) = (job.clone(), self.ends.0.clone());
        let run = move || {
            let outcome = job_process::run(&own);
            let _ = ends.send((own, outcome));
        };
        if let Err(error) = thread::Builder::new().name("command".into()).spawn(run) {
            let short = format!("It got no thread: {error}");
            let _ = self.ends.0.send((job, Err(JobFailure { for_the_log: short.clone(), short })));
        }
    }

    /// It may be cancelled. What it gives has to be given to `report`.
    pub async fn next_end(&mut self) -> Option<Ended> {
        self.ends.1.recv().await
    }

    pub async fn report(&mut self, (job, outcome): Ended, live: &LiveLayer) {
        self.jobs.end(&job);
        let (progress, time) = match outcome {
            Ok(()) if !job.shows_success => return,
            Ok(()) => (Progress::Done, SHORT_NOTICE),
            Err(JobFailure { short, for_the_log }) => {
                let line = format!("{}: {for_the_log}", job.title);
                match job.key {
                    Some(_) => self.complaints.say(&job.title, line),
                    None => warn(line),
                }
                (
                    Progress::Failed(short),
                    if job.key.is_some() { SHORT_NOTICE } else { LONG_NOTICE },
                )
            }
        };
        match &mut self.menu {
            Some(layer) if layer.menu.is_open() => {
                layer.menu.report(&job.command, &job.title, &progress, clock::now());
            }
            // A failure that has not been read stays.
            _ if matches!(progress, Progress::Done)
                && self.notice_until > clock::now() + SHORT_NOTICE => {}
            _ => {
                let mut notice = Notice::named(NOTICE).priority(NOTICE_PRIORITY).timeout(time);
                notice.program = "panelctl pages".into();
                let text = format!("{}\n{}", job.title, progress.words());
                let _ =
                    Typesetting::default().post(&live.cog, &notice, &text, live.cog.size()).await;
                self.notice_until = clock::now() + time;
            }
        }
    }
}
