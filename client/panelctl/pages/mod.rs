//! `panelctl pages`

mod alerts;
mod machine;
mod network;
mod outside;
mod sampler;
mod show;
mod source;

use std::time::Duration;

use alerts::Alerts;
use chrono::Local;
use paneld_client::{Error, State};
use paneld_core::clock::{Moment, earliest};
use paneld_core::picture::Picture;
use paneld_linux::clock;
use paneld_pages::file::{Alert, Origin, Pages};
use paneld_pages::{Alarm, fill};
use sampler::{Sampler, next_tick};
use show::Show;
use source::Source;
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{sleep, timeout};

use crate::failure::{Failure, Outcome};
use crate::glass::Glass;
use crate::live::{Event, Live};
use crate::target::Target;
use crate::{args, say, warn};

const LOOK_FOR_EDITS: Duration = Duration::from_secs(2);
const LOOK_FOR_THE_DAEMON: Duration = Duration::from_millis(500);
/// Between the two readings that a rate takes.
const RATE_TIME: Duration = Duration::from_millis(250);

pub async fn run(target: &Target, options: &args::Pages) -> Outcome {
    let mut source = Source::new(options);
    let loaded = source.load()?;
    if options.check {
        let Pages { pages, alerts, .. } = &loaded.0;
        return say(format!(
            "{}: fine; pages: {}, alerts: {}",
            source.name(),
            pages.len(),
            alerts.len()
        ));
    } else if options.print {
        return print(&loaded.0).await;
    }
    let (mut hang_up, mut terminate, mut interrupt) = (
        signal(SignalKind::hangup())?,
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    let mut stop = std::pin::pin!(async {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
    });
    let mut live = tokio::select! {
        live = wait_for_the_daemon(target, options.priority) => live?,
        () = &mut stop => return Ok(()),
    };
    let (mut show, mut alerts) = (Show::new(loaded, &live.glass), Alerts::default());
    let (mut look_for_edits, mut must_reload) = (Moment::ZERO, false);
    loop {
        if must_reload || look_for_edits <= clock::now() {
            look_for_edits = next_tick(LOOK_FOR_EDITS);
            if std::mem::take(&mut must_reload) || source.was_edited() {
                match source.load() {
                    Ok(loaded) => {
                        show = Show::new(loaded, &live.glass);
                        alerts.judge_afresh();
                        if show.pages.pages.is_empty() {
                            live.show(Picture::filled(
                                live.glass.size(),
                                live.glass.theme().ground(),
                            ))
                            .await;
                        }
                    }
                    Err(why) => warn(format!("{why}. The old pages keep running")),
                }
            }
        }
        let due = step(&mut show, &mut alerts, &mut live)
            .await
            .map_or(look_for_edits, |due| due.min(look_for_edits));
        tokio::select! {
            () = sleep(due.saturating_sub(clock::now())) => {}
            () = show.sampler.receive() => {}
            _ = hang_up.recv() => must_reload = true,
            () = &mut stop => break,
            event = live.next_event() => match event {
                Event::Key(key) => show.press(key),
                Event::Change(change) => {
                    tokio::select! { () = live.heed(change) => {}, () = &mut stop => break }
                    show.suit(&live.glass);
                    alerts.post_again();
                }
            },
        }
    }
    alerts.update(&[], &show.sampler.readings, &live.glass).await;
    Ok(())
}

/// Does what is due, and returns when there will be more.
async fn step(show: &mut Show, alerts: &mut Alerts, live: &mut Live) -> Option<Moment> {
    show.sampler.readings.now = Local::now().fixed_offset();
    let is_on = !matches!(live.glass.status.state, State::Off | State::Stopping);
    let (picture, due) = if is_on { show.step() } else { (None, None) };
    if let Some(picture) = picture {
        live.show(picture.clone()).await;
    }
    let watched = show.pages.alerts.iter().flat_map(Alert::values);
    let next_reading = show.sampler.sample(watched);
    earliest([
        due,
        next_reading,
        alerts.update(&show.pages.alerts, &show.sampler.readings, &live.glass).await,
    ])
}

/// It may be started before the daemon is, or before that has the panel.
async fn wait_for_the_daemon(target: &Target, priority: i32) -> Outcome<Live> {
    let (mut target, mut has_said) = (target.clone(), false);
    loop {
        let open = async {
            let glass: Glass = target.glass().await?;
            let live =
                Live::on(glass, "panelctl pages".into(), priority).await?.with_keys().await?;
            live.mention_if_covered().await?;
            Ok(live)
        };
        match open.await {
            Err(Failure::Daemon(
                why @ (Error::NotRunning | Error::NoSuchPanel(_) | Error::Gone),
            )) => {
                if !std::mem::replace(&mut has_said, true) {
                    warn(format!("waiting, since {why}"));
                }
            }
            outcome => return outcome,
        }
        target.may_start = false;
        sleep(LOOK_FOR_THE_DAEMON).await;
    }
}

async fn print(pages: &Pages) -> Outcome {
    let watched = pages.alerts.iter().flat_map(Alert::values);
    let all: Vec<usize> =
        pages.pages.iter().flat_map(|page| page.values()).chain(watched).collect();
    let mut sampler = Sampler::new(&pages.values);
    sampler.sample(all.iter().copied());
    let is_a_rate = |at: &usize| {
        all.contains(at) && matches!(pages.values[*at].origin, Origin::Cpu | Origin::Traffic(..))
    };
    let rates: Vec<usize> = (0..pages.values.len()).filter(is_a_rate).collect();
    if !rates.is_empty() {
        sleep(RATE_TIME).await;
        rates.into_iter().for_each(|at| sampler.read(at));
    }
    while let Some(due) = sampler.first_answers_due(all.iter().copied()) {
        if timeout(due.saturating_sub(clock::now()), sampler.receive()).await.is_err() {
            break;
        }
    }
    sampler.readings.now = Local::now().fixed_offset();
    let readings = &sampler.readings;
    let pages_rows = pages
        .pages
        .iter()
        .map(|page| fill(page, readings).iter().map(ToString::to_string).collect::<Vec<_>>());
    let raised = pages.alerts.iter().filter(|alert| {
        Alarm::default().update(alert, readings.latest[alert.value].number(), Moment::ZERO)
    });
    let alerts = raised
        .filter_map(|alert| Some(format!("[alert: {}]", readings.write(&alert.text)?)))
        .collect();
    let blocks: Vec<Vec<String>> =
        pages_rows.chain([alerts]).filter(|rows| !rows.is_empty()).collect();
    blocks.join(&String::new()).iter().flat_map(|row| row.split('\n')).try_for_each(say)
}
