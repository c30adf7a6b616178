//! `panelctl status`

use std::io::{self, Write};

use embedded_graphics_core::prelude::{Point, Size};
use paneld_client::{StackEntry, StackKind, Statistics, Status};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::shared::cog_handle::describe;
use crate::shared::failure::Outcome;
use crate::shared::output::say;
use crate::shared::target::Target;

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    status: Status,
    #[serde(skip_serializing_if = "Option::is_none")]
    statistics: Option<Statistics>,
    #[serde(serialize_with = "serialize_stack")]
    stack: Vec<StackEntry>,
}

fn serialize_stack<S: Serializer>(stack: &[StackEntry], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(stack.iter().map(|entry| {
        let (corner, size) = (entry.area.top_left, entry.area.size);
        json!({
            "kind": if entry.kind == StackKind::Notice { "notice" } else { "layer" },
            "name": entry.name,
            "program": entry.program,
            "priority": entry.priority,
            "area": [corner.x, corner.y, size.width, size.height],
            "visible": entry.visible,
            "seconds_left": entry.time_left.map(|left| left.as_secs_f64()),
        })
    }))
}

#[derive(Serialize)]
struct Listing {
    panels: Vec<Entry>,
}

pub async fn run(target: &Target, json: bool) -> Outcome {
    let client = target.client().await?;
    let statuses = match &target.panel {
        Some(name) => vec![client.panel(name).await?.status().await?],
        None => client.status().await?,
    };
    let mut panels = Vec::new();
    for status in statuses {
        let (panel, mut statistics, mut stack) = (client.panel_of(&status), None, Vec::new());
        if status.cog().is_some() {
            // An older daemon, or its policy, has no list.
            (statistics, stack) =
                (Some(panel.statistics().await?), panel.stack().await.unwrap_or_default());
        }
        panels.push(Entry { status, statistics, stack });
    }
    if json {
        serde_json::to_writer_pretty(io::stdout(), &Listing { panels }).map_err(io::Error::from)?;
        return Ok(writeln!(io::stdout())?);
    }
    if panels.is_empty() {
        return say(
            "No panels are configured. Add one to /etc/paneld/paneld.toml, then run `panelctl reload`.",
        );
    }
    table(&panels)
        .into_iter()
        .chain([String::new()])
        .chain(panels.iter().flat_map(details))
        .try_for_each(say)
}

fn table(panels: &[Entry]) -> Vec<String> {
    let header =
        ["PANEL", "MODEL", "SIZE", "STATE", "BRIGHTNESS", "CONTRAST", "FPS"].map(String::from);
    let number = |value: Option<u32>| value.map_or("-".into(), |value| value.to_string());
    let row = |Entry { status, .. }: &Entry| {
        [
            status.name.clone(),
            status.model.clone(),
            format!("{}x{}", status.width, status.height),
            format!("{}{}", status.state, if status.is_idle() { ", idle" } else { "" }),
            number(status.brightness),
            number(status.cog().map(|cog| cog.contrast)),
            number(status.cog().map(|cog| cog.refresh_rate)),
        ]
    };
    let rows: Vec<_> = [header].into_iter().chain(panels.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &[String; 7]| -> String {
        row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}  ", width(column))).collect()
    };
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

fn details(Entry { status, statistics, stack }: &Entry) -> Vec<String> {
    let mut lines = Vec::from_iter(status.fault.as_ref().map(|fault| format!("fault: {fault}")));
    if let (Some(cog), Some(Statistics { frames, bytes, errors, layers, notices, .. })) =
        (status.cog(), statistics)
    {
        lines.extend(cog.framebuffer.as_ref().map(|path| format!("framebuffer {path}")));
        let inverted = if cog.inverted { ", inverted" } else { "" };
        lines.push(format!(
            "frames {frames}, bytes {bytes}, errors {errors}, layers {layers}, notices {notices}{inverted}"
        ));
        for (place, entry) in stack.iter().enumerate() {
            let (Point { x, y }, Size { width, height }) = (entry.area.top_left, entry.area.size);
            let is_part = (width, height) != (status.width, status.height);
            let area =
                if is_part { format!(" at {x},{y},{width},{height}") } else { String::new() };
            lines.push(format!(
                "{} {}{area}",
                if place == 0 { "on top:" } else { "below: " },
                describe(entry)
            ));
        }
    }
    if let Some(tft) = status.tft() {
        let mut intervals: Vec<_> = tft.intervals_ms.iter().collect();
        intervals.sort_by_key(|(name, _)| name.len());
        let intervals: Vec<_> =
            intervals.iter().map(|(name, ms)| format!("{name} {ms:.1}")).collect();
        lines.extend(
            (!intervals.is_empty()).then(|| format!("measured in ms: {}", intervals.join(", "))),
        );
        let priority = if tft.real_time { "real-time" } else { "ordinary" };
        let last =
            tft.last_miss.as_ref().map(|miss| format!(" (last: {miss})")).unwrap_or_default();
        lines.push(format!("{priority} priority, misses {}{last}", tft.misses));
    }
    lines.into_iter().map(|line| format!("{}: {line}", status.name)).collect()
}
