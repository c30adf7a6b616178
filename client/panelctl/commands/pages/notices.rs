//! Keeps a notice up for each alert that is to be on the panel.

use std::time::Duration;

use paneld_client::{Error, Notice, StackKind};
use paneld_core::clock::{Moment, earliest};
use paneld_linux::clock;
use paneld_pages::alerts::{Alerts, Shown};

use super::complaints::Complaints;
use super::values::next_tick;
use crate::shared::failure::Failure;
use crate::shared::live::LiveLayer;
use crate::shared::notice::ALERT_PREFIX;
use crate::shared::typesetting::{Typesetting, missing_glyphs_warning};

/// A notice is posted again and again with a time-out, so that none stays if this process is killed.
const POST_AGAIN: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(30);
/// How often it is looked whether they have been cleared, and one that failed is tried again.
const LOOK: Duration = Duration::from_secs(1);

struct Posted {
    shown: Shown,
    /// Unless the daemon does not have it.
    id: Option<u64>,
    at: Moment,
    again: Moment,
}

#[derive(Default)]
pub struct Notices {
    posted: Vec<Posted>,
    /// The pages' layer when they were posted. If that has gone too, the daemon has lost all.
    layer: u64,
    next_look: Moment,
    complaints: Complaints,
}

fn name(alert: usize) -> String {
    format!("{ALERT_PREFIX}{}", alert + 1)
}

impl Notices {
    /// Whether someone has taken one down. It looks only now and then, and before they become `wanted`.
    pub async fn were_cleared(&mut self, wanted: &[Shown], live: &LiveLayer) -> bool {
        let now = clock::now();
        let stay = wanted.len() == self.posted.len()
            && self
                .posted
                .iter()
                .all(|posted| wanted.contains(&posted.shown) && now < posted.again);
        if self.posted.is_empty() || stay && now < self.next_look {
            return false;
        }
        self.next_look = next_tick(LOOK);
        let Ok(stack) = live.cog.panel.stack().await else { return false };
        let mut were_cleared = false;
        for posted in &mut self.posted {
            let found = stack.iter().find(|entry| entry.name == name(posted.shown.alert));
            if std::mem::replace(&mut posted.id, found.map(|entry| entry.id)).is_some()
                && found.is_none()
            {
                were_cleared |= now < posted.at + TIMEOUT;
                posted.again = now;
            }
        }
        were_cleared && stack.iter().any(|entry| entry.id == self.layer)
    }

    /// Whether one of them is what the user sees, so that a key is meant for it.
    pub async fn are_seen(&self, live: &LiveLayer) -> bool {
        if self.posted.is_empty() {
            return false;
        }
        let stack = live.cog.panel.stack().await.unwrap_or_default();
        let cover = stack.iter().find(|entry| entry.area.size == live.cog.panel.size());
        cover.is_some_and(|cover| {
            cover.kind == StackKind::Notice && cover.name.starts_with(ALERT_PREFIX)
        })
    }

    /// Posts those that are `wanted` and then clears the others, so that no page shows between two.
    /// Returns when there is more to do.
    pub async fn update(
        &mut self,
        wanted: Vec<Shown>,
        alerts: &mut Alerts,
        live: &LiveLayer,
    ) -> Option<Moment> {
        let mut old = std::mem::take(&mut self.posted);
        for shown in wanted {
            let before = old
                .iter()
                .position(|posted| posted.shown.alert == shown.alert)
                .map(|at| old.swap_remove(at));
            let posted = match before {
                Some(before) if before.shown == shown && clock::now() < before.again => before,
                before => self.post(shown, before, alerts, live).await,
            };
            self.posted.push(posted);
        }
        for posted in old {
            let _ = live.cog.panel.clear_notice(&name(posted.shown.alert)).await;
        }
        self.posted
            .iter()
            .filter_map(|posted| earliest([Some(posted.again), Some(self.next_look)]))
            .min()
    }

    async fn post(
        &mut self,
        mut shown: Shown,
        before: Option<Posted>,
        alerts: &mut Alerts,
        live: &LiveLayer,
    ) -> Posted {
        let (cog, name, now) = (&live.cog, name(shown.alert), clock::now());
        let mut before = before.and_then(|before| Some((before.id?, before.at)));
        // An edit has given its place to another alert, which has to wake the panel.
        if before.take_if(|_| shown.is_new).is_some() {
            let _ = cog.panel.clear_notice(&name).await;
        }
        let mut notice = Notice::named(&name).priority(shown.priority).timeout(TIMEOUT);
        notice.program = "panelctl pages".into();
        (notice.follows, notice.quiet) =
            (before.map(|(id, _)| id), !shown.is_new && before.is_none());
        (self.layer, self.next_look) = (live.layer_id(), next_tick(LOOK));
        let text = shown.text.clone();
        match Typesetting::default().post(cog, &notice, &text, cog.size()).await {
            Ok(posted) => {
                if let Some(why) = missing_glyphs_warning(&posted.missing) {
                    self.complaints.say(&name, format!("the alert {text:?} has a box: {why}"));
                }
                alerts.mark_posted(shown.alert);
                shown.is_new = false;
                Posted { shown, id: Some(posted.id), at: now, again: now + POST_AGAIN }
            }
            Err(why) => {
                if !matches!(why, Failure::Daemon(Error::NotRunning | Error::Superseded(_))) {
                    self.complaints
                        .say(&name, format!("the alert {text:?} cannot be shown: {why}"));
                }
                let (id, at) = before.unzip();
                Posted { shown, id, at: at.unwrap_or(now), again: now + LOOK }
            }
        }
    }

    /// For a daemon that may have lost them, or a panel that has another theme.
    pub fn post_again(&mut self) {
        self.posted.iter_mut().for_each(|posted| posted.again = Moment::ZERO);
    }
}
