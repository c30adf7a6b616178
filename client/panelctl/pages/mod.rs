//! `panelctl pages`

mod alerts;
mod files_and_commands;
mod machine;
mod network;
mod pager;
mod pages_file;
mod pictures;
mod sampler;

use std::time::Duration;

use alerts::Alerts;
use pager::Pager;
use pages_file::PagesFile;
use paneld_client::{Error, State};
use paneld_core::clock::{Moment, earliest};
use paneld_core::picture::Picture;
use paneld_core::text;
use paneld_linux::clock;
use paneld_pages::file::{Alert, Origin, Pages};
use paneld_pages::{AlertState, Readings, fill};
use sampler::{Sampler, next_tick};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{sleep, timeout};

use crate::cog_handle::CogHandle;
use crate::failure::{Failure, Outcome};
use crate::live::{Event, Live};
use crate::target::Target;
use crate::typesetting::no_glyph_for;
use crate::{args, say, warn};

const LOOK_FOR_EDITS: Duration = Duration::from_secs(2);
const LOOK_FOR_THE_DAEMON: Duration = Duration::from_millis(500);
/// Between the two readings that a rate takes.
const RATE_TIME: Duration = Duration::from_millis(250);

pub async fn run(target: &Target, options: &args::Pages) -> Outcome {
    let mut file = PagesFile::new(options);
    let loaded = file.load()?;
    if options.check {
        let readings = Readings::new(loaded.0.values.len());
        let alerts = loaded.0.alerts.iter().filter_map(|alert| readings.write(&alert.text));
        let rows = loaded.0.pages.iter().flat_map(|page| fill(page, &readings));
        mention_missing_glyphs(rows.filter_map(|row| row.words()).chain(alerts));
        let Pages { pages, alerts, .. } = &loaded.0;
        return say(format!(
            "{}: fine; pages: {}, alerts: {}",
            file.name(),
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
    let (mut pager, mut alerts) = (Pager::new(loaded, &live.cog), Alerts::default());
    let (mut look_for_edits, mut must_reload) = (Moment::ZERO, false);
    loop {
        if must_reload || look_for_edits <= clock::now() {
            look_for_edits = next_tick(LOOK_FOR_EDITS);
            if std::mem::take(&mut must_reload) || file.was_edited() {
                match file.load() {
                    Ok(loaded) => {
                        pager = Pager::new(loaded, &live.cog);
                        alerts.judge_afresh();
                        if pager.pages.pages.is_empty() {
                            live.show(Picture::filled(live.cog.size(), live.cog.theme().ground()))
                                .await;
                        }
                    }
                    Err(why) => warn(format!("{why}. The old pages keep running")),
                }
            }
        }
        let due = step(&mut pager, &mut alerts, &mut live)
            .await
            .map_or(look_for_edits, |due| due.min(look_for_edits));
        tokio::select! {
            () = sleep(due.saturating_sub(clock::now())) => {}
            () = pager.receive() => {}
            _ = hang_up.recv() => must_reload = true,
            () = &mut stop => break,
            event = live.next_event() => match event {
                Event::Key(key) => pager.press(key),
                Event::Change(change) => {
                    tokio::select! { () = live.apply(change) => {}, () = &mut stop => break }
                    pager.fit_to(&live.cog);
                    alerts.post_again();
                }
            },
        }
    }
    alerts.update(&[], &pager.sampler.readings, &live.cog).await;
    Ok(())
}

/// Does what is due, and returns when there will be more.
async fn step(pager: &mut Pager, alerts: &mut Alerts, live: &mut Live) -> Option<Moment> {
    pager.sampler.readings.now = clock::local_time();
    let is_on = !matches!(live.cog.status.state, State::Off | State::Stopping);
    let (picture, due) = if is_on { pager.step() } else { (None, None) };
    if let Some(picture) = picture {
        live.show(picture.clone()).await;
    }
    let watched = pager.pages.alerts.iter().flat_map(Alert::values);
    let next_reading = pager.sampler.sample(watched);
    earliest([
        due,
        next_reading,
        alerts.update(&pager.pages.alerts, &pager.sampler.readings, &live.cog).await,
    ])
}

/// It may be started before the daemon is, or before that has the panel.
async fn wait_for_the_daemon(target: &Target, priority: i32) -> Outcome<Live> {
    let (mut target, mut has_said) = (target.clone(), false);
    loop {
        let open = async {
            let cog: CogHandle = target.cog_handle().await?;
            let live = Live::on(cog, "panelctl pages".into(), priority).await?.with_keys().await?;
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
    sampler.readings.now = clock::local_time();
    let readings = &sampler.readings;
    let filled: Vec<_> = pages.pages.iter().map(|page| fill(page, readings)).collect();
    mention_missing_glyphs(filled.iter().flatten().filter_map(|row| row.words()));
    let pages_rows =
        filled.iter().map(|rows| rows.iter().map(ToString::to_string).collect::<Vec<_>>());
    let raised = pages.alerts.iter().filter(|alert| {
        AlertState::default().update(alert, readings.latest[alert.value].number(), Moment::ZERO)
    });
    let alerts = raised
        .filter_map(|alert| Some(format!("[alert: {}]", readings.write(&alert.text)?)))
        .collect();
    let blocks: Vec<Vec<String>> =
        pages_rows.chain([alerts]).filter(|rows| !rows.is_empty()).collect();
    blocks.join(&String::new()).iter().flat_map(|row| row.split('\n')).try_for_each(say)
}

fn mention_missing_glyphs(texts: impl Iterator<Item = String>) {
    no_glyph_for(&text::missing(&texts.collect::<String>())).into_iter().for_each(warn);
}
