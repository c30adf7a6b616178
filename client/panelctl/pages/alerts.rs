//! Keeps a notice up for each alert whose value is out of bounds.

use std::time::Duration;

use paneld_client::{Error, Notice};
use paneld_core::clock::Moment;
use paneld_linux::clock;
use paneld_pages::file::Alert;
use paneld_pages::{AlertState, Readings};

use crate::cog_handle::CogHandle;
use crate::failure::Failure;
use crate::typesetting::{Typesetting, no_glyph_for};
use crate::warn;

/// A notice is posted again and again with a time-out, so that none stays if this process is killed.
const POST_AGAIN: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Entry {
    state: AlertState,
    /// What is up, and when that is posted again.
    posted: Option<(String, Moment)>,
    has_complained: bool,
}

#[derive(Default)]
pub struct Alerts(Vec<Entry>);

fn name(at: usize) -> String {
    format!("pages-alert-{}", at + 1)
}

impl Alerts {
    /// Returns when there is more to do. A call that fails is tried again with the next.
    pub async fn update(
        &mut self,
        alerts: &[Alert],
        readings: &Readings,
        cog: &CogHandle,
    ) -> Option<Moment> {
        let now = clock::now();
        self.0.resize_with(self.0.len().max(alerts.len()), Entry::default);
        for (at, entry) in self.0.iter_mut().enumerate() {
            let is_up = |alert: &&Alert| {
                entry.state.update(alert, readings.latest[alert.value].number(), now)
            };
            let Some(alert) = alerts.get(at).filter(is_up) else {
                if entry.posted.take().is_some() {
                    let _ = cog.panel.clear_notice(&name(at)).await;
                }
                continue;
            };
            let text = readings
                .write(&alert.text)
                .filter(|text| !text.trim().is_empty())
                .unwrap_or("⚠".into());
            if entry.posted.as_ref().is_none_or(|(posted, again)| *posted != text || *again <= now)
            {
                let mut notice = Notice::named(name(at)).priority(alert.priority).timeout(TIMEOUT);
                notice.program = "panelctl pages".into();
                let posted = Typesetting::default().post(cog, &notice, &text, cog.size()).await;
                let complaint = match &posted {
                    Ok(posted) => {
                        no_glyph_for(&posted.missing).map(|why| format!("has a box: {why}"))
                    }
                    Err(Failure::Daemon(Error::NotRunning)) => None,
                    Err(why) => Some(format!("cannot be shown: {why}")),
                };
                if let Some(complaint) = complaint
                    && !std::mem::replace(&mut entry.has_complained, true)
                {
                    warn(format!("the alert {text:?} {complaint}"));
                }
                entry.posted =
                    Some((text, now + if posted.is_ok() { POST_AGAIN } else { POST_AGAIN / 10 }));
            }
        }
        self.0.iter().filter_map(|entry| Some(entry.posted.as_ref()?.1)).min()
    }

    /// For a daemon that may have lost them.
    pub fn post_again(&mut self) {
        self.0
            .iter_mut()
            .filter_map(|entry| entry.posted.as_mut())
            .for_each(|(_, again)| *again = Moment::ZERO);
    }

    /// For alerts that may have other bounds or values now.
    pub fn judge_afresh(&mut self) {
        self.0.iter_mut().for_each(|entry| entry.state = AlertState::default());
    }
}
