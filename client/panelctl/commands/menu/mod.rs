//! `panelctl menu`

mod layer;

use std::io::{self, IsTerminal, Read, Write};
use std::ops::RangeInclusive;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

pub use layer::{MenuLayer, controls};
use paneld_client::Error;
use paneld_core::clock::Moment;
use paneld_linux::clock;
use paneld_pages::file::{ItemKind, MenuItem, Task, Template};
use paneld_pages::menu::{Choice, Context, DEFAULT_TIMEOUT, Menu, Range};
use paneld_pages::value::Readings;
use tokio::time::{sleep, timeout};

use crate::args;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::keys::authorize_key;
use crate::shared::live::{Event, LiveLayer};
use crate::shared::output::warn;
use crate::shared::target::Target;

const PROGRAM: &str = "panelctl menu";
const MAX_INPUT_BYTES: usize = 16 << 20;
const MAX_ITEMS: usize = 200_000;
/// The status of a menu that was left, as a wait would give it.
const LEFT: i32 = 1 << 8;
/// It waits for a bus that has gone for as long as it would have stayed open, within these.
const RECONNECT_WITHIN: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(60);

pub async fn run(target: &Target, options: &args::Menu) -> Outcome {
    let number = options.number.map(|start| range(options, start)).transpose()?;
    let input =
        if number.is_none() && options.items.is_empty() { read_the_input()? } else { Vec::new() };
    let lines = input.split(|byte| *byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
    let items: Vec<&[u8]> = options.items.iter().map(|item| item.as_bytes()).chain(lines).collect();
    if number.is_none() && !(1..=MAX_ITEMS).contains(&items.len()) {
        let count = items.len();
        return Err(Failure::Usage(format!(
            "a menu has from 1 to {MAX_ITEMS} items, and standard input has {count}"
        )));
    }

    let cog = target.cog_handle().await?;
    let controls = controls(&cog).await?;
    if !controls.can_choose() {
        warn(format!(
            "{} has no key to choose with; name one `select` in paneld.toml",
            cog.panel.name()
        ));
    }
    let live = LiveLayer::create(cog, PROGRAM.into(), 0).await?.with_keys().await?;
    let (title, now) = (options.title.clone().unwrap_or_default(), clock::now());
    // As for a notice, 0 is no time-out.
    let time = Some(options.timeout.unwrap_or(DEFAULT_TIMEOUT)).filter(|time| !time.is_zero());
    let menu = match number {
        Some(number) => Menu::for_number(title, number, controls, time, now),
        None => {
            let item = |bytes: &&[u8]| MenuItem {
                text: Template::words(String::from_utf8_lossy(bytes)),
                kind: ItemKind::Task(Task::default()),
            };
            Menu::new(Template::words(title), items.iter().map(item).collect(), controls, time, now)
        }
    };
    let mut layer = MenuLayer::new(menu, PROGRAM);
    let choice = ask(&mut layer, live).await?;
    layer.close().await;
    let choice = choice.ok_or(Failure::Exit(ExitStatus::from_raw(LEFT)))?;
    let answer = choice.number.as_ref().map_or_else(|| items[choice.place], String::as_bytes);
    Ok(io::stdout().write_all(&[answer, b"\n"].concat())?)
}

fn range(options: &args::Menu, start: f64) -> Outcome<(Range, f64)> {
    let range = Range::new(options.min, options.max, options.step)
        .map_err(|(flag, why)| format!("--{flag}: {why}"));
    let beyond = || {
        format!(
            "--number: {start} does not lie from --min to --max, which are by default 0 and 100"
        )
    };
    Ok((
        range
            .and_then(|range| range.with_decimals_for(start).ok_or_else(beyond))
            .map_err(Failure::Usage)?,
        start,
    ))
}

fn read_the_input() -> Outcome<Vec<u8>> {
    if io::stdin().is_terminal() {
        return Err(Failure::Usage("give the items as words, or as lines through a pipe".into()));
    }
    let mut bytes = Vec::new();
    match io::stdin().take(MAX_INPUT_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Ok(..=MAX_INPUT_BYTES) => Ok(bytes),
        Ok(_) => Err(failed("standard input", "too large for a menu, at over 16 MiB")),
        Err(error) => Err(failed("standard input", error)),
    }
}

fn until(due: Option<Moment>) -> Duration {
    due.map_or(Duration::MAX, |due| due.saturating_duration_since(clock::now()))
}

/// `None` if the menu is left.
async fn ask(layer: &mut MenuLayer, mut live: LiveLayer) -> Outcome<Option<Choice>> {
    let (readings, mut has_warned) = (Readings::new(&[]), false);
    let context = || Context { readings: &readings, is_running: &|_| false, now: clock::now() };
    loop {
        let due = match layer.draw(&live, context()).await {
            // The daemon's return is a change.
            Err(Error::NotRunning | Error::Gone) => layer.menu.advance(clock::now()),
            // So is a reload to another size, which may not have been heard of yet.
            Err(_) if live.cog.was_resized().await => layer.menu.advance(clock::now()),
            drawn => drawn?,
        };
        if !layer.menu.is_open() {
            return Ok(None);
        }
        let mut key = tokio::select! {
            () = sleep(until(due)) => None,
            event = live.next_event() => match event {
                Event::Key(key) => Some(key),
                Event::Change(change) => {
                    let time_left = until(layer.menu.advance(clock::now()));
                    let (least, most) = RECONNECT_WITHIN.into_inner();
                    let applied = timeout(time_left.clamp(least, most), live.apply_change(change)).await;
                    applied.map_err(|_| Error::NotRunning)?;
                    layer.show_again();
                    None
                }
            },
        };
        while let Some(next) = key.take().or_else(|| live.try_next_key()) {
            match authorize_key(&next) {
                _ if !layer.gets(&next) => {}
                Err(why) if !std::mem::replace(&mut has_warned, true) => warn(why),
                Err(_) => {}
                Ok(()) => {
                    if let Some(choice) = layer.press(&next, context()) {
                        return Ok(Some(choice));
                    }
                }
            }
        }
    }
}
