//! `panelctl pages --check` and `--print`

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::text;
use paneld_linux::clock;
use paneld_pages::file::{ItemKind, MenuItem, Pages};
use paneld_pages::fill;
use paneld_pages::value::{Reading, Readings};
use tokio::time::{sleep, timeout};

use super::values::Sampler;
use crate::shared::failure::Outcome;
use crate::shared::output::{print_line, warn};
use crate::shared::typesetting::missing_glyphs_warning;

/// Between the two readings that a rate takes.
const RATE_TIME: Duration = Duration::from_millis(250);

pub fn check(name: &str, pages: &Pages) -> Outcome {
    mention_missing_glyphs(pages, &Readings::new(&pages.values));
    let more = [("menu items", MenuItem::all(&pages.menu).len()), ("keys", pages.keys.len())];
    let more: String = more
        .iter()
        .filter(|(_, count)| *count > 0)
        .map(|(what, count)| format!(", {what}: {count}"))
        .collect();
    print_line(format!(
        "{name}: fine; pages: {}, alerts: {}{more}",
        pages.pages.len(),
        pages.alerts.len()
    ))
}

/// An alert is printed if its condition holds now, whatever its `for`.
pub async fn print(pages: &Pages) -> Outcome {
    let mut sampler = Sampler::new(pages);
    let conditions = pages.pages.iter().filter_map(|page| page.when);
    let sure = pages.pages.iter().filter(|page| page.when.is_none()).flat_map(|page| page.values());
    read_once(
        &mut sampler,
        pages,
        sure.chain(conditions).chain(pages.alert_values()).chain(pages.menu_values()).collect(),
    )
    .await;
    let wanted: Vec<_> =
        pages.pages.iter().filter(|page| page.is_wanted(&sampler.readings)).collect();
    read_once(&mut sampler, pages, wanted.iter().flat_map(|page| page.values()).collect()).await;

    sampler.readings.now = clock::local_time();
    let readings = &sampler.readings;
    mention_missing_glyphs(pages, readings);
    let rows =
        wanted.iter().map(|page| fill(page, readings).iter().map(ToString::to_string).collect());
    let raised = pages.alerts.iter().filter(|alert| alert.holds(readings));
    let alerts = raised.map(|alert| {
        format!("[alert: {}]", alert.words(&pages.values[alert.value].name, readings))
    });
    let blocks: Vec<Vec<String>> = rows
        .chain([alerts.collect(), menu_lines(&pages.menu, 0, readings)])
        .filter(|rows: &Vec<_>| !rows.is_empty())
        .collect();
    blocks.join(&String::new()).iter().flat_map(|row| row.split('\n')).try_for_each(print_line)
}

fn menu_lines(items: &[MenuItem], depth: usize, readings: &Readings) -> Vec<String> {
    let mut lines = Vec::new();
    for item in items {
        lines.push(format!(
            "{}[menu: {}]",
            "  ".repeat(depth),
            readings.write_or_placeholder(&item.text)
        ));
        if let ItemKind::Open(inner) = &item.kind {
            lines.extend(menu_lines(inner, depth + 1, readings));
        }
    }
    lines
}

/// Those that have not been read yet. A followed command has its `timeout` for a first line.
async fn read_once(sampler: &mut Sampler, pages: &Pages, mut values: Vec<usize>) {
    values.sort_unstable();
    values.dedup();
    let is_awaited =
        |sampler: &Sampler, value: usize| sampler.readings.latest[value] == Reading::Awaited;
    values.retain(|value| is_awaited(sampler, *value));
    let began = clock::now();
    sampler.sample(pages, values.iter().map(|value| (*value, Moment::ZERO)));
    let rates: Vec<usize> =
        values.extract_if(.., |value| pages.values[*value].origin.is_rate()).collect();
    if !rates.is_empty() {
        sleep(RATE_TIME).await;
        for value in rates {
            sampler.read_again(pages, value);
        }
    }
    for value in values {
        let is_followed = pages.values[value].is_followed();
        let limit = is_followed.then(|| began + pages.values[value].timeout);
        sampler.receive(pages);
        while is_awaited(sampler, value) {
            let due = sampler.sample(pages, [(value, Moment::ZERO)]).into_iter().chain(limit).min();
            let wait = due
                .filter(|_| is_awaited(sampler, value))
                .unwrap_or_default()
                .saturating_duration_since(clock::now());
            let _ = timeout(wait, sampler.ready.notified()).await;
            sampler.receive(pages);
            if is_awaited(sampler, value) && limit.is_some_and(|limit| limit <= clock::now()) {
                sampler.give_up(pages, value);
            }
        }
    }
}

fn mention_missing_glyphs(pages: &Pages, readings: &Readings) {
    let rows = pages
        .pages
        .iter()
        .flat_map(|page| fill(page, readings))
        .map(|row| row.texts().collect::<String>());
    let alerts = pages.alerts.iter().filter_map(|alert| readings.write(&alert.text));
    let words = pages.values.iter().flat_map(|value| &value.words).map(|(_, word)| word.clone());
    let menu = MenuItem::all(&pages.menu)
        .into_iter()
        .map(|item| readings.write_or_placeholder(&item.text));
    missing_glyphs_warning(&text::missing_glyphs(
        &rows.chain(alerts).chain(menu).chain(words).collect::<String>(),
    ))
    .into_iter()
    .for_each(warn);
}
